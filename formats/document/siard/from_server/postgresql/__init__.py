"""A PostgreSQL database, in one repeatable-read transaction that writes nothing."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from daitss.model import Refused

from ...digests import TableDigest
from ...servers.connections import connect_postgresql
from ...servers.urls import Address
from ...writing import Streamed
from ..source import BLOB, Carried, Notes, Source, SourceTable
from .catalog import LOCKABLE, Catalog
from .column_types import INLINE_BYTES, is_large_object
from .lenient import catalog_cursor, require_sound_names

_TRIES = 5
_BLOCK = 4 << 20
_BATCH_BYTES, _BATCH_ROWS = 16 << 20, 5000


@contextmanager
def snapshot(address: Address, notes: Notes) -> Iterator[Source]:
    with closing(connect_postgresql(address)) as connection:
        connection.set_session("REPEATABLE READ", readonly=True)
        require_sound_names(connection)
        _begin(connection)
        yield _Source(connection, notes)


def _begin(connection: Any) -> None:
    """TRUNCATE and ALTER TABLE ignore snapshots, so the tables are locked against them before ours is taken.

    The lock is the one that any SELECT takes, and holds up no INSERT, UPDATE or DELETE.
    """

    def lockable() -> list[str]:
        cursor.execute(LOCKABLE)
        return [name for (name,) in cursor]

    with connection.cursor() as cursor:
        for _ in range(_TRIES):
            tables = lockable()
            connection.rollback()
            if tables:
                cursor.execute(f"LOCK TABLE {', '.join(tables)} IN ACCESS SHARE MODE")
            if set(lockable()) <= set(tables):
                return
    raise Refused("Tables keep being created in the database. Export it at a quieter time.")


class _Source:
    def __init__(self, connection: Any, notes: Notes) -> None:
        self._connection = connection
        self.password: str = connection.info.password or ""
        with catalog_cursor(connection) as cursor:
            self.database, self.tables = Catalog(cursor, notes).read()

    def digest(self, table: SourceTable) -> TableDigest:
        with self._connection.cursor() as cursor:
            cursor.execute(table.digest_query)
            return TableDigest(*(int(number or 0) for number in cursor.fetchone()))

    def rows(self, table: SourceTable) -> Generator[Sequence[Any], None, None]:
        """A large value is left out of its row, which says instead where it can be fetched in blocks."""
        large = [
            place for place, size in enumerate(table.largest) if size > INLINE_BYTES and _is_lob(table, place)
        ]
        values, places = [column.value for column in table.columns], []
        for place in large:
            column = table.columns[place]
            values[place] = f"CASE WHEN {column.size} <= {INLINE_BYTES} THEN {column.value} END"
            places.append(f"CASE WHEN {column.size} > {INLINE_BYTES} THEN {_locator(table, place)} END")
        widest = sum(INLINE_BYTES if n in large else size + 64 for n, size in enumerate(table.largest))
        with self._connection.cursor("rows") as cursor:
            cursor.itersize = max(1, min(_BATCH_ROWS, _BATCH_BYTES // widest))
            cursor.execute(
                f"SELECT {', '.join(values)}, ARRAY[{', '.join(places)}]::text[] FROM {table.relation}"
            )
            for *row, locators in cursor:
                for place, locator in zip(large, locators, strict=True):
                    if locator:
                        row[place] = Streamed(self._blocks(table, table.columns[place], locator))
                yield row

    def _blocks(self, table: SourceTable, column: Carried, locator: str) -> Iterator[bytes]:
        if is_large_object(column):
            yield from self._large_object(int(locator))
            return
        relation, place = locator.split()
        data = column.value if column.cell is BLOB else f"convert_to({column.value}, 'UTF8')"
        with self._connection.cursor("blocks") as cursor:
            # Joining it to nothing has the server unpack it once, and not again for each block.
            cursor.execute(
                f"SELECT substring(whole FROM generate_series(1, length(whole), {_BLOCK}) FOR {_BLOCK}) "
                f"FROM (SELECT {data} || ''::bytea AS whole FROM {table.relation} "
                f"WHERE tableoid = {int(relation)} AND ctid = '{place}' OFFSET 0) one"
            )
            while found := cursor.fetchone():
                yield bytes(found[0])

    def _large_object(self, number: int) -> Iterator[bytes]:
        with closing(self._connection.lobject(number, "rb")) as stream:
            while block := stream.read(_BLOCK):
                yield block


def _is_lob(table: SourceTable, place: int) -> bool:
    return table.columns[place].cell.sql in ("CLOB", "BLOB", "XML")


def _locator(table: SourceTable, place: int) -> str:
    column = table.columns[place]
    return (
        f"{column.value.removeprefix('lo_get')}::text"
        if is_large_object(column)
        else "tableoid || ' ' || ctid"
    )
