"""Decides what each table, column and key of a SIARD file becomes in the target, and says what changes."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from daitss.model import Problem, Refused

from ..metadata import PRODUCER, Column, Database, ForeignKey, Table, View, plain_name
from ..reading import LargeObject, Reader
from ..servers.connections import quoted
from .names import Namespace, stated_name
from .survey import Needs, survey
from .values import TEXTS, Family

Loaded = str | bytes | LargeObject | None
"""Text is in its normal form. A binary column may be given text, which stands for its UTF-8."""
Rows = Callable[[], Iterator[list[Loaded]]]
_NUMBERED = re.compile(r"(?i)\Anextval\(|AS IDENTITY$|AUTO_INCREMENT$")
_ACTIONS = ("CASCADE", "SET NULL", "SET DEFAULT", "RESTRICT", "NO ACTION")


@dataclass(frozen=True)
class Choice:
    """A column's type in the target. It is made of our own words and of numbers, never of the file's text."""

    family: Family
    sql: str
    change: str = ""
    is_provisional: bool = False
    """Whether the column gets its own type once it is loaded."""


@dataclass(frozen=True)
class TargetColumn:
    source: Column
    name: str
    family: Family
    type: str
    required: bool

    @property
    def sql(self) -> str:
        return quoted(self.name)


@dataclass(frozen=True)
class Relation:
    schema: str
    """Empty in a database that has none."""
    name: str
    subject: str
    """What the file calls it, for messages."""

    @property
    def sql(self) -> str:
        return ".".join(quoted(part) for part in (self.schema, self.name) if part)


@dataclass(frozen=True)
class TargetTable(Relation):
    source: Table
    columns: tuple[TargetColumn, ...]

    def listed(self, names: Sequence[str]) -> str:
        """These columns in SQL. Raises LookupError if one is not the table's."""
        loosely = {plain_name(column.source.name): column for column in self.columns}
        exactly = {column.source.name: column for column in self.columns}
        if not names:
            raise LookupError
        return ", ".join((exactly.get(name) or loosely[plain_name(name)]).sql for name in names)


@dataclass(frozen=True)
class TargetView(Relation):
    source: View
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    database: Database
    tables: tuple[TargetTable, ...]
    views: tuple[TargetView, ...]

    def parent(self, table: TargetTable, key: ForeignKey) -> TargetTable:
        """Raises LookupError if the file lacks it."""
        named = [each for each in self.tables if plain_name(each.source.name) == plain_name(key.table)]
        schema = plain_name(key.schema or table.source.schema)
        is_alone = len(self.database.schemas) == 1 and self.database.producer != PRODUCER
        near = [each for each in named if is_alone or plain_name(each.source.schema) == schema]
        parent = max(
            near,
            key=lambda each: (each.source.name == key.table, each.source.schema == key.schema),
            default=None,
        )
        if parent is None:
            raise LookupError
        return parent

    def foreign_key(self, table: TargetTable, key: ForeignKey) -> str:
        """Its SQL. Raises LookupError if the file lacks its table or a column."""
        parent = self.parent(table, key)
        events = (("DELETE", key.on_delete.strip().upper()), ("UPDATE", key.on_update.strip().upper()))
        return (
            f"FOREIGN KEY ({table.listed(key.columns)}) "
            f"REFERENCES {parent.sql} ({parent.listed(key.referenced)})"
            + (" MATCH FULL" if key.match.strip() == "FULL" else "")
            + "".join(f" ON {event} {action}" for event, action in events if action in _ACTIONS)
        )


