"""Judges a default, check or view by what SQLite asks leave for as it compiles it. Nothing is run."""

import sqlite3
from collections.abc import Collection
from contextlib import closing

from ...servers.connections import reason
from ..sql_text import Unusable

# SQLite's own functions that only compute. Its shell and extensions add others, which read and write files.
_HARMLESS = {
    *(
        "abs",
        "char",
        "coalesce",
        "format",
        "glob",
        "hex",
        "ifnull",
        "iif",
        "instr",
        "length",
        "like",
        "lower",
    ),
    *(
        "ltrim",
        "max",
        "min",
        "nullif",
        "printf",
        "quote",
        "random",
        "replace",
        "round",
        "rtrim",
        "sign",
        "substr",
    ),
    *("substring", "trim", "typeof", "unicode", "upper", "concat", "concat_ws", "octet_length"),
    *("avg", "count", "group_concat", "string_agg", "sum", "total"),
    *("row_number", "rank", "dense_rank", "ntile", "lag", "lead", "first_value", "last_value", "nth_value"),
    *("date", "time", "datetime", "julianday", "strftime", "unixepoch"),
    *("current_date", "current_time", "current_timestamp"),
    *("ceil", "ceiling", "floor", "exp", "ln", "log", "mod", "pi", "pow", "power", "sqrt", "trunc"),
    *("json", "json_array", "json_object", "json_extract", "json_type", "json_valid", "->", "->>"),
}
_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_RECURSIVE)


def vet(connection: sqlite3.Connection, query: str, own: Collection[str]) -> None:
    """Raises Unusable unless the query calls only harmless functions and reads only the relations `own`."""
    refusals = []

    def authorise(action: int, table: str | None, name: str | None, schema: str | None, _: str | None) -> int:
        # A name with no schema and no column is one that the query itself defines, with WITH.
        is_own = table in own or not (schema or name or str(table).lower().startswith(("sqlite_", "pragma_")))
        if action in _READING or (action == sqlite3.SQLITE_READ and is_own):
            return sqlite3.SQLITE_OK
        if action != sqlite3.SQLITE_FUNCTION:
            refusals.append(f"it reads {table}, which is not one of the file's tables.")
        elif str(name).lower() not in _HARMLESS:
            refusals.append(f"it calls {name}, which a restore does not trust.")
        return sqlite3.SQLITE_DENY if refusals else sqlite3.SQLITE_OK

    connection.set_authorizer(authorise)
    try:
        connection.execute(f"EXPLAIN {query}").close()
    except sqlite3.DatabaseError as error:
        raise Unusable(refusals[0] if refusals else reason(error)) from None
    finally:
        connection.set_authorizer(None)


def vet_definition(columns: str, definition: str, expression: str) -> None:
    """Try it in a table with these columns, in a database of its own."""
    with closing(sqlite3.connect(":memory:")) as scratch:
        try:
            scratch.execute(f"CREATE TABLE trial ({columns}, {definition})")
        except sqlite3.DatabaseError as error:
            raise Unusable(reason(error)) from None
        vet(scratch, f"SELECT ({expression}) FROM trial", {"trial"})
