"""Copies the whole database out as text and back in, with no program tied to the server's version."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import psycopg2
from sqlalchemy import MetaData, Table, delete, func, select, text

from daitss.model import Refused, State

from . import schema, tables
from .connection import Catalog, Session, advisory_lock
from .requests.withdrawals import RequestState, revoke_approvals
from .tables import batch_members, jobs, packages, withdrawals

_VERSIONS = "alembic_version"
Opener = Callable[[str], AbstractContextManager[IO[bytes]]]
"""Opens the stream that holds a table's rows."""


@dataclass(frozen=True)
class Layout:
    revision: str
    columns: Mapping[str, Sequence[str]]
    """By table."""


def dump(catalog: Catalog, opened: Opener) -> Layout:
    """Write every table but the caches as it was at one moment, whatever revision the database is at."""
    caches = {name for name, table in all_tables().tables.items() if table.info.get("cache")}
    with catalog.transaction() as session:
        session.execute(text("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"))
        columns = {}
        for table in (table for table in _tables(session) if table.name not in caches):
            columns[table.name] = [column.name for column in table.columns if column.computed is None]
            with opened(table.name) as rows:
                _copy(session, table.name, columns[table.name], "TO STDOUT", rows)
        return Layout(schema.revision_of(session) or "", columns)


def all_tables() -> MetaData:
    """Every table of this release. A module defines its own tables when it is imported."""
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        if ".migrations" not in module.name:
            import_module(module.name)
    return tables.metadata


def load(session: Session, layout: Layout, opened: Opener) -> None:
    """Replace the database with a dump, and migrate that to this release. Others' tables are left alone."""
    advisory_lock(session, "schema")
    metadata = all_tables()
    others = {table.name for table in _tables(session)}.difference(metadata.tables)
    for name in (*metadata.tables, _VERSIONS):
        session.execute(text(f"DROP TABLE IF EXISTS {_quoted(session, name)} CASCADE"))
    schema.migrate(session, layout.revision)
    for table in _tables(session):
        if table.name in layout.columns and table.name not in others:
            with opened(table.name) as rows:
                _copy(session, table.name, layout.columns[table.name], "FROM STDIN", rows)
            for column in table.columns:
                if column.identity:
                    sequence = func.pg_get_serial_sequence(table.name, column.name)
                    session.execute(select(func.setval(sequence, func.max(column))))
    schema.migrate(session, "head")


def drop_stale_work(session: Session) -> int:
    """Of a dump's work, keep only the requests that had not begun. Returns how many others there were.

    Work that had begun may have ended since, and doing it again could undo a version that was committed.
    A withdrawal may have been cancelled since, so it needs its approval again.
    """
    undecided = packages.c.state.in_([State.PENDING, State.HELD])
    approved = withdrawals.c.state == RequestState.APPROVED
    deposits = select(packages.c.ieid).where(undecided)
    # An update's job may have gone over to the package that it updates, but keeps the deposit's workspace.
    session.execute(
        delete(jobs).where(jobs.c.ieid.in_(deposits) | jobs.c.journal["workspace"].astext.in_(deposits))
    )
    session.execute(delete(batch_members).where(batch_members.c.ieid.in_(deposits)))
    session.execute(delete(packages).where(undecided))
    session.execute(delete(jobs).where(jobs.c.parent.is_not(None)))
    stale = jobs.c.started | jobs.c.id.in_(select(withdrawals.c.job).where(approved))
    dropped = session.execute(delete(jobs).where(jobs.c.finished.is_(None), stale).returning(jobs.c.account))
    requests = sum(bool(account) for account in dropped.scalars())
    revoke_approvals(session)
    return requests


def _tables(session: Session) -> list[Table]:
    """As the database has them, each after those that it refers to."""
    found = MetaData()
    found.reflect(session)
    return [table for table in found.sorted_tables if table.name != _VERSIONS]


def _quoted(session: Session, name: str) -> str:
    return session.dialect.identifier_preparer.quote_identifier(name)


def _copy(session: Session, table: str, columns: Sequence[str], direction: str, rows: IO[bytes]) -> None:
    listed = ", ".join(_quoted(session, column) for column in columns)
    driver: Any = session.connection.driver_connection
    try:
        with driver.cursor() as cursor:
            cursor.copy_expert(f"COPY {_quoted(session, table)} ({listed}) {direction}", rows, size=1 << 16)
    except (psycopg2.DataError, psycopg2.IntegrityError, psycopg2.ProgrammingError) as error:
        raise Refused(f"The table {table} could not be copied: {error.diag.message_primary}.") from error
