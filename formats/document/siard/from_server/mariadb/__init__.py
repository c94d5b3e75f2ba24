"""A MariaDB or MySQL database, in one consistent snapshot that writes nothing."""

import pickle
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from tempfile import TemporaryFile
from typing import Any

from pymysql.cursors import SSCursor

from ...digests import TableDigest
from ...servers.connections import connect_mariadb
from ...servers.urls import Address
from ...writing import Streamed
from ..source import BLOB, Notes, Source, SourceTable
from .catalog import Catalog
from .column_types import name_in_sql
from .session import Session

_ROW_BYTES = 16 << 20
_BLOCK = 8 << 20
_EXACT_KEYS = ("SMALLINT", "INTEGER", "BIGINT", "DECIMAL", "CHAR", "VARCHAR", "DATE", "TIMESTAMP", "BLOB")


@contextmanager
def snapshot(address: Address, notes: Notes) -> Iterator[Source]:
    with Session(lambda: connect_mariadb(address), notes) as session:
        yield _Source(session, notes)


class _Source:
    def __init__(self, session: Session, notes: Notes) -> None:
        self._session = session
        self.password: str = session.connection_for("").password.decode(errors="surrogateescape")
        self.database, self.tables = Catalog(session, notes).read()

    def digest(self, table: SourceTable) -> TableDigest:
        (found,) = self._session.all(table.digest_query, table=table.table.name)
        return TableDigest(*(int(number or 0) for number in found))

    def rows(self, table: SourceTable) -> Generator[Sequence[Any], None, None]:
        """A large value is left out of its row, which has instead the condition that finds it."""
        most = _ROW_BYTES // max(1, sum(size > 1 << 16 for size in table.largest))
        most = max(most, 1 << 16)
        large = [place for place, size in enumerate(table.largest) if size > most]
        values = [column.value for column in table.columns]
        for place in large:
            column = table.columns[place]
            values[place] = f"IF({column.size} <= {most}, {column.value}, NULL)"
            values.append(f"IF({column.size} > {most}, MD5({column.value}), NULL)")
        rows = self._selected(table, f"SELECT {', '.join(values)} FROM {table.relation}")
        texts = [place for place, column in enumerate(table.columns) if column.cell is not BLOB]
        width = len(table.columns)
        for found in _spooled(rows) if large else rows:
            row = list(found[:width])
            for place in texts:
                if row[place] is not None:
                    row[place] = row[place].decode(errors="surrogatepass")
            for place, md5 in zip(large, found[width:], strict=True):
                if md5:
                    row[place] = Streamed(self._blocks(table, place, self._finding(table, place, row, md5)))
            yield row

    def _selected(self, table: SourceTable, query: str) -> Iterator[Sequence[Any]]:
        with self._session.connection_for(table.table.name).cursor(SSCursor) as cursor:
            cursor.execute(query)
            yield from cursor

    def _finding(self, table: SourceTable, place: int, row: Sequence[Any], md5: bytes) -> str:
        """By the primary key, or else by digest, which has the server read the value again for each block."""
        connection = self._session.connection_for(table.table.name)
        key = [n for n, column in enumerate(table.table.columns) if column.name in table.table.primary_key]
        are_exact = (
            table.columns[n].cell.sql.startswith(_EXACT_KEYS) and not table.columns[n].change for n in key
        )
        if key and all(are_exact):
            names = [name_in_sql(column.name) for column in table.table.columns]
            literals = {
                n: f"X'{row[n].hex()}'" if isinstance(row[n], bytes) else connection.escape(row[n])
                for n in key
            }
            return " AND ".join(f"{names[n]} = {literals[n]}" for n in key)
        return f"MD5({table.columns[place].value}) = '{md5.decode()}'"

    def _blocks(self, table: SourceTable, place: int, condition: str) -> Iterator[bytes]:
        column = table.columns[place]
        # Text is cut by characters, which take up to four bytes.
        step = _BLOCK if column.cell is BLOB else _BLOCK // 4
        with self._session.connection_for(table.table.name).cursor() as cursor:
            for start in count(1, step):
                cursor.execute(
                    f"SELECT SUBSTRING({column.value}, {start}, {step}) FROM {table.relation} "
                    f"WHERE {condition} LIMIT 1"
                )
                if not (found := cursor.fetchone()) or not found[0]:
                    return
                yield found[0]


def _spooled(rows: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
    """A connection answers one query at a time, so rows wait on disk while large values are read."""
    with TemporaryFile() as spool:
        for row in rows:
            pickle.dump(row, spool)
        end = spool.tell()
        spool.seek(0)
        while spool.tell() < end:
            yield pickle.load(spool)
