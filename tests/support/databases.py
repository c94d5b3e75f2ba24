"""SIARD files as other tools write them, and the `database` commands' work without a process for each."""

import sqlite3
import zipfile
from contextlib import closing
from html import escape

from daitss_formats.document.siard.servers import SiardDatabases

NAMESPACES = {
    "1.0": "http://www.bar.admin.ch/xmlns/siard/1.0/metadata.xsd",
    "2.0": "http://www.bar.admin.ch/xmlns/siard/2.0/metadata.xsd",
}


def export(url, folder, partial=False):
    """The SIARD file, and what the export said."""
    folder.mkdir()
    done = SiardDatabases().export(url, None, folder, partial)
    return next(folder.glob("*.siard")), done


def restore(path, url):
    return SiardDatabases().restore(path, url, None)


def warned(done, code=None):
    """The last part of the name of each thing that was warned of."""
    return {each.file.rpartition(".")[2] for each in done.warnings if code in (None, each.code)}


def tag(name, text):
    return f"<{name}>{escape(text)}</{name}>"


def column(name, kind, more=""):
    return f"<column>{tag('name', name)}{tag('type', kind) if kind else ''}{more}</column>"


def view(name, query):
    columns = f"<columns>{column('v', 'CLOB')}</columns>"
    return f"<view>{tag('name', name)}{tag('queryOriginal', query)}{columns}</view>"


def siard(path, columns, rows, name="t", keys="", views="", version="2.1", product="", members=None, **more):
    """A file of one table. `rows` are the XML inside each row."""
    namespace = NAMESPACES.get(version, "http://www.bar.admin.ch/xmlns/siard/2/metadata.xsd")
    table = (
        f"<table>{tag('name', name)}<folder>table0</folder><columns>{''.join(columns)}</columns>{keys}"
        f"<rows>{more.get('count', len(rows))}</rows></table>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "header/metadata.xml",
            f'<siardArchive xmlns="{namespace}" version="{version}"><dbname>other</dbname>'
            f"{more.get('head', '')}"
            f"{tag('databaseProduct', product)}<schemas><schema><name>OTHER</name><folder>schema0</folder>"
            f"<tables>{table}</tables><views>{views}</views>"
            "</schema></schemas></siardArchive>",
        )
        body = "".join(f"<row>{row}</row>\n" for row in rows)
        archive.writestr("content/schema0/table0/table0.xml", f'<table xmlns="urn:table">{body}</table>')
        for member, data in (members or {}).items():
            archive.writestr(member, data)
    return path


def sqlite_file(script):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(script)
        return database.serialize()