class Target(Protocol):
    """An empty database, inside the one transaction that loads it."""

    def place(self, database: Database, schema: str, name: str) -> tuple[str, str]:
        """The schema and name for a table or view."""

    def column_names(self) -> Namespace: ...

    def choose(self, database: Database, column: Column, needs: Needs) -> Choice: ...

    def load(self, plan: Plan, table: TargetTable, rows: Rows) -> None:
        """Make the table and fill it. Each call of `rows` begins them again."""

    def finish(self, plan: Plan) -> int:
        """Add the keys, views and the rest. Returns how many views were made."""

    def read_back(self, table: TargetTable) -> Iterable[Sequence[str | None]]:
        """Text and binary values as their SHA-256, and the others as text."""


def make_plan(reader: Reader, target: Target, warnings: list[Problem]) -> Plan:
    database, tables, views = reader.database, [], []

    def placed(relation: Table | View) -> tuple[str, str, str]:
        schema, name = stated_name(database, relation.schema), stated_name(database, relation.name)
        place = target.place(database, schema, name)
        _note_name(warnings, f"{schema}.{name}", name, place[1])
        return *place, f"{schema}.{name}"

    if len({table.folder for table in database.tables}) < len(database.tables):
        raise Refused(
            "The file is not valid: several tables have the same folder. Ask its maker for a sound one."
        )
    for table in database.tables:
        if not table.columns:
            raise Refused(
                f"The file is not valid: {table.name} has no columns. Ask its maker for a sound one."
            )
        schema, name, subject = placed(table)
        tables.append(
            TargetTable(
                schema, name, subject, table, tuple(_columns(reader, target, table, subject, warnings))
            )
        )
        warnings += [_not_run(f"{subject}.{trigger.name}", "trigger") for trigger in table.triggers]
    for view in database.views:
        names = target.column_names()
        columns = tuple(names.claim(stated_name(database, column.name)) for column in view.columns)
        views.append(TargetView(*placed(view), view, columns))
    for each in database.schemas:
        warnings += [_not_run(f"{each.name}.{routine.name}", "routine") for routine in each.routines]
    return Plan(database, tuple(tables), tuple(views))


def _columns(
    reader: Reader, target: Target, table: Table, subject: str, warnings: list[Problem]
) -> Iterator[TargetColumn]:
    names = target.column_names()
    for column, needs in zip(table.columns, survey(reader, table), strict=True):
        wanted = stated_name(reader.database, column.name)
        name, where = names.claim(wanted), f"{subject}.{wanted}"
        _note_name(warnings, where, wanted, name)
        choice = target.choose(reader.database, column, needs)
        if change := choice.change or _untyped(column, needs, choice):
            warnings.append(Problem("type-changed", change, where))
        if needs.has_nulls and not column.nullable:
            warnings.append(not_restored(where, "NOT NULL", "some of its rows have no value."))
        yield TargetColumn(
            column, name, choice.family, choice.sql, not column.nullable and not needs.has_nulls
        )


def _untyped(column: Column, needs: Needs, choice: Choice) -> str:
    if needs.type.name or choice.is_provisional or choice.family not in TEXTS:
        return ""
    if stated := column.type or column.base_type:
        return f"It is of the type {stated[:60]}, and is loaded as text."
    return "It is an array or a structure, and each value is loaded as a list in JSON."


def is_numbered(column: Column) -> bool:
    """Whether the source gave each new row the next number."""
    return any(map(_NUMBERED.search, (column.default, column.original_type)))


def as_text(needs: Needs, why: str) -> Choice:
    return Choice(
        Family.TEXT, "TEXT", f"It is loaded as text, since {needs.type.name} here cannot hold {why}."
    )


def not_restored(subject: str, what: str, why: str) -> Problem:
    return Problem("not-restored", f"Its {what} is not restored: {why}", subject)


def _not_run(subject: str, kind: str) -> Problem:
    return Problem("not-restored", f"A {kind} is a program, so it is left in the file.", subject)


def _note_name(warnings: list[Problem], subject: str, wanted: str, given: str) -> None:
    if given != wanted:
        message = f"It is called {quoted(given)}, since its own name is taken or not allowed here."
        warnings.append(Problem("renamed", message, subject))
