"""Databases, as tables to browse. No view or trigger is run: their SQL is shown as text."""

import codecs
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, ClassVar

from daitss.model import Refused
from daitss.plugin import (
    AccessCopy,
    ColumnOutline,
    Definition,
    Medium,
    TableOutline,
    TablesWriter,
    Tool,
    Transformation,
    TransformationFailed,
    Viewer,
)

from ..document.siard.escapes import with_stray_bytes_read
from ..document.siard.from_access import AccessToSiard
from ..document.siard.from_sqlite import SqliteToSiard
from ..document.siard.metadata import PRODUCER, Column, Database, Table

if TYPE_CHECKING:
    from ..document.siard.reading import Reader

_NUMBER = re.compile(r"(SMALL|BIG)?INT(EGER)?$|NUMERIC|DEC|REAL|DOUBLE|FLOAT")
_TEXT = re.compile(r"((tiny|medium|long|public\.ci)?text|(var|bp)?char(acter)?|jsonb?|xml|enum|set)\b")


class SiardViewer(Viewer):
    medium = Medium.TABLES
    media_type = "application/octet-stream"
    formats: ClassVar[tuple[str, ...]] = ("SIARD",)
    tools: ClassVar[tuple[Tool, ...]] = (Tool("lxml"),)

    def make(self, source: Path, folder: Path, pages: range) -> AccessCopy:
        from ..document.siard.reading import opened

        copy, notes = folder / "tables", list[str]()
        try:
            with opened(source) as reader, copy.open("wb") as file:
                database, writer = reader.database, TablesWriter(file)
                for table in database.tables:
                    writer.add(_outline(database, table), _rows(reader, table, notes))
                writer.finish(database.name, database.product, database.description, _definitions(database))
        except Refused as damage:
            raise TransformationFailed(str(damage)) from None
        return AccessCopy((copy,) if 0 in pages else (), note=" ".join(dict.fromkeys(notes)))


class _ConvertingViewer(SiardViewer):
    """Shows a database as the archive's own transformation reads it."""

    formats: ClassVar[tuple[str, ...]] = ()
    transformation: ClassVar[type[Transformation]]

    def make(self, source: Path, folder: Path, pages: range) -> AccessCopy:
        converted = self.transformation(None, self.seconds).convert(source, folder)
        return super().make(converted.main, folder, pages)


class SqliteViewer(_ConvertingViewer):
    formats = SqliteToSiard.accepts
    transformation, tools = SqliteToSiard, SqliteToSiard.tools


class AccessViewer(_ConvertingViewer):
    transformations = ("access-to-siard",)
    transformation, tools = AccessToSiard, AccessToSiard.tools


def _is_text_in_bytes(database: Database, column: Column) -> bool:
    """Our export keeps a column's bytes if some of its text is not valid in its encoding."""
    is_export = database.producer == PRODUCER and database.product.startswith(
        ("PostgreSQL", "MariaDB", "MySQL")
    )
    return is_export and column.type == "BLOB" and bool(_TEXT.match(column.original_type))


def _as_text(value: object) -> str | Iterator[bytes] | None:
    if isinstance(value, bytes):
        return with_stray_bytes_read(value.decode(errors="surrogateescape"))
    if isinstance(value, Iterator):
        texts = codecs.iterdecode(value, "utf-8", "surrogateescape")
        return (with_stray_bytes_read(text).encode() for text in texts)
    return None


def _rows(
    reader: "Reader", table: Table, notes: list[str]
) -> Iterator[list[str | bytes | Iterable[bytes] | PurePosixPath | None]]:
    """What can be read of a damaged table is shown, with a note."""
    from ..document.siard.reading import Absent, LargeObject

    def whole(value: LargeObject) -> Iterator[bytes]:
        try:
            yield from value.blocks()
        except Refused:
            notes.append(f"Some large values of {table.name} are damaged.")

    def shown(value: LargeObject | Absent) -> Iterator[bytes] | PurePosixPath:
        if isinstance(value, LargeObject):
            return whole(value)
        if (
            note := f"Some values of {table.name} are in other files, which are only named here."
        ) not in notes:
            notes.append(note)
        return PurePosixPath(value.file)

    texts = [n for n, column in enumerate(table.columns) if _is_text_in_bytes(reader.database, column)]
    notes += [
        f"{table.name}.{table.columns[n].name} has bytes that are not UTF-8. They are shown as Windows-1252."
        for n in texts
    ]
    count = 0
    try:
        for count, row in enumerate(reader.rows(table), 1):  # noqa: B007
            cells: list[str | bytes | Iterable[bytes] | PurePosixPath | None] = [
                shown(value) if isinstance(value, (LargeObject, Absent)) else value for value in row
            ]
            for place in texts:
                cells[place] = _as_text(cells[place])
            yield cells
    except Refused:
        notes.append(f"{table.name} is damaged, and only {count:,} of its rows could be read.")
    else:
        if count != table.rows:
            notes.append(f"{table.name} has {count:,} rows, though the file says {table.rows:,}.")


def _name(database: Database, schema: str, name: str) -> str:
    return f"{schema}.{name}" if len(database.schemas) > 1 else name


def _outline(database: Database, table: Table) -> TableOutline:
    from ..document.siard.reading import is_binary

    columns = tuple(
        ColumnOutline(
            column.name,
            column.original_type or column.type or column.base_type,
            is_binary(column) and not _is_text_in_bytes(database, column),
            bool(_NUMBER.match(column.type)),
            not column.nullable,
            column.default,
            column.description,
        )
        for column in table.columns
    )
    definitions = tuple(_keys(database, table))
    return TableOutline(_name(database, table.schema, table.name), columns, definitions, table.description)


def _keys(database: Database, table: Table) -> Iterator[Definition]:
    if table.primary_key:
        yield Definition("Primary key", table.primary_key_name, ", ".join(table.primary_key))
    for name, columns in zip(table.unique_key_names, table.unique_keys, strict=True):
        yield Definition("Unique key", name, ", ".join(columns))
    for key in table.foreign_keys:
        parent = f"{_name(database, key.schema, key.table)} ({', '.join(key.referenced)})"
        yield Definition("Foreign key", key.name, f"{', '.join(key.columns)} → {parent}")
    for check in table.checks:
        yield Definition("Check", check.name, check.condition)
    for trigger in table.triggers:
        yield Definition("Trigger", trigger.name, trigger.action, f"{trigger.time} {trigger.event}")


def _definitions(database: Database) -> Iterator[Definition]:
    for view in database.views:
        name = _name(database, view.schema, view.name)
        yield Definition("View", name, view.query or view.standard_query, view.description)
    for schema in database.schemas:
        for routine in schema.routines:
            name = _name(database, schema.name, routine.name)
            yield Definition("Routine", name, routine.source, routine.description)
