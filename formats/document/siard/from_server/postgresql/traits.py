"""Reads a database's `Traits` from its catalogs."""

from typing import Any

from ...traits import RECORDS, Traits
from .other_objects import OWN_SCHEMA

# The column that has ICU's locale was added in PostgreSQL 15 and renamed in 17, so it is sought by name.
LOCALE = """
SELECT coalesce(to_jsonb(d) ->> 'datlocale', to_jsonb(d) ->> 'daticulocale', datcollate::text) AS locale
FROM pg_database d WHERE datname = current_database()
"""
_LABELS = f"""
SELECT nspname, typname, enumlabel FROM pg_enum JOIN pg_type t ON t.oid = enumtypid
JOIN pg_namespace n ON n.oid = typnamespace WHERE {OWN_SCHEMA} ORDER BY nspname, typname, enumsortorder
"""
_COLLATIONS = f"""
SELECT nspname, collname, CASE collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
       coalesce(j ->> 'colllocale', j ->> 'colliculocale', collcollate::text, ''), collisdeterministic::text
FROM pg_collation c JOIN pg_namespace n ON n.oid = collnamespace, to_jsonb(c) j
WHERE {OWN_SCHEMA} AND j ->> 'collicurules' IS NULL AND collcollate IS NOT DISTINCT FROM collctype
ORDER BY 1, 2
"""
_COLUMNS = f"""
WITH RECURSIVE typed AS (
    SELECT nspname AS schema, relname, attname, attnum, attcollation, atttypid AS type, atttypmod AS modifier
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
    WHERE {OWN_SCHEMA} AND relkind IN ('r', 'p', 'm') AND NOT relispartition AND attnum > 0
        AND NOT attisdropped
    UNION ALL SELECT schema, relname, attname, attnum, attcollation, typbasetype,
        greatest(modifier, typtypmod)
    FROM typed JOIN pg_type ON oid = type WHERE typtype = 'd')
SELECT schema, relname, attname, format_type(type, modifier), coalesce(nspname, '') AS home,
       coalesce(collname, '') AS named
FROM typed JOIN pg_type t ON t.oid = type AND typtype <> 'd'
LEFT JOIN pg_collation c ON c.oid = attcollation AND collprovider <> 'd'
LEFT JOIN pg_namespace n ON n.oid = collnamespace ORDER BY schema, relname, attnum
"""
_INHERITANCES = """
SELECT n.nspname, c.relname, pn.nspname AS parent_schema, p.relname AS parent FROM pg_inherits
JOIN pg_class c ON c.oid = inhrelid JOIN pg_namespace n ON n.oid = c.relnamespace
JOIN pg_class p ON p.oid = inhparent JOIN pg_namespace pn ON pn.oid = p.relnamespace
WHERE NOT c.relispartition AND c.relpersistence <> 't' ORDER BY 1, 2, inhseqno
"""
_UNINHERITED_CHECKS = """
SELECT nspname, relname, conname FROM pg_constraint JOIN pg_class c ON c.oid = conrelid
JOIN pg_namespace n ON n.oid = relnamespace WHERE contype = 'c' AND connoinherit ORDER BY 1, 2, 3
"""
_QUERIES = (_LABELS, _COLLATIONS, _COLUMNS, _INHERITANCES, _UNINHERITED_CHECKS)


def traits_of(cursor: Any) -> Traits:
    lists = []
    for record, query in zip(RECORDS, _QUERIES, strict=True):
        cursor.execute(query)
        lists.append(tuple(record(*row) for row in cursor))
    cursor.execute(LOCALE)
    return Traits(cursor.fetchone()[0], *lists)
