"""PostgreSQL's types in SIARD. `c` is always a column in SQL, cast from any domain to its base type."""

from collections.abc import Iterable
from dataclasses import replace

from ...digests import NULL
from ...writing import CellType
from ..source import BIGINT, BLOB, CLOB, INTEGER, SMALLINT, Carried, clock, decimal, timestamp

INLINE_BYTES = 1 << 18
AS_TEXT = "so each value is kept as the text that PostgreSQL prints"
_INTEGERS = {"int2": SMALLINT, "int4": INTEGER, "int8": BIGINT, "oid": BIGINT}
_FLOATS = {"float4": ("REAL", "xs:float"), "float8": ("DOUBLE PRECISION", "xs:double")}
_BOOLEAN = CellType("BOOLEAN", "xs:boolean")
_XML = CellType("XML", "clobType")
# SIARD's intervals are of months or of days and times, never both. Each has the pattern of its values.
INTERVALS = {
    "INTERVAL DAY(9) TO SECOND(6)": "^P([0-9]+D)?(T[0-9.HMS]+)?$",
    "INTERVAL YEAR(9) TO MONTH": "^(P[0-9YM]+|PT0S)$",
}
# What atttypmod adds to a declared length.
_HEADER = 4


def _sha256(data: str) -> str:
    return f"encode(sha256({data}), 'hex')"


def text(c: str, cell: CellType = CLOB) -> Carried:
    """A cast to text would drop the padding of char(n), and IS NULL is also true of a row of NULLs."""
    value = f"CASE WHEN num_nulls({c}) = 0 THEN concat({c}) END"
    form = _sha256(f"convert_to(format('%s', {c}), 'UTF8')")
    return Carried(cell, value, form, f"octet_length(concat({c}))")


def binary(data: str) -> Carried:
    return Carried(BLOB, data, _sha256(data), f"octet_length({data})")


def large_object(c: str) -> Carried:
    """Only whether it is large is asked, since its length cannot be had without opening it."""
    return replace(binary(f"lo_get({c})"), size=f"length(lo_get({c}, 0, {INLINE_BYTES + 1}))")


def is_large_object(column: Carried) -> bool:
    return column.value.startswith("lo_get(")


def number(c: str, precision: int, scale: int) -> Carried:
    misfit = f"{c}::numeric::text IN ('NaN', 'Infinity', '-Infinity')"
    value = f"{c}::numeric::text"
    return Carried(decimal(precision, scale), value, value, f"length({value})", misfit)


def interval(c: str, name: str) -> Carried:
    """The session prints it as ISO 8601 does, which is XML's form too unless a part is negative."""
    value = f"{c}::text"
    return Carried(CellType(name, "xs:duration"), value, value, misfit=f"{value} !~ '{INTERVALS[name]}'")


def declared_digits(modifier: int) -> tuple[int, int] | None:
    """None if there are none, or if SQL does not allow them, as with a negative scale."""
    precision, scale = divmod(modifier - _HEADER, 1 << 16)
    return (precision, scale) if modifier >= _HEADER and scale <= precision else None


def carried(c: str, base: str, modifier: int) -> Carried | None:
    """None if SIARD has no such type. `base` is the name of a built-in one, or else empty."""
    if base in _INTEGERS:
        return Carried(_INTEGERS[base], f"{c}::text", f"{c}::bigint::text")
    if base in _FLOATS:
        cell = CellType(*_FLOATS[base], lambda value: value.replace("Infinity", "INF"))
        form = f"CASE {c} WHEN 'Infinity' THEN 'INF' WHEN '-Infinity' THEN '-INF' ELSE {c}::text END"
        return Carried(cell, f"{c}::text", form)
    if base in ("numeric", "money"):
        return number(c, *(declared_digits(modifier) or (1000, 0)))
    if base in ("varchar", "bpchar") and modifier > _HEADER:
        return text(
            c, CellType(f"{'CHAR' if base == 'bpchar' else 'VARCHAR'}({modifier - _HEADER})", "xs:string")
        )
    if base in ("text", "varchar", "bpchar", "name"):
        return text(c)
    if base == "xml":
        return text(c, _XML)
    if base == "bytea":
        return binary(c)
    if base == "bool":
        return Carried(_BOOLEAN, f"{c}::text", f"CASE WHEN {c} THEN 'true' ELSE 'false' END")
    return _moment(c, base, 6 if modifier < 0 else modifier)


def _moment(c: str, base: str, digits: int) -> Carried | None:
    def printed(value: str, pattern: str) -> str:
        return f"rtrim(rtrim(to_char({value}, '{pattern}HH24:MI:SS.US'), '0'), '.')"

    # SIARD has only the years 1 to 9999, and no infinity.
    beyond = f"{c} < '0001-01-01' OR {c} >= '10000-01-01'"
    if base == "date":
        return Carried(
            CellType("DATE", "xs:date"), f"{c}::text", f"to_char({c}, 'YYYY-MM-DD')", misfit=beyond
        )
    if base == "time":
        return Carried(clock(digits), f"{c}::text", printed(f"{c}::interval", ""), misfit=f"{c} = '24:00'")
    if base in ("timestamp", "timestamptz"):
        in_utc, form = base == "timestamptz", printed(c, 'YYYY-MM-DD"T"')
        return Carried(
            timestamp(digits, in_utc), f"{c}::text", f"{form} || 'Z'" if in_utc else form, misfit=beyond
        )
    return None


def digest_query(relation: str, columns: Iterable[tuple[str, Carried]]) -> str:
    forms = ", ".join(f"CASE WHEN num_nulls({c}) = 1 THEN '{NULL}' ELSE {how.form} END" for c, how in columns)
    row = _sha256(f"convert_to(array_to_string(ARRAY[{forms}], ','), 'UTF8')")
    sums = ", ".join(f"sum(('x' || substr(digits, {start}, 15))::bit(60)::bigint)" for start in (1, 16))
    return f"SELECT count(*), {sums} FROM (SELECT {row} AS digits FROM {relation} OFFSET 0) digested"
