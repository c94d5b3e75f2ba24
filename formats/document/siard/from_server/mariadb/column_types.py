"""The types of MariaDB and MySQL in SIARD."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...digests import NULL
from ...servers.connections import quoted
from ...writing import CellType
from ..source import BIGINT, BLOB, CLOB, INTEGER, SMALLINT, Carried, clock, decimal, timestamp

_UNSIGNED_BIGINT = decimal(20, 0)
# When signed, and when unsigned.
_INTEGERS = {
    "tinyint": (SMALLINT, SMALLINT),
    "smallint": (SMALLINT, INTEGER),
    "mediumint": (INTEGER, INTEGER),
    "int": (INTEGER, BIGINT),
    "bigint": (BIGINT, _UNSIGNED_BIGINT),
}
_SHAPES = ("geometry", "point", "linestring", "polygon", "collection")
_AS_TEXT = "so each value is kept as the text that the server prints"


def name_in_sql(name: str) -> str:
    return quoted(name, "`")


@dataclass(frozen=True)
class Declared:
    """As information_schema has it."""

    name: str
    base: str
    full: str
    length: int
    precision: int
    scale: int
    second_digits: int
    charset: str

    @property
    def sql(self) -> str:
        return name_in_sql(self.name)


def _plain(cell: CellType, value: str, change: str = "") -> Carried:
    return Carried(cell, value, f"CAST({value} AS CHAR)", change=change)


def _binary(data: str, change: str = "") -> Carried:
    return Carried(BLOB, data, f"SHA2({data}, 256)", f"LENGTH({data})", change=change)


def _text(column: Declared, cell: CellType = CLOB) -> Carried:
    c = column.sql
    if column.charset.startswith("utf8"):
        return Carried(cell, c, f"SHA2({c}, 256)", f"LENGTH({c})" if cell is CLOB else "")
    if not column.charset:
        value = f"CAST({c} AS CHAR)"
        return Carried(cell, value, f"SHA2({value}, 256)", f"LENGTH({value})" if cell is CLOB else "")
    # The server would silently send ? for a byte that Unicode has no character for.
    unicode = f"CONVERT({c} USING utf8mb4)"
    misfit = f"MD5(CONVERT({unicode} USING {column.charset})) <> MD5({c})"
    return Carried(cell, c, f"SHA2({unicode}, 256)", f"LENGTH({c})" if cell is CLOB else "", misfit)


def carried(column: Declared) -> Carried:
    """How it is carried if no value is a misfit."""
    c, base = column.sql, column.base
    if base in ("char", "varchar") and column.length:
        return _text(column, CellType(f"{base.upper()}({column.length})", "xs:string"))
    if base.endswith(("text", "char")):
        return _text(column)
    if base.endswith(("blob", "binary")):
        return _binary(c)
    if base.endswith(_SHAPES):
        return _binary(
            c, f"SIARD has no type {base}, so each value is kept as its SRID in four bytes and its WKB."
        )
    if how := _number(column) or _moment(column):
        return how
    cell = CellType(f"VARCHAR({max(column.length, 1)})", "xs:string") if base in ("enum", "set") else CLOB
    return replace(_text(column, cell), change=f"SIARD has no type {column.full}, {_AS_TEXT}.")


def despite_misfits(column: Declared, usual: Carried) -> Carried:
    if column.charset:
        change = f"Some of its text is not valid in {column.charset}, so each value is kept as its bytes."
        return _binary(f"CAST({column.sql} AS BINARY)", change)
    example = "a time outside one day" if column.base == "time" else "a zero date"
    name = usual.cell.sql.split("(")[0]
    change = f"It has values that SIARD's {name} cannot hold, such as {example}, {_AS_TEXT}."
    return replace(_text(column, CellType("VARCHAR(26)", "xs:string")), change=change)


def _number(column: Declared) -> Carried | None:
    """Adding 0 drops the zeros of ZEROFILL."""
    c, base, is_unsigned = column.sql, column.base, "unsigned" in column.full
    if base in _INTEGERS:
        cell = _INTEGERS[base][is_unsigned]
        change = f"SIARD has no unsigned types, so it is kept as {cell.sql}, which holds all its values."
        return _plain(cell, f"{c} + 0", change if is_unsigned else "")
    if base in ("bit", "year"):
        cell = SMALLINT if base == "year" else BIGINT if column.precision < 64 else _UNSIGNED_BIGINT
        return _plain(cell, f"CAST({c} AS UNSIGNED)", f"SIARD has no type {base}, so it is kept as a number.")
    if base == "decimal":
        return _plain(decimal(column.precision, column.scale), f"{c} + 0")
    if base == "double":
        return _plain(CellType("DOUBLE PRECISION", "xs:double"), f"{c} + 0e0")
    if base == "float":
        # The server prints only six digits of a FLOAT, which are not always enough.
        short, whole = f"CAST({c} AS CHAR)", f"CAST({c} + 0e0 AS CHAR)"
        return _plain(
            CellType("REAL", "xs:float"), f"IF(CAST({short} AS FLOAT) + 0e0 = {c} + 0e0, {short}, {whole})"
        )
    return None


def _moment(column: Declared) -> Carried | None:
    c, base, digits = column.sql, column.base, column.second_digits
    fraction = digits and digits + 1
    last_day = f"DAY(LAST_DAY(DATE_FORMAT({c}, '%Y-%m-01')))"
    no_date = f"YEAR({c}) = 0 OR MONTH({c}) = 0 OR DAY({c}) = 0 OR DAY({c}) > {last_day}"
    if base == "date":
        return Carried(CellType("DATE", "xs:date"), c, f"DATE_FORMAT({c}, '%Y-%m-%d')", misfit=no_date)
    if base == "time":
        form = f"LEFT(TIME_FORMAT({c}, '%H:%i:%s.%f'), {8 + fraction})"
        return Carried(clock(digits), c, form, misfit=f"TIME_TO_SEC({c}) < 0 OR HOUR({c}) > 23")
    if base in ("datetime", "timestamp"):
        in_utc, form = base == "timestamp", f"LEFT(DATE_FORMAT({c}, '%Y-%m-%dT%H:%i:%s.%f'), {19 + fraction})"
        misfit = f"CAST({c} AS CHAR) LIKE '0000%' OR {no_date}"
        return Carried(
            timestamp(digits, in_utc), c, f"CONCAT({form}, 'Z')" if in_utc else form, misfit=misfit
        )
    return None


def digest_query(relation: str, columns: Iterable[tuple[Declared, Carried]]) -> str:
    """The limit keeps the server from working out each row's digest once for each sum."""
    forms = ", ".join(f"IF({each.sql} <=> NULL, '{NULL}', {how.form})" for each, how in columns)
    sums = ", ".join(
        f"SUM(CAST(CONV(SUBSTRING(digits, {start}, 15), 16, 10) AS UNSIGNED))" for start in (1, 16)
    )
    rows = f"SELECT SHA2(CONCAT_WS(',', {forms}), 256) AS digits FROM {relation} LIMIT {2**63}"
    return f"SELECT COUNT(*), {sums} FROM ({rows}) digested"
