"""What header/metadata.xml says of a database (SIARD chapter 5).

Only what the other checks cannot do without is required here. The file's own schema judges the rest.
"""

import re
from dataclasses import dataclass, field
from typing import Any
from zipfile import ZipFile

from daitss.plugin import Malformed

from .escapes import unescaped
from .traits import Traits

METADATA = "header/metadata.xml"
METADATA_SCHEMA = "header/metadata.xsd"
VERSION_FOLDER = "header/siardversion/"
ONLY_SCHEMA = "main"
"""What we call the schema of a database that has none of its own."""
PRODUCER = "DAITSS"
_ROOT = re.compile(r"\{http://www\.bar\.admin\.ch/xmlns/siard/[\d.]+/metadata\.xsd\}siardArchive")


@dataclass(frozen=True)
class Column:
    name: str
    type: str = ""
    """Its SQL:2008 type; empty for an array or a user-defined type."""
    original_type: str = ""
    nullable: bool = True
    default: str = ""
    description: str = ""
    lob_folders: tuple[str, ...] = ()
    """Its own, then those of its fields."""
    base_type: str = ""
    """The SQL:2008 type that a distinct type stands for."""


@dataclass(frozen=True)
class ForeignKey:
    columns: tuple[str, ...]
    table: str
    referenced: tuple[str, ...]
    on_delete: str
    on_update: str
    schema: str = ONLY_SCHEMA
    """That of the table referred to."""
    name: str = field(default="", compare=False)
    match: str = ""


@dataclass(frozen=True)
class Check:
    name: str
    condition: str


@dataclass(frozen=True)
class Trigger:
    name: str
    time: str
    event: str
    action: str


@dataclass(frozen=True)
class Routine:
    specific_name: str
    name: str
    source: str
    description: str = ""


@dataclass(frozen=True)
class Table:
    name: str
    folder: str
    """From the root of the ZIP."""
    columns: tuple[Column, ...]
    primary_key: tuple[str, ...] = ()
    unique_keys: tuple[tuple[str, ...], ...] = ()
    foreign_keys: tuple[ForeignKey, ...] = ()
    description: str = ""
    rows: int | None = None
    schema: str = ONLY_SCHEMA
    primary_key_name: str = ""
    unique_key_names: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    triggers: tuple[Trigger, ...] = ()

    def member(self, extension: str) -> str:
        return f"{self.folder}/{self.folder.rpartition('/')[2]}.{extension}"


@dataclass(frozen=True)
class View:
    name: str
    columns: tuple[Column, ...]
    query: str
    """In the words of the original database."""
    description: str = ""
    schema: str = ONLY_SCHEMA
    standard_query: str = ""


@dataclass(frozen=True)
class Schema:
    name: str
    folder: str
    description: str = ""
    routines: tuple[Routine, ...] = ()


@dataclass(frozen=True)
class Database:
    version: str
    tables: tuple[Table, ...]
    views: tuple[View, ...]
    description: str = ""
    lob_folder: str = ""
    name: str = ONLY_SCHEMA
    schemas: tuple[Schema, ...] = (Schema(ONLY_SCHEMA, "schema0"),)
    product: str = ""
    producer: str = PRODUCER
    traits: Traits | None = None


def plain_name(name: str) -> str:
    """Writers differ on whether a name in a key is quoted, and on its case."""
    return name.strip('"').casefold()


def metadata_of(archive: ZipFile) -> Database:
    """Of a file that the archive wrote itself, and so can trust to be of a reasonable size."""
    from lxml import etree

    with archive.open(METADATA) as stream:
        return read_metadata(etree.parse(stream, etree.XMLParser(huge_tree=True)).getroot())


