"""Makes small METS SIPs and bags, without the code that reads and packs them."""

import hashlib
import os
from pathlib import Path
from urllib.parse import quote
from xml.sax.saxutils import escape, quoteattr

METS = """<?xml version="1.0" encoding="UTF-8"?>
<mets xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink"
      xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" OBJID="sample-1">
  {sections}
  <fileSec><fileGrp>
    {entries}
  </fileGrp></fileSec>
  <structMap><div>{structure}</div></structMap>
</mets>
"""


def write_files(folder, files):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def wrapped(section, identifier, xml):
    return (
        f'<{section} ID="{identifier}"><mdWrap MDTYPE="OTHER"><xmlData>{xml}</xmlData></mdWrap></{section}>'
    )


def file_entry(number, href, attributes=""):
    return f'<file ID="F{number}" {attributes}><FLocat LOCTYPE="URL" xlink:href={quoteattr(href)}/></file>'


def descriptor(entries, sections="", structure=""):
    return METS.format(sections=sections, entries="\n    ".join(entries), structure=structure)


def make_sip(folder, files, account="ACT", project="PRJ", title="A sample package", mime=None):
    """Write `files` and `FOLDER/FOLDER.xml`. `account=None` omits the agreement; `mime` is by name."""
    folder = write_files(folder, files)
    mods = f'<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>{escape(title)}</title></titleInfo></mods>'
    sections = wrapped("dmdSec", "DMD", mods)
    if account is not None:
        agreement = (
            '<daitss xmlns="http://www.fcla.edu/dls/md/daitss/">'
            f"<AGREEMENT_INFO ACCOUNT={quoteattr(account)} PROJECT={quoteattr(project)}/></daitss>"
        )
        sections += f"\n  <amdSec>{wrapped('digiprovMD', 'AGREEMENT', agreement)}</amdSec>"
    entries = [
        file_entry(
            number,
            quote(os.fsencode(name)),
            f'SIZE="{len(content)}" CHECKSUM="{hashlib.md5(content).hexdigest()}" CHECKSUMTYPE="MD5"'
            + (f' MIMETYPE="{mime[name]}"' if name in (mime or {}) else ""),
        )
        for number, (name, content) in enumerate(files.items())
    ]
    structure = "".join(f'<fptr FILEID="F{number}"/>' for number in range(len(files)))
    (folder / f"{folder.name}.xml").write_text(descriptor(entries, sections, structure), encoding="utf-8")
    return folder


def make_bag(folder, files, version="1.0", info="Title: A sample bag\n", algorithm="sha256"):
    """Write a bag whose payload, below `data/`, is `files`."""
    folder = Path(folder)
    write_files(folder / "data", files)
    manifest = "".join(
        f"{hashlib.new(algorithm, content).hexdigest()}  data/{name}\n" for name, content in files.items()
    )
    tags = {
        "bagit.txt": f"BagIt-Version: {version}\nTag-File-Character-Encoding: UTF-8\n",
        "bag-info.txt": info,
        f"manifest-{algorithm}.txt": manifest,
    }
    return write_files(folder, {name: os.fsencode(text) for name, text in tags.items()})


_AWKWARD = (
    *("a", "A", "a b", "a%20b", "a+b", " ", "%", "%25", "#?", "[1]", "&<>\"'", "\\", "file:", "~", "-", ".x"),
    *("\u00e9", "e\u0301", "\U0001f4da", "\u65e5\u672c", "\n", "\r", "\t", "\x01", "\udce9", "\udc82"),
    *("bagit.txt", "METS.xml", "__MACOSX", ".tmp"),
)


def awkward_tree(chance, count=25):
    """Files by path, with names that desktops can make and tools get wrong. `chance` is a random.Random."""

    def name():
        short = "".join(chance.choices(_AWKWARD, k=chance.choice([1, 1, 2, 3])))
        padding = 255 - len(os.fsencode(short)) if chance.random() < 0.05 else 0
        return os.fsdecode(os.fsencode(short + "n" * padding))

    files = {}
    while len(files) < count:
        path = "/".join(name() for _ in range(chance.choice([1, 1, 2, 3])))
        if not any(f"{path}/".startswith(f"{other}/") or other.startswith(f"{path}/") for other in files):
            files[path] = chance.randbytes(chance.randrange(40))
    return files
