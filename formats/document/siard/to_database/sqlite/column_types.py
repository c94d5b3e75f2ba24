"""The type that a column gets in SQLite, and how its values go in and come out."""

from collections.abc import Callable
from typing import Any

from ...digests import hashed
from ...from_sqlite.column_types import Stored, as_literal, from_literal
from ...metadata import Column
from ...reading import LargeObject
from ..planning import Choice, TargetColumn, as_text, is_numbered
from ..survey import Needs
from ..values import HASHED, TEXTS, Family

_MIXED = ""
"""A column with no type keeps each value as it is given."""
_NAMES = {
    Family.REAL: "REAL",
    Family.DOUBLE: "DOUBLE PRECISION",
    Family.BOOLEAN: "BOOLEAN",
    Family.DATE: "DATE",
    Family.TIME: "TIME",
    Family.ZONED_TIME: "TIME",
    Family.TIMESTAMP: "TIMESTAMP",
    Family.ZONED_TIMESTAMP: "TIMESTAMP",
    Family.BINARY: "BLOB",
}


def choose(column: Column, needs: Needs) -> Choice:
    kind, family = needs.type, needs.type.family
    if needs.unusual is not None:
        return as_text(needs, repr(needs.unusual[:40]))
    if needs.has_nan:
        return as_text(needs, "NaN")
    if needs.bits > 64 or not needs.fits_a_double:
        return as_text(needs, "all the digits of its numbers")
    if not needs.is_unicode:
        return Choice(
            Family.BINARY, "BLOB", "It is loaded as bytes, since some of its text is not valid Unicode."
        )
    if family in TEXTS:
        is_sized = family is not Family.TEXT and kind.size
        name = f"{'CHAR' if family is Family.CHAR else 'VARCHAR'}({kind.size})" if is_sized else "TEXT"
        return Choice(Family.TEXT, _MIXED if needs.are_literals else name)
    if family is Family.DECIMAL and is_numbered(column) and not needs.fraction_digits:
        return Choice(family, "INTEGER")
    if family is Family.DECIMAL:
        return Choice(family, f"DECIMAL({kind.size},{kind.scale})" if kind.size else "DECIMAL")
    return Choice(family, _NAMES.get(family, "INTEGER"))


def _bytes(value: str | bytes | LargeObject) -> bytes:
    if isinstance(value, LargeObject):
        return b"".join(value.blocks())
    return value.encode(errors="surrogatepass") if isinstance(value, str) else value


def _decimal(text: str) -> int | float:
    whole, _, fraction = text.partition(".")
    return float(text) if fraction.strip("0") else int(whole)


_WRITERS: dict[Family, Callable[[Any], Stored]] = {
    Family.INTEGER: int,
    Family.DECIMAL: _decimal,
    Family.REAL: float,
    Family.DOUBLE: float,
    Family.BOOLEAN: lambda text: int(text == "true"),
    Family.TEXT: lambda value: value if isinstance(value, str) else _bytes(value).decode(),
    Family.BINARY: _bytes,
}


def writer_for(column: TargetColumn) -> Callable[[Any], Stored]:
    return from_literal if column.type == _MIXED else _WRITERS.get(column.family, str)


def reader_for(column: TargetColumn) -> Callable[[Any], str]:
    if column.type == _MIXED:
        return lambda value: hashed(as_literal(value))
    return hashed if column.family in HASHED else str
