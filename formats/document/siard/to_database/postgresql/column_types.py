"""The type that a column gets in PostgreSQL."""

import re
from dataclasses import replace

from ...metadata import PRODUCER, Column, Database
from ..planning import Choice, TargetColumn, as_text
from ..survey import Needs
from ..values import TEXTS, Family

_INTEGERS = {"SMALLINT": 16, "INTEGER": 32, "BIGINT": 64}
_PLAIN = {
    Family.REAL: "real",
    Family.DOUBLE: "double precision",
    Family.BOOLEAN: "boolean",
    Family.DATE: "date",
    Family.BINARY: "bytea",
}
_CLOCKS = {
    Family.TIME: "time",
    Family.ZONED_TIME: "timetz",
    Family.TIMESTAMP: "timestamp",
    Family.ZONED_TIMESTAMP: "timestamptz",
}
_MOST_CHARACTERS, _MOST_DIGITS, _SECOND_DIGITS = 10_485_760, 1000, 6
# PostgreSQL's own types, as format_type writes them. Only these are taken from a file's typeOriginal.
_BUILT_IN = re.compile(
    r"(smallint|integer|bigint|numeric|real|double precision|boolean|text|character( varying)?|bpchar|bytea"
    r"|date|time(stamp)?(\([0-6]\))? with(out)? time zone|interval( (year|month|day|hour|minute|second|to))*"
    r"|uuid|jsonb?|jsonpath|xml|inet|cidr|macaddr8?|bit( varying)?|tsvector|tsquery|pg_lsn"
    r"|point|line|lseg|box|path|polygon|circle|(int4|int8|num|ts|tstz|date)(multi)?range)"
    r"(\([0-9]{1,8}(,-?[0-9]{1,4})?\))?(\[\])?"
)


def choose(database: Database, column: Column, needs: Needs) -> Choice:
    kind, family = needs.type, needs.type.family
    if needs.unusual is not None:
        return as_text(needs, repr(needs.unusual[:40]))
    if family in TEXTS:
        is_turned_back = _is_our_export(database) and is_built_in(column.original_type)
        return replace(_text(needs), is_provisional=is_turned_back)
    if not needs.fits_a_single:
        change = (
            "It is loaded as DOUBLE PRECISION, since some of its values have more digits than REAL holds."
        )
        return Choice(Family.DOUBLE, _PLAIN[Family.DOUBLE], change)
    if family is Family.INTEGER:
        stated = _INTEGERS.get(kind.name, 32)
        fitting = (name for name, bits in _INTEGERS.items() if bits >= max(stated, needs.bits))
        name = next(fitting, "NUMERIC")
        return Choice(family, name, _widened(name) if needs.bits > stated else "")
    if family is Family.DECIMAL:
        if not kind.size or not kind.scale <= kind.size <= _MOST_DIGITS or column.original_type == "numeric":
            return Choice(family, "numeric")
        if needs.fraction_digits > kind.scale or needs.whole_digits > kind.size - kind.scale:
            return Choice(family, "numeric", _widened("NUMERIC"))
        return Choice(family, f"numeric({kind.size},{kind.scale})")
    if family in _CLOCKS:
        if needs.fraction_digits > _SECOND_DIGITS:
            return as_text(needs, "times finer than a microsecond")
        is_coarse = kind.size is not None and needs.fraction_digits <= kind.size < _SECOND_DIGITS
        return Choice(family, f"{_CLOCKS[family]}({kind.size})" if is_coarse else _CLOCKS[family])
    return Choice(family, _PLAIN[family])


def _text(needs: Needs) -> Choice:
    kind = needs.type
    if needs.has_nul or not needs.is_unicode:
        why = "the character NUL" if needs.has_nul else "text that is not valid Unicode"
        return Choice(
            Family.BINARY, "bytea", f"It is loaded as bytes of UTF-8, since PostgreSQL cannot hold {why}."
        )
    if kind.family is Family.TEXT or not kind.size or kind.size > _MOST_CHARACTERS or needs.has_files:
        return Choice(Family.TEXT, "text")
    if needs.characters > kind.size:
        return Choice(Family.TEXT, "text", _widened("TEXT"))
    return Choice(kind.family, f"{'char' if kind.family is Family.CHAR else 'varchar'}({kind.size})")


def _widened(name: str) -> str:
    return (
        f"It is loaded as {name}, since some of its values are too large for the type that the file states."
    )


def _is_our_export(database: Database) -> bool:
    return database.producer == PRODUCER and database.product.startswith("PostgreSQL")


def is_built_in(name: str) -> bool:
    return bool(_BUILT_IN.fullmatch(name))


def original_type(database: Database, column: TargetColumn) -> str:
    """The type that our export turned into text, to which the column can go back. Otherwise empty."""
    original = column.source.original_type
    is_turned = _is_our_export(database) and column.family is Family.TEXT and original != "text"
    return original if is_turned and is_built_in(original) else ""


def lost_type(database: Database, column: TargetColumn) -> str:
    """The name of its type, if that is the source's own or an extension's, or depends on the locale."""
    original = column.source.original_type
    is_lost = _is_our_export(database) and ("." in original or original.startswith("money"))
    return original if is_lost and not is_large_object(database, column) else ""


def is_large_object(database: Database, column: TargetColumn) -> bool:
    is_reference = column.source.original_type.rpartition(".")[2] in ("oid", "lo")
    return _is_our_export(database) and column.family is Family.BINARY and is_reference