def read_metadata(root: Any) -> Database:
    if not _ROOT.fullmatch(root.tag):
        raise Malformed("siard-metadata", f"{METADATA} does not describe a SIARD archive.")
    schemas = _all(root, "schemas/schema")
    if not schemas:
        raise Malformed("siard-metadata", f"{METADATA} lists no schema.")
    bases = {
        _text(kind, "name"): _text(kind, "base").strip() for kind in _all(root, "schemas/schema/types/type")
    }
    return Database(
        root.get("version", "1.0").strip(),
        tuple(_table(schema, table, bases) for schema in schemas for table in _all(schema, "tables/table")),
        tuple(_view(schema, view) for schema in schemas for view in _all(schema, "views/view")),
        _text(root, "description"),
        _text(root, "lobFolder").strip(),
        _text(root, "dbname"),
        tuple(map(_schema, schemas)),
        _text(root, "databaseProduct"),
        _text(root, "producerApplication"),
    )


def _all(element: Any, path: str) -> list[Any]:
    return list(element.iterfind("/".join(f"{{*}}{step}" for step in path.split("/"))))


def _texts(element: Any, path: str) -> tuple[str, ...]:
    return tuple(unescaped("".join(found.itertext())) for found in _all(element, path))


def _text(element: Any, path: str) -> str:
    return "".join(_texts(element, path)[:1])


def _schema(schema: Any) -> Schema:
    routines = tuple(
        Routine(*(_text(routine, tag) for tag in ("specificName", "name", "source", "description")))
        for routine in _all(schema, "routines/routine")
    )
    return Schema(_text(schema, "name"), _text(schema, "folder"), _text(schema, "description"), routines)


def _table(schema: Any, table: Any, bases: dict[str, str]) -> Table:
    name, rows = _text(table, "name"), _text(table, "rows").strip()
    if not re.fullmatch(r"\+?[0-9]{1,18}", rows):
        raise Malformed("siard-metadata", f"{METADATA} gives no number of rows for the table {name}.")
    return Table(
        name,
        f"content/{_text(schema, 'folder').strip()}/{_text(table, 'folder').strip()}",
        _columns(table, bases),
        _texts(table, "primaryKey/column"),
        tuple(_texts(key, "column") for key in _all(table, "candidateKeys/candidateKey")),
        tuple(map(_foreign_key, _all(table, "foreignKeys/foreignKey"))),
        _text(table, "description"),
        int(rows),
        _text(schema, "name"),
        _text(table, "primaryKey/name"),
        tuple(_text(key, "name") for key in _all(table, "candidateKeys/candidateKey")),
        tuple(
            Check(_text(check, "name"), _text(check, "condition"))
            for check in _all(table, "checkConstraints/checkConstraint")
        ),
        tuple(
            Trigger(*(_text(one, tag) for tag in ("name", "actionTime", "triggerEvent", "triggeredAction")))
            for one in _all(table, "triggers/trigger")
        ),
    )


def _foreign_key(key: Any) -> ForeignKey:
    return ForeignKey(
        _texts(key, "reference/column"),
        _text(key, "referencedTable"),
        _texts(key, "reference/referenced"),
        _text(key, "deleteAction"),
        _text(key, "updateAction"),
        _text(key, "referencedSchema"),
        _text(key, "name"),
        _text(key, "matchType"),
    )


def _view(schema: Any, view: Any) -> View:
    return View(
        _text(view, "name"),
        _columns(view, {}),
        _text(view, "queryOriginal"),
        _text(view, "description"),
        _text(schema, "name"),
        _text(view, "query"),
    )


def _columns(parent: Any, bases: dict[str, str]) -> tuple[Column, ...]:
    return tuple(
        Column(
            _text(column, "name"),
            "" if _text(column, "cardinality") else _text(column, "type").strip(),
            _text(column, "typeOriginal"),
            _text(column, "nullable").strip() not in ("false", "0"),
            _text(column, "defaultValue"),
            _text(column, "description"),
            tuple((folder.text or "").strip() for folder in column.iter("{*}lobFolder", "{*}folder")),
            "" if _text(column, "cardinality") else bases.get(_text(column, "typeName"), ""),
        )
        for column in _all(parent, "columns/column")
    )
