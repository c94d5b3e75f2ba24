"""The connections that hold a MariaDB database still."""

import re
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, Self

import pymysql

from daitss.model import Problem

from ..source import Notes
from .column_types import name_in_sql

_TABLES = """
SELECT table_name, t.engine, transactions FROM information_schema.tables t
LEFT JOIN information_schema.engines e ON e.engine = t.engine
WHERE table_schema = DATABASE() AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED')
"""
_DENIED = (1044, 1142, 1143)
_NO_SUCH_TABLE = 1146
_GRANT = re.compile(r"GRANT (.*?) ON (\*|`(?:[^`]|``)*`)\.\* TO ")


class Session:
    """A snapshot covers only the tables that have transactions. The others, such as MyISAM's, are locked
    against writers before it is taken, and so are of the same moment.

    Beginning a transaction would drop those locks, so they are a second connection's. The locked tables are
    read through that one too: any other would have to wait behind a writer who is waiting for the lock.
    """

    def __init__(self, connect: Callable[[], Any], notes: Notes) -> None:
        self._connect, self._notes, self._closing = connect, notes, ExitStack()
        self._locked: dict[str, Any] = {}

    def __enter__(self) -> Self:
        with ExitStack() as closing:
            self._main = closing.enter_context(self._connect())
            self.name: str = self.all("SELECT DATABASE()")[0][0]
            listed = self.all(_TABLES)
            self.unreadable = {name for name, _, _ in listed if not self._may_read(name)}
            why = "The user has no permission to read this table, or some of its columns."
            withheld = {f"{self.name}.{name}": why for name in sorted(self.unreadable)}
            if not self._may_read_any_table():
                withheld[self.name] = (
                    "The user lacks SELECT on the whole database, so it may have tables that cannot be seen."
                )
            self._notes.withheld(withheld)
            self._note_unseen()
            self._main.rollback()
            readable = [each for each in listed if each[0] not in self.unreadable]
            if unsafe := {name: engine for name, engine, transactions in readable if transactions != "YES"}:
                self._lock(closing.enter_context(self._connect()), unsafe)
            self.all("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            self.all("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")
            # A table that a transaction has touched cannot be altered or truncated until that ends.
            for name, _, _ in readable:
                self._may_read(name)
            self._closing = closing.pop_all()
        return self

    def __exit__(self, *raised: object) -> None:
        with suppress(pymysql.Error):
            self._closing.close()

    def connection_for(self, table: str) -> Any:
        return self._locked.get(table, self._main)

    def all(self, query: str, table: str = "") -> list[tuple[Any, ...]]:
        """Its values are text or None. `table` is the one whose rows it reads, if any."""
        with self.connection_for(table).cursor() as cursor:
            cursor.execute(query)
            return [
                tuple(None if value is None else value.decode(errors="replace") for value in row)
                for row in cursor
            ]

    def _may_read(self, table: str) -> bool:
        try:
            self.all(f"SELECT * FROM {name_in_sql(table)} LIMIT 0", table)
        except pymysql.Error as error:
            if error.args[0] not in _DENIED:
                raise
            return False
        return True

    def _may_read_any_table(self) -> bool:
        """Only such a user is told that a table does not exist, by their own grant or by a role's."""
        try:
            return self._may_read(f"absent_{uuid.uuid4().hex}")
        except pymysql.ProgrammingError as error:
            if error.args[0] != _NO_SUCH_TABLE:
                raise
            return True

    def _lock(self, connection: Any, engines: dict[str, str]) -> None:
        try:
            connection.query("LOCK TABLES " + ", ".join(f"{name_in_sql(name)} READ" for name in engines))
        except pymysql.Error as error:
            if error.args[0] not in _DENIED:
                raise
            result = "and the user may not lock it, so it may be of a later moment. Grant LOCK TABLES."
        else:
            self._locked = dict.fromkeys(engines, connection)
            result = "so it was locked to be of the same moment as the others. Its writers had to wait."
        self._notes.warnings += [
            Problem(
                "no-transactions",
                f"Its engine, {engine}, has no transactions, {result}",
                f"{self.name}.{name}",
            )
            for name, engine in engines.items()
        ]

    def _note_unseen(self) -> None:
        """The server does not even list what a user has no privilege for."""
        held: set[str] = set()
        for (grant,) in self.all("SHOW GRANTS"):
            if (found := _GRANT.match(grant)) and (found[2] == "*" or _covers(found[2][1:-1], self.name)):
                held.update(found[1].split(", "))
        kinds = {"TRIGGER": "triggers", "EVENT": "events", "EXECUTE": "routines"}
        if "ALL PRIVILEGES" not in held and (lacking := [each for each in kinds if each not in held]):
            self._notes.left_out(
                self.name,
                f"The user lacks {', '.join(lacking)} on the whole database, so it may have "
                f"{', '.join(kinds[each] for each in lacking)} that could not be seen.",
            )


def _covers(pattern: str, name: str) -> bool:
    """A grant names its databases as LIKE does."""
    wild = {"%": ".*", "_": "."}
    parts = re.findall(r"\\?.", pattern.replace("``", "`"))
    return bool(re.fullmatch("".join(wild.get(part) or re.escape(part[-1]) for part in parts), name))
