"""What PostgreSQL's catalogs say of a database, in SIARD's terms."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...metadata import Check, Column, Database, ForeignKey, Routine, Schema, Table, Trigger, View
from ...writing import VERSION
from ..source import Notes, SourceTable
from .columns import READABLE_LARGE_OBJECTS, Columns, Declared
from .other_objects import OWN_SCHEMA, is_of_no_extension, note_other_objects
from .traits import traits_of

# The tables and views. A partition is read through its parent, and so is not among them.
_RELATIONS = f"""
SELECT c.oid, nspname AS schema, relname AS name, format('%I.%I', nspname, relname) AS sql, relkind AS kind,
       relispopulated AS populated, obj_description(c.oid, 'pg_class') AS comment,
       has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') AS readable,
       row_security_active(c.oid) AS filtered
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE {OWN_SCHEMA} AND relkind IN ('r', 'p', 'm', 'v') AND NOT relispartition
  AND (relkind <> 'v' OR {is_of_no_extension("c.oid", "pg_class")})
ORDER BY nspname, relname
"""
LOCKABLE = f"SELECT sql FROM ({_RELATIONS}) found WHERE kind IN ('r', 'p') AND readable"
_SCHEMAS = f"""
SELECT oid, nspname AS name, obj_description(oid, 'pg_namespace') AS comment
FROM pg_namespace WHERE {OWN_SCHEMA} ORDER BY nspname
"""
_DATABASE = """
SELECT datname AS name, shobj_description(oid, 'pg_database') AS comment,
       'PostgreSQL ' || current_setting('server_version') AS product
FROM pg_database WHERE datname = current_database()
"""
_NAMES = """ARRAY(SELECT attname::text FROM unnest({numbers}) WITH ORDINALITY AS listed (number, place)
    JOIN pg_attribute ON attrelid = {relation} AND attnum = number ORDER BY place)"""
_UNIQUE_KEYS = f"""
SELECT relname AS name, indisprimary AS is_primary,
       {_NAMES.format(numbers="(indkey::int2[])[:indnkeyatts - 1]", relation="indrelid")} AS columns
FROM pg_index JOIN pg_class ON oid = indexrelid
WHERE indrelid = %s AND indisunique AND indisvalid AND indexprs IS NULL AND indpred IS NULL ORDER BY relname
"""
_FOREIGN_KEYS = f"""
SELECT conname AS name, nspname AS schema, relname AS parent, confdeltype, confupdtype, confmatchtype,
       {_NAMES.format(numbers="conkey", relation="conrelid")} AS columns,
       {_NAMES.format(numbers="confkey", relation="confrelid")} AS referenced
FROM pg_constraint JOIN pg_class c ON c.oid = confrelid JOIN pg_namespace n ON n.oid = relnamespace
WHERE conrelid = %s AND contype = 'f' AND conparentid = 0 ORDER BY conname
"""
_CHECKS = """
SELECT conname, pg_get_expr(conbin, conrelid) FROM pg_constraint WHERE conrelid = %s
    AND contype = 'c' ORDER BY 1
"""
# The bits of tgtype are those of catalog/pg_trigger.h.
_TRIGGERS = """
SELECT tgname, CASE WHEN tgtype & 2 > 0 THEN 'BEFORE' ELSE 'AFTER' END,
       concat_ws(' OR ', CASE WHEN tgtype & 4 > 0 THEN 'INSERT' END,
           CASE WHEN tgtype & 8 > 0 THEN 'DELETE' END,
                 CASE WHEN tgtype & 16 > 0 THEN 'UPDATE' END, CASE WHEN tgtype & 32 > 0 THEN 'TRUNCATE' END),
       pg_get_triggerdef(oid)
FROM pg_trigger WHERE tgrelid = %s AND NOT tgisinternal ORDER BY tgname
"""
_ROUTINES = f"""
SELECT proname || '_' || oid, proname, pg_get_functiondef(oid), coalesce(obj_description(oid, 'pg_proc'), '')
FROM pg_proc p WHERE pronamespace = %s AND prokind <> 'a'
    AND {is_of_no_extension("p.oid", "pg_proc")} ORDER BY 2, 1
