"""Tries each addition to the loaded tables by itself, so that one that fails is only a warning."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg2

from daitss.model import Problem

from ...servers.connections import reason
from ..planning import not_restored
from ..sql_text import Unusable


@contextmanager
def trial(cursor: Any) -> Iterator[None]:
    """If the block fails it is undone, and raises Unusable."""
    cursor.execute("SAVEPOINT trial")
    try:
        yield
    except (psycopg2.DatabaseError, LookupError, Unusable) as error:
        if cursor.connection.closed:
            raise
        cursor.execute("ROLLBACK TO trial; RELEASE trial")
        is_lacking = isinstance(error, LookupError)
        raise Unusable(
            "it names a table or column that the file lacks." if is_lacking else reason(error)
        ) from None
    cursor.execute("RELEASE trial")


@contextmanager
def attempt(cursor: Any, warnings: list[Problem], subject: str, what: str) -> Iterator[None]:
    try:
        with trial(cursor):
            yield
    except Unusable as why:
        warnings.append(not_restored(subject, what, str(why)))
