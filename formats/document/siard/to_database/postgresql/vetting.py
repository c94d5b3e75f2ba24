"""Judges a default, check or view by the tree that PostgreSQL parsed it into, before anything has run it.

The text would not do: `x.f` can call the function f, and so can an operator or a cast.
"""

import re
from collections.abc import Collection
from typing import Any

from ..sql_text import Unusable

_CALLS = re.compile(r":(?:funcid|opfuncid|aggfnoid|winfnoid) (\d+)")
_READS = re.compile(r":relid (\d+)")
# An immutable function can neither read nor change anything. These others depend only on the clock, on chance
# or on settings such as the time zone.
_HARMLESS = [
    *(
        "now",
        "clock_timestamp",
        "statement_timestamp",
        "transaction_timestamp",
        "age",
        "date_part",
        "date_trunc",
    ),
    *(
        "extract",
        "timezone",
        "to_char",
        "to_date",
        "to_number",
        "to_timestamp",
        "make_timestamptz",
        "overlaps",
    ),
    *("random", "gen_random_uuid", "concat", "concat_ws", "format", "array_to_string", "generate_series"),
    *("to_json", "to_jsonb", "row_to_json", "array_to_json", "json_agg", "jsonb_agg", "json_object_agg"),
    *("jsonb_object_agg", "json_build_object", "jsonb_build_object", "json_build_array", "jsonb_build_array"),
    *("to_tsvector", "to_tsquery", "plainto_tsquery", "convert_from", "convert_to", "length"),
]
_FORBIDDEN = """
SELECT proname FROM pg_proc p WHERE oid = ANY(%s::oid[]) AND NOT (
    pronamespace = 'pg_catalog'::regnamespace AND proname !~ '^pg_' AND (
        provolatile = 'i' OR proname = ANY(%s)
        OR provolatile = 's' AND (p.oid IN (SELECT oprcode FROM pg_operator)
            OR p.oid IN (SELECT castfunc FROM pg_cast))))
"""
_STRANGERS = "SELECT relname FROM pg_class WHERE oid = ANY(%s::oid[]) AND oid <> ALL(%s::oid[])"


def vet(cursor: Any, tree_query: str, own: Collection[int]) -> None:
    """Raises Unusable unless the trees call only harmless functions and read only the relations `own`."""
    cursor.execute(tree_query)
    trees = " ".join(tree for (tree,) in cursor)
    cursor.execute(_FORBIDDEN, [_CALLS.findall(trees), _HARMLESS])
    if found := cursor.fetchone():
        raise Unusable(f"it calls {found[0]}, which a restore does not trust.")
    cursor.execute(_STRANGERS, [_READS.findall(trees), list(own)])
    if found := cursor.fetchone():
        raise Unusable(f"it reads {found[0]}, which is not one of the file's tables.")
