"""SQL:2008 types: which of SQLite's values each can hold, and how it writes them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal

from ..writing.content import CellType

Stored = int | float | str | bytes
"""A value that is not NULL. In text, bytes that are not UTF-8 are lone surrogates."""

LITERALS = "Its values are of several types, so each is written as an SQLite literal."
_NOT_UTF8 = re.compile(r"[\ud800-\udfff]")
_SIZES = re.compile(r"\(\s*([1-9][0-9]{0,8})\s*(?:,\s*([0-9]{1,9})\s*)?\)")
_DAY, _CLOCK = r"\d{4}-\d\d-\d\d", r"([01]\d|2[0-3]):\d\d:\d\d"
_MOST_DIGITS = 38


@dataclass(frozen=True)
class ColumnType(CellType):
    holds: Callable[[Stored], bool] = field(kw_only=True)


def _is_text(value: Stored) -> bool:
    return isinstance(value, str) and (value.isascii() or not _NOT_UTF8.search(value))


def _is_double(value: Stored) -> bool:
    return isinstance(value, float) or (isinstance(value, int) and float(value) == value)


def as_literal(value: Stored) -> str:
    if isinstance(value, bytes):
        return f"X'{value.hex().upper()}'"
    if not isinstance(value, str):
        return repr(value).replace("inf", "9e999")
    if _is_text(value):
        return "'" + value.replace("'", "''") + "'"
    return f"CAST({as_literal(value.encode(errors='surrogateescape'))} AS TEXT)"


def from_literal(text: str) -> Stored:
    if text.startswith("'"):
        return text[1:-1].replace("''", "'")
    if text.startswith("X'"):
        return bytes.fromhex(text[2:-1])
    if text.startswith("CAST("):
        return bytes.fromhex(text.split("'")[1]).decode(errors="surrogateescape")
    return int(text) if text.lstrip("-").isdigit() else float(text)


def _moment(sql: str, xml: str, form: str, parse: Callable[[str], object]) -> ColumnType:
    pattern = re.compile(form, re.ASCII)

    def holds(value: Stored) -> bool:
        try:
            return isinstance(value, str) and bool(pattern.fullmatch(value)) and parse(value) is not None
        except ValueError:
            return False

    return ColumnType(sql, xml, lambda value: value.replace(" ", "T"), holds=holds)


def _decimal(precision: int, scale: int) -> ColumnType:
    def written(value: float) -> str:
        return format(Decimal(repr(value)), "f")

    def holds(value: Stored) -> bool:
        if not isinstance(value, int | float) or not math.isfinite(value):
            return False
        whole, _, fraction = written(value).lstrip("-").partition(".")
        return len(whole.lstrip("0")) <= precision - scale and len(fraction.rstrip("0")) <= scale

    return ColumnType(f"DECIMAL({precision},{scale})", "xs:decimal", written, holds=holds)


def _varchar(length: int) -> ColumnType:
    return ColumnType(
        f"VARCHAR({length})", "xs:string", holds=lambda v: _is_text(v) and len(str(v)) <= length
    )


INTEGER = ColumnType("BIGINT", "xs:integer", str, holds=lambda value: isinstance(value, int))
DOUBLE = ColumnType(
    "DOUBLE PRECISION", "xs:double", lambda v: repr(v).replace("inf", "INF"), holds=_is_double
)
TEXT = ColumnType("CLOB", "clobType", holds=_is_text)
BINARY = ColumnType("BLOB", "blobType", holds=lambda value: isinstance(value, bytes))
ANYTHING = replace(TEXT, holds=lambda _: True, written=as_literal)
GENERAL: tuple[ColumnType, ...] = (TEXT, INTEGER, DOUBLE, BINARY, ANYTHING)
"""What a column falls back on: the first that holds all its values."""

_TIMESTAMP = _moment(
    "TIMESTAMP", "xs:dateTime", rf"{_DAY}[ T]{_CLOCK}(\.\d{{1,6}})?Z?", datetime.fromisoformat
)
_BOOLEAN = ColumnType(
    "BOOLEAN", "xs:boolean", lambda v: "true" if v else "false", holds=lambda v: v in (0, 1)
)
_BY_NAME = {
    "BOOL": _BOOLEAN,
    "BOOLEAN": _BOOLEAN,
    "DATE": _moment("DATE", "xs:date", _DAY, date.fromisoformat),
    "TIME": _moment("TIME", "xs:time", _CLOCK, time.fromisoformat),
    "DATETIME": _TIMESTAMP,
    "TIMESTAMP": _TIMESTAMP,
}


def declared_type(declaration: str) -> ColumnType | None:
    """By the rules of "Datatypes In SQLite" §3.1. None if the declaration promises no one type."""
    name, sizes = declaration.upper().partition("(")[0].strip(), _SIZES.search(declaration)
    size, scale = (int(sizes[1]), int(sizes[2] or 0)) if sizes else (0, 0)
    if "INT" in name:
        return INTEGER
    if any(word in name for word in ("CHAR", "CLOB", "TEXT")):
        return _varchar(size) if size and "CHAR" in name else TEXT
    if "BLOB" in name:
        return BINARY
    if any(word in name for word in ("REAL", "FLOA", "DOUB")):
        return DOUBLE
    if name in ("NUMERIC", "DECIMAL", "DEC", "NUMBER"):
        return _decimal(size, scale) if size and scale <= size <= _MOST_DIGITS else DOUBLE
    return _BY_NAME.get(name)
