"""Reads a SIARD file back, by the types that it states, and holds it against the database."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path
from typing import Any

from daitss.plugin import Comparison

from ...container import Container
from ..escapes import unescaped
from ..metadata import Column, Database, Table, metadata_of
from ..tables import cell_number, rows_of
from .column_types import LITERALS, Stored, from_literal
from .pages import READER, count_rows
from .source import Row, Source

Agreement = Callable[[str, Any], bool]
"""Whether a cell's text stands for a stored value."""

_AGREEMENTS: dict[str, Agreement] = {
    "BIGINT": lambda text, value: int(text) == value,
    "DOUBLE PRECISION": lambda text, value: float(text) == value,
    "DECIMAL": lambda text, value: Decimal(text) == Decimal(repr(value)),
    "BOOLEAN": lambda text, value: ("false", "true").index(text) == value,
    "TIMESTAMP": lambda text, value: datetime.fromisoformat(text) == datetime.fromisoformat(value),
    "BLOB": lambda text, value: bytes.fromhex(text) == value,
}
_FACETS: dict[str, Callable[[Database], list[object]]] = {
    "tables": lambda database: [table.name for table in database.tables],
    "columns, with declared types and defaults": lambda database: [
        (table.name, column.name, column.original_type, column.default)
        for table in database.tables
        for column in table.columns
    ],
    "primary keys": lambda database: [(t.name, t.primary_key) for t in database.tables if t.primary_key],
    "unique keys": lambda database: [(t.name, key) for t in database.tables for key in t.unique_keys],
    "foreign keys": lambda database: [(t.name, key) for t in database.tables for key in t.foreign_keys],
    "views": lambda database: [(view.name, view.query) for view in database.views],
}


def compare(path: Path, source: Source, container: Container) -> Iterator[Comparison]:
    """SQLite reads the source, as it did to convert it. Only the number of rows has a second reader."""
    result = metadata_of(container.archive)
    original = source.database()
    for name, facet in _FACETS.items():
        before, after = facet(original), facet(result)
        yield Comparison(name, len(before), len(after), before == after)
    yield _compare_definitions(source, result)
    roots = [each.page for each in source.definitions if each.kind == "table" and each.page]
    stored, kept = count_rows(path, roots), sum(table.rows or 0 for table in result.tables)
    yield Comparison.exact("number of rows", stored, kept, reader=READER)
    for table, copy in zip(original.tables, result.tables, strict=False):
        yield _compare_rows(source.rows(table), container, copy)


def _compare_definitions(source: Source, result: Database) -> Comparison:
    texts = (result.description, *(table.description for table in result.tables))
    kept = "\n".join([*texts, *(view.query + view.description for view in result.views)])
    found = sum(definition.sql in kept for definition in source.definitions)
    return Comparison.exact("SQL definitions", len(source.definitions), found)


def _compare_rows(rows: Iterator[Row], container: Container, table: Table) -> Comparison:
    agreements, name = [_agreement(column) for column in table.columns], f"rows of {table.name}"
    count = 0
    for count, (row, element) in enumerate(zip_longest(rows, rows_of(container, table)), 1):
        if row is None or element is None or not _same_row(container, agreements, row, element):
            return Comparison(name, f"row {count}", "differs", False)
    return Comparison.exact(name, count, table.rows or 0)


def _same_row(container: Container, agreements: Sequence[Agreement], row: Row, element: Any) -> bool:
    numbers = [number for number, value in enumerate(row, 1) if value is not None]
    if len(row) != len(agreements) or list(map(cell_number, element)) != numbers:
        return False
    try:
        return all(
            _same_cell(container, agreements[number - 1], cell, row[number - 1])
            for number, cell in zip(numbers, element, strict=True)
        )
    except (ValueError, TypeError, ArithmeticError, KeyError):
        return False


def _same_cell(container: Container, agrees: Agreement, cell: Any, value: Stored | None) -> bool:
    file = cell.get("file")
    if file is None:
        return agrees(unescaped(cell.text or ""), value)
    if agrees is _AGREEMENTS["BLOB"]:
        return container.archive.read(file) == value
    return agrees(container.archive.read(file).decode(), value)


def _agreement(column: Column) -> Agreement:
    if LITERALS in column.description:
        return lambda text, value: type(read := from_literal(text)) is type(value) and read == value
    return _AGREEMENTS.get(column.type.partition("(")[0], lambda text, value: text == value)