"""
_ACTIONS = {"a": "NO ACTION", "r": "RESTRICT", "c": "CASCADE", "n": "SET NULL", "d": "SET DEFAULT"}
_LOOSE_OBJECTS = "large_objects"


class Catalog:
    def __init__(self, cursor: Any, notes: Notes) -> None:
        self._cursor, self._notes, self._columns = cursor, notes, Columns(cursor, notes)
        self._schemas = {
            each.name: Schema(
                each.name,
                f"schema{number}",
                each.comment or "",
                tuple(Routine(*routine) for routine in self._all(_ROUTINES, each.oid)),
            )
            for number, each in enumerate(self._all(_SCHEMAS))
        } or {"public": Schema("public", "schema0")}
        self._tables: list[SourceTable] = []

    def read(self) -> tuple[Database, list[SourceTable]]:
        found, views = self._all(_RELATIONS), []
        self._notes.withheld(dict(self._withheld(found)))
        for each in found:
            if not (declared := self._columns.declared(each.oid)):
                self._notes.left_out(
                    f"{each.schema}.{each.name}", "It has no columns, which SIARD does not allow."
                )
            elif not _has_rows(each):
                views.append(self._view(each, declared))
            elif each.readable:
                # A child's rows are its own table's, and must not be in its parent's too.
                relation = each.sql if each.kind == "p" else f"ONLY {each.sql}"
                self._tables.append(self._columns.table(self._table(each), relation, declared))
        self._add_loose_large_objects({each.name for each in found})
        note_other_objects(self._cursor, self._notes)
        (own,) = self._all(_DATABASE)
        schemas = tuple(self._schemas.values())
        database = Database(VERSION, (), tuple(views), own.comment or "", "", own.name, schemas, own.product)
        return replace(database, traits=traits_of(self._cursor)), self._tables

    def _all(self, query: str, *values: object) -> list[Any]:
        self._cursor.execute(query, values or None)
        return list(self._cursor)

    def _withheld(self, found: list[Any]) -> Iterator[tuple[str, str]]:
        for each in filter(_has_rows, found):
            if not each.readable:
                yield f"{each.schema}.{each.name}", "The user has no permission to read this table."
            elif each.filtered:
                yield (
                    f"{each.schema}.{each.name}",
                    "Row-level security may hide some of its rows from the user.",
                )
        ((hidden,),) = self._all(
            f"SELECT count(*) - (SELECT count(*) FROM ({READABLE_LARGE_OBJECTS}) known) "
            "FROM pg_largeobject_metadata"
        )
        if hidden:
            yield "large objects", f"The user has no permission to read {hidden:,} of them."

    def _folder(self, schema: str) -> str:
        number = sum(each.table.schema == schema for each in self._tables)
        return f"content/{self._schemas[schema].folder}/table{number}"

    def _table(self, found: Any) -> Table:
        keys = self._all(_UNIQUE_KEYS, found.oid)
        primary = next((key for key in keys if key.is_primary), None)
        unique = [key for key in keys if not key.is_primary]
        return Table(
            found.name,
            self._folder(found.schema),
            (),
            tuple(primary.columns) if primary else (),
            tuple(tuple(key.columns) for key in unique),
            tuple(map(_foreign_key, self._all(_FOREIGN_KEYS, found.oid))),
            found.comment or "",
            schema=found.schema,
            primary_key_name=primary.name if primary else "",
            unique_key_names=tuple(key.name for key in unique),
            checks=tuple(Check(*check) for check in self._all(_CHECKS, found.oid)),
            triggers=tuple(Trigger(*trigger) for trigger in self._all(_TRIGGERS, found.oid)),
        )

    def _view(self, found: Any, declared: list[Declared]) -> View:
        ((query,),) = self._all("SELECT pg_get_viewdef(%s::oid)", found.oid)
        columns = tuple(replace(each.column, type=each.usual.cell.sql) for each in declared)
        return View(found.name, columns, query.strip().removesuffix(";"), found.comment or "", found.schema)

    def _add_loose_large_objects(self, taken: set[str]) -> None:
        """Those that no column holds may be known to the application by number, so they get a table."""
        relation = f"({' EXCEPT '.join([READABLE_LARGE_OBJECTS, *self._columns.large_objects])}) loose"
        if not self._all(f"SELECT 1 FROM {relation} LIMIT 1"):
            return
        name, schema = _LOOSE_OBJECTS, "public" if "public" in self._schemas else next(iter(self._schemas))
        while name in taken:
            name += "_"
        description = "PostgreSQL's large objects that are in no other table, with their numbers."
        table = Table(name, self._folder(schema), (), ("oid",), description=description, schema=schema)
        declared = [
            Declared(Column("oid", "", "bigint", nullable=False), "oid", "oid", -1),
            Declared(Column("content", "", "bytea", nullable=False), "oid", "large object", -1),
        ]
        self._tables.append(self._columns.table(table, relation, declared))
        self._notes.changed(
            f"{schema}.{name}", "This table was added, for the large objects that no column holds."
        )


def _has_rows(relation: Any) -> bool:
    """A materialized view is carried as a table, since its query may no longer give those rows."""
    return relation.kind != "v" and bool(relation.populated)


def _foreign_key(key: Any) -> ForeignKey:
    on_delete, on_update = _ACTIONS[key.confdeltype], _ACTIONS[key.confupdtype]
    match = "FULL" if key.confmatchtype == "f" else ""
    columns, referenced = tuple(key.columns), tuple(key.referenced)
    return ForeignKey(columns, key.parent, referenced, on_delete, on_update, key.schema, key.name, match)
