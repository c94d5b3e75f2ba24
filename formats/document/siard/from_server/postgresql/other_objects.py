"""The objects of a PostgreSQL database that SIARD has no place for. Each is named, and its SQL is kept."""

from typing import Any

from ..source import Notes

OWN_SCHEMA = "nspname !~ '^pg_' AND nspname <> 'information_schema'"


def is_of_no_extension(oid: str, catalog: str) -> str:
    its = f"objid = {oid} AND classid = '{catalog}'::regclass"
    return f"NOT EXISTS (SELECT FROM pg_depend WHERE {its} AND deptype = 'e')"


_OWN = f"(SELECT oid FROM pg_namespace WHERE {OWN_SCHEMA})"
_TYPES = f"FROM pg_type t WHERE typnamespace IN {_OWN} AND {is_of_no_extension('t.oid', 'pg_type')}"
_TABLES = f"(SELECT oid FROM pg_class WHERE relnamespace IN {_OWN} AND NOT relispartition)"
_ATTRIBUTES = """(SELECT string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)),
    ', ' ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = {} AND attnum > 0 AND NOT attisdropped)"""

# Each gives names and SQL. None reads a server's or a user mapping's options, which hold passwords.
_DEFINED = {
    "enumeration": f"""
        SELECT oid::regtype::text, format('CREATE TYPE %s AS ENUM (%s)', oid::regtype,
            (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder)
             FROM pg_enum WHERE enumtypid = t.oid)) {_TYPES} AND typtype = 'e'""",
    "domain": f"""
        SELECT oid::regtype::text, concat_ws(' ', 'CREATE DOMAIN', oid::regtype, 'AS',
            format_type(typbasetype, typtypmod), 'DEFAULT ' || typdefault,
                CASE WHEN typnotnull THEN 'NOT NULL' END,
            (SELECT string_agg(pg_get_constraintdef(oid), ' ') FROM pg_constraint WHERE contypid = t.oid))
        {_TYPES} AND typtype = 'd'""",
    "composite type": f"""
        SELECT oid::regtype::text, format('CREATE TYPE %s AS (%s)', oid::regtype,
            {_ATTRIBUTES.format("typrelid")})
        {_TYPES} AND typrelid IN (SELECT oid FROM pg_class WHERE relkind = 'c')""",
    "range type": f"""
        SELECT oid::regtype::text, format('CREATE TYPE %s AS RANGE (SUBTYPE = %s)', oid::regtype,
            (SELECT rngsubtype::regtype FROM pg_range WHERE rngtypid = t.oid)) {_TYPES} AND typtype = 'r'""",
    "sequence": """
        SELECT schemaname || '.' || sequencename,
            format('CREATE SEQUENCE %I.%I AS %s INCREMENT %s MINVALUE %s MAXVALUE %s START %s '
                   '/* last value: %s */',
                schemaname, sequencename, data_type, increment_by, min_value, max_value, start_value,
                coalesce(last_value::text, 'none, or not readable'))
        FROM pg_sequences WHERE schemaname !~ '^pg_'""",
    "index": f"""
        SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid) FROM pg_index
        WHERE indrelid IN (SELECT oid FROM pg_class WHERE relnamespace IN {_OWN})
          AND indexrelid NOT IN (SELECT inhrelid FROM pg_inherits)
          AND NOT (indisunique AND indexprs IS NULL AND indpred IS NULL AND indrelid IN {_TABLES})""",
    "constraint's full form": f"""
        SELECT conrelid::regclass || '.' || conname,
            format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname,
                pg_get_constraintdef(oid))
        FROM pg_constraint WHERE connamespace IN {_OWN} AND conrelid <> 0 AND conparentid = 0 AND conislocal
          AND (contype = 'x' OR condeferrable OR NOT convalidated OR conrelid NOT IN {_TABLES}
               OR pg_get_constraintdef(oid) ~ '^UNIQUE NULLS NOT|SET (NULL|DEFAULT) [(]')""",
    "division into partitions, so all its rows are in one table": f"""
        SELECT c.oid::regclass::text, concat_ws(E';\\n',
            format('-- %L is\nPARTITION BY %s', c.oid::regclass, pg_get_partkeydef(c.oid)),
            (SELECT string_agg(format('CREATE TABLE %s PARTITION OF %s %s', p.oid::regclass, c.oid::regclass,
                                      pg_get_expr(p.relpartbound, p.oid)), E';\\n')
             FROM pg_inherits JOIN pg_class p ON p.oid = inhrelid WHERE inhparent = c.oid))
        FROM pg_class c WHERE relkind = 'p' AND relnamespace IN {_OWN}""",
    "table's inheritance, so it and its parent each have only their own rows": f"""
        SELECT inhrelid::regclass::text, format('ALTER TABLE %s INHERIT %s', inhrelid::regclass,
            inhparent::regclass)
        FROM pg_inherits WHERE inhrelid IN {_TABLES}""",
    "materialized view's query, so any rows that it has are kept as a table": f"""
        SELECT oid::regclass::text, format('CREATE MATERIALIZED VIEW %s AS%s', oid::regclass,
            pg_get_viewdef(oid))
        FROM pg_class WHERE relkind = 'm' AND relnamespace IN {_OWN}""",
    "foreign table, whose rows are elsewhere and are not exported": f"""
        SELECT oid::regclass::text, format('CREATE FOREIGN TABLE %s (%s)', oid::regclass,
            {_ATTRIBUTES.format("c.oid")})
        FROM pg_class c WHERE relkind = 'f' AND oid IN {_TABLES}""",
    "row-level security policy": """
        SELECT concat_ws('.', schemaname, tablename, policyname), concat_ws(' ',
            format('CREATE POLICY %I ON %I.%I AS %s FOR %s TO %s', policyname, schemaname,
                tablename, permissive, cmd,
                   array_to_string(roles, ', ')), 'USING (' || qual || ')',
                       'WITH CHECK (' || with_check || ')')
        FROM pg_policies""",
    "rule": """
        SELECT concat_ws('.', schemaname, tablename, rulename), definition FROM pg_rules
            WHERE schemaname !~ '^pg_'""",
    "trigger": f"""
        SELECT tgrelid::regclass || '.' || tgname, pg_get_triggerdef(t.oid)
        FROM pg_trigger t JOIN pg_class c ON c.oid = tgrelid
        WHERE NOT tgisinternal AND (relkind IN ('v', 'f') OR relispartition) AND relnamespace IN {_OWN}""",
    "column's collation": f"""
        SELECT attrelid::regclass || '.' || attname, format('-- %L has\nCOLLATE %I',
            attrelid::regclass || '.' || attname,
            (SELECT collname FROM pg_collation WHERE oid = attcollation))
        FROM pg_attribute JOIN pg_type t ON t.oid = atttypid JOIN pg_class c ON c.oid = attrelid
        WHERE attcollation <> typcollation AND relkind IN ('r', 'p') AND attrelid IN {_TABLES}""",
    "comment": """
        SELECT (found).identity, format('COMMENT ON %s %s IS %L',
            regexp_replace(upper((found).type), '.* COLUMN$', 'COLUMN'),
            (found).identity, description)
        FROM (SELECT pg_identify_object(classoid, objoid, objsubid) AS found, description,
                  classoid = 'pg_class'::regclass AND objoid IN (SELECT oid FROM pg_class
                      WHERE relispartition OR relnatts = 0) AS is_unlisted
              FROM pg_description
              WHERE objoid >= 16384 AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = objoid
                  AND deptype = 'e')) c
        WHERE (is_unlisted OR (found).type !~ '^(table|view|materialized view)( column)?$')
          AND (found).type NOT IN ('schema', 'function', 'procedure', 'extension')""",
    "extension": """
        SELECT extname::text, format('CREATE EXTENSION %I VERSION %L', extname, extversion)
        FROM pg_extension WHERE extname <> 'plpgsql'""",
}
_NAMED_ONLY = {
    "pg_proc": "prokind = 'a'",
    **dict.fromkeys(("pg_operator", "pg_cast", "pg_collation", "pg_conversion", "pg_event_trigger"), "true"),
    **dict.fromkeys(("pg_ts_config", "pg_ts_dict", "pg_foreign_server", "pg_publication"), "true"),
}
# Lower numbers are those of the objects that come with PostgreSQL.
_FIRST_OWN_OID = 16384


def note_other_objects(cursor: Any, notes: Notes) -> None:
    for kind, query in _DEFINED.items():
        cursor.execute(f"SELECT * FROM ({query}) listed (name, sql) ORDER BY 1")
        for name, sql in cursor:
            notes.only_defined(name, kind, sql)
    for catalog, condition in _NAMED_ONLY.items():
        cursor.execute(
            f"SELECT found.type, found.identity "
            f"FROM {catalog} o, pg_identify_object(o.tableoid, o.oid, 0) found "
            f"WHERE o.oid >= {_FIRST_OWN_OID} AND {condition} AND {is_of_no_extension('o.oid', catalog)}"
        )
        for kind, name in cursor:
            notes.left_out(name, f"SIARD has no place for this {kind}, and it is not kept.")
    cursor.execute(f"SELECT 1 FROM pg_class WHERE relacl IS NOT NULL AND oid IN {_TABLES} LIMIT 1")
    if cursor.fetchone():
        notes.left_out("privileges", "Users, and what they were granted, are not kept.")
