"""Writes header/, which follows content/ in the ZIP."""

from collections.abc import Iterable
from datetime import UTC, datetime
from html import escape
from importlib.resources import files
from zipfile import ZipFile

from ..escapes import escaped
from ..metadata import (
    METADATA,
    METADATA_SCHEMA,
    VERSION_FOLDER,
    Check,
    Column,
    Database,
    ForeignKey,
    Routine,
    Schema,
    Table,
    Trigger,
    View,
)
from ..traits import TRAITS, written

_NAMESPACE = "http://www.bar.admin.ch/xmlns/siard/2/metadata.xsd"
_UNKNOWN = "unspecified"
"""SIARD requires an owner and a time span, and a database records neither."""


def write_header(archive: ZipFile, database: Database, product: str) -> None:
    for folder in ("header/", VERSION_FOLDER, f"{VERSION_FOLDER}{database.version}/"):
        archive.mkdir(folder)
    archive.writestr(METADATA_SCHEMA, files(__package__).joinpath("metadata.xsd").read_bytes())
    archive.writestr(METADATA, _metadata(database, product))
    if database.traits:
        archive.writestr(TRAITS, written(database.traits).encode(errors="replace"))


def _leaf(tag: str, text: object) -> str:
    return f"<{tag}>{escape(escaped(str(text)))}</{tag}>\n"


def _optional(tag: str, text: str) -> str:
    return _leaf(tag, text) if text else ""


def _branch(tag: str, *children: str) -> str:
    """Nothing, if it has no children: SIARD allows no empty list."""
    return f"<{tag}>\n{''.join(children)}</{tag}>\n" if children else ""


def _metadata(database: Database, product: str) -> str:
    parts = (
        '<?xml version="1.0" encoding="UTF-8"?>\n',
        f'<siardArchive xmlns="{_NAMESPACE}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" ',
        f'xsi:schemaLocation="{_NAMESPACE} metadata.xsd" version="{database.version}">\n',
        _leaf("dbname", database.name),
        _optional("description", database.description),
        _leaf("dataOwner", _UNKNOWN),
        _leaf("dataOriginTimespan", _UNKNOWN),
        _leaf("producerApplication", database.producer),
        _leaf("archivalDate", datetime.now(UTC).date()),
        _leaf("databaseProduct", product),
        _branch("schemas", *(_schema(database, schema) for schema in database.schemas)),
        "<users/>\n</siardArchive>\n",
    )
    return "".join(parts)


def _schema(database: Database, schema: Schema) -> str:
    return _branch(
        "schema",
        _leaf("name", schema.name),
        _leaf("folder", schema.folder),
        _optional("description", schema.description),
        _branch("tables", *(_table(table) for table in database.tables if table.schema == schema.name)),
        _branch("views", *(_view(view) for view in database.views if view.schema == schema.name)),
        _branch("routines", *map(_routine, schema.routines)),
    )


def _table(table: Table) -> str:
    """SQLite does not tell the names of keys, so a key that has none is named after the table's folder."""
    folder = table.folder.rpartition("/")[2]
    foreign = (_foreign_key(f"{folder}_fk{n}", key) for n, key in enumerate(table.foreign_keys, 1))
    names = table.unique_key_names or [f"{folder}_uk{n + 1}" for n in range(len(table.unique_keys))]
    unique = (_key("candidateKey", name, key) for name, key in zip(names, table.unique_keys, strict=True))
    primary = table.primary_key_name or f"{folder}_pk"
    return _branch(
        "table",
        _leaf("name", table.name),
        _leaf("folder", folder),
        _leaf("description", table.description),
        _branch("columns", *map(_column, table.columns)),
        _key("primaryKey", primary, table.primary_key) if table.primary_key else "",
        _branch("foreignKeys", *foreign),
        _branch("candidateKeys", *unique),
        _branch("checkConstraints", *map(_check, table.checks)),
        _branch("triggers", *map(_trigger, table.triggers)),
        _leaf("rows", table.rows),
    )


def _check(check: Check) -> str:
    return _branch("checkConstraint", _leaf("name", check.name), _leaf("condition", check.condition))


def _trigger(trigger: Trigger) -> str:
    return _branch(
        "trigger",
        _leaf("name", trigger.name),
        _leaf("actionTime", trigger.time),
        _leaf("triggerEvent", trigger.event),
        _leaf("triggeredAction", trigger.action),
    )


def _routine(routine: Routine) -> str:
    return _branch(
        "routine",
        _leaf("specificName", routine.specific_name),
        _leaf("name", routine.name),
        _optional("description", routine.description),
        _optional("source", routine.source),
    )


def _view(view: View) -> str:
    return _branch(
        "view",
        _leaf("name", view.name),
        _leaf("queryOriginal", view.query),
        _optional("description", view.description),
        _branch("columns", *map(_column, view.columns)),
    )


def _column(column: Column) -> str:
    return _branch(
        "column",
        _leaf("name", column.name),
        _leaf("type", column.type),
        _optional("typeOriginal", column.original_type),
        _leaf("nullable", str(column.nullable).lower()),
        _optional("defaultValue", column.default),
        _optional("description", column.description),
    )


def _key(tag: str, name: str, columns: Iterable[str]) -> str:
    return _branch(tag, _leaf("name", name), *(_leaf("column", column) for column in columns))


def _foreign_key(name: str, key: ForeignKey) -> str:
    pairs = zip(key.columns, key.referenced, strict=True)
    return _branch(
        "foreignKey",
        _leaf("name", key.name or name),
        _leaf("referencedSchema", key.schema),
        _leaf("referencedTable", key.table),
        *(_branch("reference", _leaf("column", own), _leaf("referenced", other)) for own, other in pairs),
        _optional("matchType", key.match),
        _leaf("deleteAction", key.on_delete),
        _leaf("updateAction", key.on_update),
    )
