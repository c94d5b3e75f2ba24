"""Reads the catalogs of an SQL_ASCII database, whose comments and definitions may hold any bytes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from psycopg2 import extensions
from psycopg2.extras import NamedTupleCursor

from daitss.model import Refused

from ...escapes import with_stray_bytes_read
from .other_objects import OWN_SCHEMA

_NAMES = f"""
SELECT concat_ws('.', nspname, relname, attname) AS name FROM pg_namespace n
LEFT JOIN pg_class c ON relnamespace = n.oid AND relkind IN ('r', 'p', 'm', 'v')
LEFT JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 WHERE {OWN_SCHEMA}
"""


@contextmanager
def catalog_cursor(connection: Any) -> Iterator[Any]:
    """Its rows are named tuples. In their text, a byte that is not UTF-8 is a lone surrogate."""
    with connection.cursor(cursor_factory=NamedTupleCursor) as cursor:
        if connection.get_parameter_status("server_encoding") != "SQL_ASCII":
            yield cursor
            return
        # The server then sends its bytes unchecked. The driver is not told, and still sends UTF-8.
        cursor.execute("SET client_encoding = SQL_ASCII")
        yield _Lenient(cursor)
        cursor.execute("SET client_encoding = UTF8")


def require_sound_names(connection: Any) -> None:
    """The rows are asked for in UTF-8, in which a name with other bytes cannot be written."""
    with connection, catalog_cursor(connection) as cursor:
        cursor.execute(_NAMES)
        for (name,) in cursor:
            if (read := with_stray_bytes_read(name)) != name:
                raise Refused(f"The name {read} is not in UTF-8. Rename it, and export again.")


class _Lenient:
    def __init__(self, cursor: Any) -> None:
        self._cursor, self.connection, self.execute = cursor, cursor.connection, cursor.execute
        for caster in (extensions.BYTES, extensions.BYTESARRAY):
            extensions.register_type(caster, cursor)

    def __iter__(self) -> Iterator[Any]:
        return (row._make(map(_decoded, row)) for row in self._cursor)

    def fetchall(self) -> list[Any]:
        return list(self)

    def fetchone(self) -> Any:
        return next(iter(self), None)


def _decoded(value: object) -> object:
    if isinstance(value, list):
        return list(map(_decoded, value))
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else value
