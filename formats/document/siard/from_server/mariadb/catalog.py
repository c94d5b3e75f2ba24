"""What information_schema says of a MariaDB or MySQL database, in SIARD's terms."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import pymysql

from ...metadata import Check, Column, Database, ForeignKey, Routine, Schema, Table, Trigger, View
from ...writing import VERSION
from ..source import Notes, SourceTable
from . import column_types as types
from .column_types import Declared, name_in_sql
from .session import Session

# Each of these begins with the table's name.
_TABLES = """
SELECT table_name, table_type, table_comment, create_options FROM information_schema.tables
WHERE table_schema = DATABASE() ORDER BY CAST(table_name AS BINARY)
"""
_COLUMNS = """
SELECT table_name, column_name, data_type, column_type, character_maximum_length, numeric_precision,
       numeric_scale, datetime_precision, character_set_name, is_nullable, column_default,
           column_comment, extra
FROM information_schema.columns WHERE table_schema = DATABASE() ORDER BY ordinal_position
"""
_INDEXES = """
SELECT table_name, index_name, non_unique, column_name FROM information_schema.statistics
WHERE table_schema = DATABASE() ORDER BY index_name, seq_in_index
"""
_VIEWS = "SELECT table_name, view_definition FROM information_schema.views WHERE table_schema = DATABASE()"
_TRIGGERS = """
SELECT event_object_table, trigger_name, action_timing, event_manipulation, action_statement
FROM information_schema.triggers WHERE trigger_schema = DATABASE() ORDER BY action_order
"""
_ROUTINES = """
SELECT specific_name, routine_name, routine_type, routine_comment FROM information_schema.routines
WHERE routine_schema = DATABASE() ORDER BY routine_name
"""
_EVENTS = "SELECT event_name FROM information_schema.events WHERE event_schema = DATABASE()"
# information_schema hides constraints from a user who may only SELECT, so they come from the table's SQL.
_NAME = r"`(?:[^`]|``)*`"
_NAMES = rf"\(({_NAME}(?:, ?{_NAME})*)\)"
_ACTION = "(CASCADE|RESTRICT|NO ACTION|SET NULL|SET DEFAULT)"
_FOREIGN_KEY = re.compile(
    rf"^  CONSTRAINT ({_NAME}) FOREIGN KEY {_NAMES} REFERENCES (?:({_NAME})\.)?({_NAME}) {_NAMES}"
    rf"(?: ON DELETE {_ACTION})?(?: ON UPDATE {_ACTION})?",
    re.MULTILINE,
)
_CHECK = re.compile(rf"^  CONSTRAINT ({_NAME}) CHECK \((.*)\),?$", re.MULTILINE)
_STRING = r"'(?:[^'\\\n]|\\.)*'"
_COLUMN_CHECK = re.compile(rf"^  ({_NAME}) (?:{_STRING}|{_NAME}|[^'`\n])*? CHECK \((.*)\),?$", re.MULTILINE)
# A table that stands for one on another server has that server's password here.
_CONNECTION = re.compile(rf"(?<=\s)(`?(?:CONNECTION|OPTION_LIST)`?=){_STRING}", re.IGNORECASE)
_DEFINER = re.compile(rf" DEFINER={_NAME}(@{_NAME})?")


class Catalog:
    def __init__(self, session: Session, notes: Notes) -> None:
        self._session, self._notes, self._name = session, notes, session.name
        self._columns, self._indexes, self._triggers = map(self._by_table, (_COLUMNS, _INDEXES, _TRIGGERS))
        version = session.all("SELECT VERSION()")[0][0]
        self._is_mariadb = "mariadb" in version.lower()
        self._product = f"{'MariaDB' if self._is_mariadb else 'MySQL'} {version}"

    def read(self) -> tuple[Database, list[SourceTable]]:
        tables: list[SourceTable] = []
        for name, kind, comment, options in self._session.all(_TABLES):
            subject = f"{self._name}.{name}"
            if kind == "SEQUENCE":
                self._notes.only_defined(subject, "sequence", self._created("SEQUENCE", name, 1))
            elif kind != "VIEW" and name not in self._session.unreadable:
                tables.append(self._table(name, f"content/schema0/table{len(tables)}", comment or ""))
                if kind == "SYSTEM VERSIONED":
                    self._notes.left_out(subject, "Only its current rows are kept, and not their history.")
                if "partitioned" in (options or ""):
                    self._notes.left_out(
                        subject, "SIARD has no partitions, so all its rows are in one table."
                    )
        for (name,) in self._session.all(_EVENTS):
            self._notes.only_defined(f"{self._name}.{name}", "event", self._created("EVENT", name, 3))
        schema = Schema(self._name, "schema0", "", tuple(self._routines()))
        views = tuple(self._views())
        return Database(VERSION, (), views, self._comment(), "", self._name, (schema,), self._product), tables

    def _comment(self) -> str:
        query = "SELECT schema_comment FROM information_schema.schemata WHERE schema_name = DATABASE()"
        try:
            return str(self._session.all(query)[0][0])
        except pymysql.OperationalError:
            # Only MariaDB 10.5 and later have such comments.
            return ""

    def _by_table(self, query: str) -> dict[str, list[Sequence[Any]]]:
        found: dict[str, list[Sequence[Any]]] = defaultdict(list)
        for table, *rest in self._session.all(query):
            found[table].append(rest)
        return found

    def _created(self, kind: str, name: str, place: int) -> str:
        """The statement that would make it again, which is at this place in the server's answer."""
        try:
            sql = self._session.all(f"SHOW CREATE {kind} {name_in_sql(name)}", name)[0][place]
        except pymysql.OperationalError:
            sql = None
        if not sql:
            self._notes.left_out(f"{self._name}.{name}", f"The user may not read this {kind.lower()}'s SQL.")
        return _CONNECTION.sub(r"\1'not kept'", _DEFINER.sub("", sql or "", 1))

    def _declared(self, table: str) -> Iterator[tuple[Declared, Column]]:
        for name, base, full, *sizes, charset, nullable, default, comment, extra in self._columns[table]:
            length, precision, scale, digits = (int(size or 0) for size in sizes)
            declared = Declared(name, base.lower(), full, length, precision, scale, digits, charset or "")
            original = f"{full} AUTO_INCREMENT" if "auto_increment" in extra else full
            default = self._default(default, extra)
            yield (
                declared,
                Column(name, types.carried(declared).cell.sql, original, nullable == "YES", default, comment),
            )

    def _default(self, stated: str | None, extra: str) -> str:
        """MariaDB gives SQL, and MySQL the bare value."""
        if stated is None or self._is_mariadb or "DEFAULT_GENERATED" in extra:
            return "" if stated in (None, "NULL") else str(stated)
        return "'" + stated.replace("\\", "\\\\").replace("'", "''") + "'"

    def _table(self, name: str, folder: str, comment: str) -> SourceTable:
        declared, columns = zip(*self._declared(name), strict=True)
        relation, chosen = name_in_sql(name), [types.carried(each) for each in declared]
        for place, has_misfits in enumerate(self._maxima(name, [how.misfit for how in chosen])):
            if has_misfits:
                chosen[place] = types.despite_misfits(declared[place], chosen[place])
            if chosen[place].change:
                self._notes.changed(f"{self._name}.{name}.{declared[place].name}", chosen[place].change)
        typed = tuple(replace(column, type=how.cell.sql) for column, how in zip(columns, chosen, strict=True))
        table = self._with_constraints(Table(name, folder, typed, description=comment, schema=self._name))
        largest = tuple(self._maxima(name, [how.size for how in chosen]))
        query = types.digest_query(relation, zip(declared, chosen, strict=True))
        return SourceTable(table, relation, tuple(chosen), largest, query)

    def _maxima(self, table: str, expressions: Sequence[str]) -> list[int]:
        """In one reading of the table. That of an empty expression is 0."""
        if not any(expressions):
            return [0] * len(expressions)
        listed = ", ".join(f"MAX({each})" if each else "0" for each in expressions)
        return [
            int(each or 0)
            for each in self._session.all(f"SELECT {listed} FROM {name_in_sql(table)}", table)[0]
        ]

    def _with_constraints(self, table: Table) -> Table:
        sql, names = self._created("TABLE", table.name, 1), {column.name for column in table.columns}
        self._notes.definitions.append((f"{self._name}.{table.name}", sql))
        unique, others = {}, []
        for index, group in groupby(self._indexes[table.name], key=lambda part: part[0]):
            _, repeats, columns = zip(*group, strict=True)
            # A versioned table's keys end in a column that is not listed, and that all current rows share.
            columns = tuple(name for name in columns if name in names or name != "row_end")
            if repeats[0] == "0" and names.issuperset(columns):
                unique[index] = columns
            else:
                others.append(f"the index {index}")
        extras = ((each[0], each[-1].upper()) for each in self._columns[table.name])
        others += [
            f"the formula of {name}" for name, extra in extras if re.search("ON UPDATE| GENERATED", extra)
        ]
        if others:
            why = f"SIARD has no place for {', '.join(others)}. The table's SQL is in other-definitions.sql."
            self._notes.left_out(f"{self._name}.{table.name}", why)
        primary = unique.pop("PRIMARY", ())
        checks = [*_COLUMN_CHECK.findall(sql), *_CHECK.findall(sql)]
        return replace(
            table,
            primary_key=primary,
            unique_keys=tuple(unique.values()),
            unique_key_names=tuple(unique),
            foreign_keys=tuple(self._foreign_keys(sql)),
            checks=tuple(Check(_names(name)[0], condition) for name, condition in checks),
            triggers=tuple(Trigger(*(part or "" for part in each)) for each in self._triggers[table.name]),
        )

    def _foreign_keys(self, sql: str) -> Iterator[ForeignKey]:
        for name, columns, schema, parent, referenced, *actions in _FOREIGN_KEY.findall(sql):
            on_delete, on_update = (action or "RESTRICT" for action in actions)
            home = _names(schema)[0] if schema else self._name
            yield ForeignKey(
                _names(columns),
                _names(parent)[0],
                _names(referenced),
                on_delete,
                on_update,
                home,
                _names(name)[0],
            )

    def _views(self) -> Iterator[View]:
        for name, query in sorted(self._session.all(_VIEWS)):
            subject, columns = f"{self._name}.{name}", tuple(column for _, column in self._declared(name))
            if not query:
                self._notes.left_out(subject, "The user may not read this view's query. Grant SHOW VIEW.")
            if columns:
                yield View(name, columns, query, "", self._name)
            else:
                self._notes.only_defined(
                    subject, "view, which does not work", f"CREATE VIEW {name_in_sql(name)} AS {query}"
                )

    def _routines(self) -> Iterator[Routine]:
        for specific, name, kind, comment in self._session.all(_ROUTINES):
            yield Routine(f"{specific} ({kind.lower()})", name, self._created(kind, name, 2), comment)


def _names(sql: str) -> tuple[str, ...]:
    return tuple(name[1:-1].replace("``", "`") for name in re.findall(_NAME, sql))
