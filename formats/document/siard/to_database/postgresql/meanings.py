"""Gives our own export's tables back their types, collations and inheritance, and notes what it cannot."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import groupby
from typing import Any

from daitss.model import Problem

from ...from_server.postgresql.traits import LOCALE
from ...servers.connections import quoted
from ...traits import ColumnTraits, Traits, UninheritedCheck
from ..doubts import Loss, doubts
from ..names import writable
from ..planning import Plan, TargetColumn, TargetTable, TargetView, not_restored
from ..values import TEXTS, Family
from .column_types import is_built_in, is_large_object, lost_type, original_type
from .trials import attempt

_TYPE = (
    "SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = %s::regclass AND attname = %s"
)


def _name(*parts: str) -> str:
    return ".".join(quoted(writable(part)) for part in parts)


def _literal(text: str) -> str:
    return quoted(writable(text), "'")


def _plain_locale(name: str) -> str:
    return name.lower().replace("utf-8", "utf8").replace("posix", "c")


class Meanings:
    """Making it makes the enumerations and collations."""

    def __init__(self, cursor: Any, plan: Plan, schemas: Collection[str], warnings: list[Problem]) -> None:
        self._cursor, self._plan, self._warnings = cursor, plan, warnings
        self._attempt = partial(attempt, cursor, warnings)
        self._traits = plan.database.traits or Traits("", (), (), (), (), ())
        self._columns = {(each.schema, each.table, each.name): each for each in self._traits.columns}
        self._losses: list[Loss] = []
        self.enumerations: set[str] = set()
        """As PostgreSQL prints their names."""
        for (schema, name), labels in groupby(self._traits.labels, lambda label: (label.schema, label.type)):
            if schema in schemas:
                with self._attempt(f"{schema}.{name}", "enumeration"):
                    listed = ", ".join(_literal(label.text) for label in labels)
                    cursor.execute(f"CREATE TYPE {_name(schema, name)} AS ENUM ({listed})")
                    self.enumerations.add(self._one("SELECT %s::regtype::text", _name(schema, name)))
        for each in self._traits.collations:
            if each.schema in schemas:
                with self._attempt(f"{each.schema}.{each.name}", "collation"):
                    cursor.execute(
                        f"CREATE COLLATION {_name(each.schema, each.name)} ("
                        f"provider = {_literal(each.provider)}, locale = {_literal(each.locale)}, "
                        f"deterministic = {each.deterministic == 'true'})"
                    )

    def _one(self, query: str, *values: str) -> str:
        self._cursor.execute(query, values or None)
        return str(self._cursor.fetchone()[0])

    def retype(self, table: TargetTable, column: TargetColumn) -> None:
        database, c, subject = self._plan.database, column.sql, f"{table.subject}.{column.name}"
        traits = self._columns.get((table.source.schema, table.source.name, column.source.name))
        alter, wanted = f"ALTER TABLE {table.sql} ALTER {c} TYPE", original_type(database, column)
        if is_large_object(database, column):
            self._cursor.execute(f"{alter} oid USING lo_from_bytea(0, {c})")
            return
        if traits and column.family is not Family.BINARY and self._can_be_named(traits.type):
            wanted = traits.type
        if wanted and wanted != self._one(_TYPE, table.sql, column.name):
            with self._attempt(subject, f"type {wanted}"):
                self._cursor.execute(f"{alter} {wanted} USING {c}::{wanted}")
        kind = self._one(_TYPE, table.sql, column.name)
        if (lost := lost_type(database, column)) and lost != kind:
            self._warnings.append(not_restored(subject, f"type {lost}", f"it is loaded as {kind}."))
        if traits and traits.type != kind:
            self._lose(traits, f"the type {traits.type}", traits.type if "." in traits.type else "")
        if traits and traits.collation:
            is_made = False
            with self._attempt(subject, f"collation {traits.collation}"):
                self._cursor.execute(
                    f"{alter} {kind} COLLATE {_name(traits.collation_schema, traits.collation)}"
                )
                is_made = True
            if not is_made:
                self._lose(traits, f"the collation {traits.collation}")

    def _can_be_named(self, kind: str) -> bool:
        return is_built_in(kind) or kind.removesuffix("[]") in self.enumerations

    def _lose(self, column: ColumnTraits, what: str, kind: str = "") -> None:
        self._losses.append(Loss(column.table, column.name, f"{what} of {column.table}.{column.name}", kind))

    def is_uninherited(self, table: TargetTable, check: str) -> bool:
        return (
            UninheritedCheck(table.source.schema, table.source.name, check) in self._traits.uninherited_checks
        )

    def inherit(self) -> None:
        """A child must have its parent's checks already."""
        tables = {(table.source.schema, table.source.name): table.sql for table in self._plan.tables}
        parents: dict[str, set[str]] = {}
        missing = []
        for each in self._traits.inheritances:
            parents.setdefault(each.table, set()).add(each.parent)
            missing.append(each)
            with self._attempt(f"{each.schema}.{each.table}", f"inheritance from {each.parent}"):
                child, parent = tables[each.schema, each.table], tables[each.parent_schema, each.parent]
                self._cursor.execute(f"ALTER TABLE {child} INHERIT {parent}")
                missing.pop()
        for each in missing:
            above = [each.parent]
            for name in above:
                above += sorted(parents.get(name, set()).difference(above))
            self._losses += [Loss(name, "", f"the rows of {each.table} in {name}") for name in above]

    def doubts(self, views: Collection[TargetView]) -> Iterator[Problem]:
        database = self._plan.database
        if database.traits:
            yield from doubts(self._plan, views, [*self._losses, *self._order_of_text()])
        elif "postgres" in database.product.lower():
            message = (
                "The file does not say what inheritance, enumerations or collations this view rested on. "
                "If there were any, it may give other answers here."
            )
            yield from (Problem("may-differ", message, view.subject) for view in views)

    def _order_of_text(self) -> Iterator[Loss]:
        if _plain_locale(here := self._one(LOCALE)) == _plain_locale(there := self._traits.locale):
            return
        what = f"the source's locale {there}, which orders text (this database was created with {here})"
        for table in self._plan.tables:
            for column in table.columns:
                traits = self._columns.get((table.source.schema, table.source.name, column.source.name))
                is_text = (
                    column.family in TEXTS and traits and traits.type.startswith(("text", "char", "bpchar"))
                )
                if is_text and traits and not traits.collation:
                    yield Loss(traits.table, traits.name, what)
