"""A new or empty SQLite file as the target of a restore."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from daitss.model import Problem, Refused

from ...metadata import Column, Database, Table, View
from ...servers.connections import quoted, reason
from ...servers.urls import Address, Engine
from ..doubts import all_traits, doubts
from ..names import Namespace, stated_name, writable
from ..planning import (
    Choice,
    Plan,
    Rows,
    Target,
    TargetColumn,
    TargetTable,
    TargetView,
    is_numbered,
    not_restored,
)
from ..references import unmatched
from ..sql_text import Translator, Unusable, make_views
from ..survey import Needs
from .column_types import choose, reader_for, writer_for
from .vetting import vet, vet_definition

_NAME_BYTES = 1 << 16
_LACKING = "it names a table or column that the file lacks."


@contextmanager
def empty_database(address: Address, warnings: list[Problem]) -> Iterator[Target]:
    """One transaction, so after a crash SQLite's journal makes the file empty again."""
    path = Path(address.database)
    is_new = not path.exists()
    if not path.parent.is_dir():
        raise Refused(f"There is no folder {path.parent}. Make it first.")
    try:
        with closing(sqlite3.connect(path, isolation_level=None, cached_statements=0)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            if found := connection.execute("SELECT name FROM sqlite_master").fetchone():
                raise Refused(f"The database is not empty: it has {found[0]}. Name a new file.")
            yield _Target(connection, warnings)
            connection.execute("COMMIT")
    except BaseException:
        with suppress(OSError):
            if is_new and not path.stat().st_size:
                path.unlink()
        raise


class _Target:
    def __init__(self, connection: sqlite3.Connection, warnings: list[Problem]) -> None:
        self._connection, self._warnings = connection, warnings
        self._names = Namespace(_NAME_BYTES, True, "sqlite_")
        self._translator: Translator | None = None

    def place(self, database: Database, schema: str, name: str) -> tuple[str, str]:
        """SQLite has no schemas, so a name that two of them share gets its schema's before it."""
        relations: list[Table | View] = [*database.tables, *database.views]
        homes = {
            each.schema for each in relations if stated_name(database, each.name).lower() == name.lower()
        }
        return "", self._names.claim(f"{schema}_{name}" if len(homes) > 1 and schema != "public" else name)

    def column_names(self) -> Namespace:
        return Namespace(_NAME_BYTES, True)

    def choose(self, database: Database, column: Column, needs: Needs) -> Choice:
        return choose(column, needs)

    def _translating(self, plan: Plan) -> Translator:
        self._translator = self._translator or Translator(plan, Engine.SQLITE)
        return self._translator

    def load(self, plan: Plan, table: TargetTable, rows: Rows) -> None:
        """A constraint cannot be added later, so one that the rows break costs another loading."""
        columns = [self._column(plan, table, column) for column in table.columns]
        constraints, writers = (
            dict(self._constraints(plan, table)),
            [writer_for(each) for each in table.columns],
        )
        while True:
            body = ",\n  ".join([*columns, *constraints.values()])
            self._connection.execute(
                f"CREATE TABLE {table.sql} ({_comment(table.source.description)}\n  {body}\n)"
            )
            try:
                self._connection.executemany(
                    f"INSERT INTO {table.sql} VALUES ({', '.join('?' * len(columns))})",
                    (
                        [v if v is None else write(v) for write, v in zip(writers, row, strict=True)]
                        for row in rows()
                    ),
                )
            except sqlite3.IntegrityError as error:
                is_check = error.sqlite_errorcode == sqlite3.SQLITE_CONSTRAINT_CHECK
                broken = f"check {str(error).partition(': ')[2]}" if is_check else "primary key"
                if not constraints.pop(broken, None):
                    raise
                self._warnings.append(not_restored(table.subject, broken, "some of its rows break it."))
                self._connection.execute(f"DROP TABLE {table.sql}")
            else:
                return

    def _column(self, plan: Plan, table: TargetTable, column: TargetColumn) -> str:
        # SQLite would put a number in place of NULL in a key of exactly this type.
        is_key = len(table.source.primary_key) == 1
        kind = "INT" if column.type == "INTEGER" and is_key and not column.required else column.type
        sql = f"{column.sql} {kind}{' NOT NULL' if column.required else ''}"
        if is_numbered(column.source):
            # SQLite numbers such a key by itself.
            if kind != "INTEGER" or table.source.primary_key != (column.source.name,):
                why = "SQLite has no sequences."
                self._warnings.append(not_restored(f"{table.subject}.{column.name}", "numbering", why))
        elif column.source.default.strip():
            try:
                default = self._translating(plan).default(column)
                vet_definition("c", f"d DEFAULT ({default})", default)
                sql += f" DEFAULT ({default})"
            except Unusable as why:
                self._warnings.append(not_restored(f"{table.subject}.{column.name}", "default", str(why)))
        return sql + _comment(column.source.description)

    def _constraints(self, plan: Plan, table: TargetTable) -> Iterator[tuple[str, str]]:
        """What a message calls each, and its SQL."""
        source, names = table.source, self.column_names()
        if source.primary_key:
            with self._attempt(table, "primary key"):
                yield "primary key", f"PRIMARY KEY ({table.listed(source.primary_key)})"
        for number, key in enumerate(source.foreign_keys):
            with self._attempt(table, f"foreign key to {key.table}"):
                yield f"foreign key {number}", plan.foreign_key(table, key)
        for check in source.checks:
            name = names.claim(stated_name(plan.database, check.name))
            with self._attempt(table, f"check {name}"):
                condition = self._translating(plan).expression(check.condition)
                vet_definition(
                    ", ".join(each.sql for each in table.columns), f"CHECK ({condition})", condition
                )
                yield f"check {name}", f"CONSTRAINT {quoted(name)} CHECK ({condition})"

    @contextmanager
    def _attempt(self, table: TargetTable, what: str) -> Iterator[None]:
        try:
            yield
        except (Unusable, LookupError, sqlite3.IntegrityError) as error:
            why = _LACKING if isinstance(error, LookupError) else reason(error)
            self._warnings.append(not_restored(table.subject, what, why))

    def finish(self, plan: Plan) -> int:
        for table in plan.tables:
            for columns in (key for key in table.source.unique_keys if key != table.source.primary_key):
                with self._attempt(table, f"key on {', '.join(columns)}"):
                    name = quoted(self._names.claim("_".join([table.name, *columns, "key"])))
                    self._connection.execute(
                        f"CREATE UNIQUE INDEX {name} ON {table.sql} ({table.listed(columns)})"
                    )
        for table in plan.tables:
            self._check_references(plan, table)
        own = {each.name for each in (*plan.tables, *plan.views)}
        views = make_views(
            plan,
            self._translating(plan),
            lambda view, query: self._make_view(view, query, own),
            self._warnings,
        )
        self._warnings += doubts(plan, views, list(all_traits(plan)))
        return len(views)

    def _check_references(self, plan: Plan, table: TargetTable) -> None:
        try:
            is_broken = any(self._connection.execute(f"PRAGMA foreign_key_check({table.sql})"))
        except sqlite3.OperationalError as error:
            message = f"Its foreign keys cannot be checked: {reason(error)}"
            self._warnings.append(Problem("broken-references", message, table.subject))
            return
        for key in table.source.foreign_keys if is_broken else ():
            # Such a key was not made, and has its warning.
            with suppress(LookupError):
                self._warnings += unmatched(plan, table, key, self._connection.execute)

    def _make_view(self, view: TargetView, query: str, own: set[str]) -> None:
        columns = f"({', '.join(map(quoted, view.columns))})" if view.columns else ""
        try:
            self._connection.execute(
                f"CREATE VIEW {view.sql} {columns}{_comment(view.source.description)} AS {query}"
            )
            vet(self._connection, f"SELECT * FROM {view.sql}", own)
        except (sqlite3.OperationalError, sqlite3.ProgrammingError, Unusable) as error:
            self._connection.execute(f"DROP VIEW IF EXISTS {view.sql}")
            raise Unusable(reason(error)) from None

    def read_back(self, table: TargetTable) -> Iterator[Sequence[str | None]]:
        readers = [reader_for(column) for column in table.columns]
        for row in self._connection.execute(f"SELECT * FROM {table.sql}"):
            yield [None if value is None else read(value) for read, value in zip(readers, row, strict=True)]


def _comment(text: str) -> str:
    """SQLite has no comments on objects, but keeps those in the SQL that made them."""
    return f" /* {writable(text).replace('*/', '* /')} */" if text else ""
