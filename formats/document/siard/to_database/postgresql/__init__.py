"""An empty PostgreSQL database as the target of a restore."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from daitss.model import Problem, Refused

from ...from_server.postgresql.other_objects import OWN_SCHEMA, is_of_no_extension
from ...metadata import Column, Database
from ...servers.connections import connect_postgresql, quoted
from ...servers.urls import Address
from ..names import Namespace, stated_name
from ..planning import Choice, Plan, Rows, Target, TargetColumn, TargetTable
from ..survey import Needs
from ..values import HASHED, Family
from .column_types import choose, is_large_object
from .copying import CopyData
from .finishing import Finisher
from .meanings import Meanings

_NAME_BYTES = 63
_OWN = f"(SELECT oid FROM pg_namespace WHERE {OWN_SCHEMA})"
_OCCUPANTS = f"""
SELECT relname FROM pg_class c WHERE relnamespace IN {_OWN} AND relkind NOT IN ('i', 'I')
    AND {is_of_no_extension("c.oid", "pg_class")}
UNION ALL SELECT proname FROM pg_proc p WHERE pronamespace IN {_OWN}
    AND {is_of_no_extension("p.oid", "pg_proc")}
UNION ALL SELECT 'large objects' FROM pg_largeobject_metadata LIMIT 1
"""
# Any number will do, so long as every restore uses the same one.
_RESTORE_LOCK = 0x5349415244


@contextmanager
def empty_database(address: Address, warnings: list[Problem]) -> Iterator[Target]:
    """It is all one transaction, so however this process ends, the server keeps all or nothing."""
    with closing(connect_postgresql(address)) as connection, connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [_RESTORE_LOCK])
        if not cursor.fetchone()[0]:
            raise Refused("Another restore into this database is under way.")
        cursor.execute(_OCCUPANTS)
        if found := cursor.fetchone():
            raise Refused(f"The database is not empty: it has {found[0]}. Make a new one with `createdb`.")
        yield _Target(cursor, warnings)
        connection.commit()


class _Target:
    def __init__(self, cursor: Any, warnings: list[Problem]) -> None:
        self._cursor, self._warnings = cursor, warnings
        self._schema_names = Namespace(_NAME_BYTES, False, r"pg_|information_schema$")
        self._schemas: dict[str, str] = {}
        self._relations: dict[str, Namespace] = defaultdict(lambda: Namespace(_NAME_BYTES, False))

    def place(self, database: Database, schema: str, name: str) -> tuple[str, str]:
        home = self._schema(database, schema)
        return home, self._relations[home].claim(name)

    def _schema(self, database: Database, stated: str) -> str:
        """The only schema of another kind of database stands for the database itself, and becomes public."""
        if stated not in self._schemas:
            is_alone = len(database.schemas) == 1 and "postgres" not in database.product.lower()
            name = self._schemas[stated] = "public" if is_alone else self._schema_names.claim(stated)
            if name != stated and not is_alone:
                message = f"It is called {quoted(name)}, since its own name is not allowed here."
                self._warnings.append(Problem("renamed", message, stated))
            self._cursor.execute("SELECT FROM pg_namespace WHERE nspname = %s", [name])
            if not self._cursor.rowcount:
                self._cursor.execute(f"CREATE SCHEMA {quoted(name)}")
        return self._schemas[stated]

    def column_names(self) -> Namespace:
        return Namespace(_NAME_BYTES, False, r"(tableoid|[xc]min|[xc]max|ctid)$")

    def choose(self, database: Database, column: Column, needs: Needs) -> Choice:
        return choose(database, column, needs)

    def load(self, plan: Plan, table: TargetTable, rows: Rows) -> None:
        columns = (f"{each.sql} {each.type}{' NOT NULL' if each.required else ''}" for each in table.columns)
        self._cursor.execute(f"CREATE TABLE {table.sql} ({', '.join(columns)})")
        self._cursor.copy_expert(f"COPY {table.sql} FROM STDIN", CopyData(table, rows()))

    def finish(self, plan: Plan) -> int:
        self._plan, schemas = plan, plan.database.schemas
        names = [self._schema(plan.database, stated_name(plan.database, each.name)) for each in schemas]
        meanings = Meanings(self._cursor, plan, names, self._warnings)
        finisher = Finisher(self._cursor, plan, self._relations, meanings, self._warnings)
        for schema, name in zip(schemas, names, strict=True):
            finisher.comment(f"SCHEMA {quoted(name)}", schema.description, schema.name)
        own = quoted(self._cursor.connection.info.dbname)
        finisher.comment(f"DATABASE {own}", plan.database.description, plan.database.name)
        return finisher.finish()

    def read_back(self, table: TargetTable) -> Iterator[Sequence[str | None]]:
        with self._cursor.connection.cursor("loaded") as cursor:
            cursor.execute(f"SELECT {', '.join(map(self._read, table.columns))} FROM ONLY {table.sql}")
            yield from cursor

    def _read(self, column: TargetColumn) -> str:
        c = column.sql
        if column.family not in HASHED:
            return f"{c}::text"
        if column.family is Family.BINARY:
            data = f"lo_get({c})" if is_large_object(self._plan.database, column) else c
        else:
            data = f"convert_to({f'{c}::text' if column.family is Family.CHAR else f'concat({c})'}, 'UTF8')"
        return f"CASE WHEN {c} IS NOT NULL THEN encode(sha256({data}), 'hex') END"
