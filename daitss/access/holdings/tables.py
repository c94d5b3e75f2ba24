"""Browsing, searching and saving a database's tables, under the rules of `viewing.view`."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from daitss.access.actor import Actor, NotFound
from daitss.model import Refused
from daitss.plugin import Medium
from daitss.reports.wording import counted
from daitss.workflows.viewing.table_csv import as_csv
from daitss.workflows.viewing.tables import Elsewhere as Elsewhere
from daitss.workflows.viewing.tables import Filter, Large, Row, Table, Tables

from . import viewing
from .viewing import Shown

MOST_COUNTED = 1000


@dataclass(frozen=True)
class Database:
    """How a database's copy stands. Once it is ready, `outline` is what is known of it, without rows."""

    shown: Shown
    outline: Tables | None = None

    @property
    def is_preparing(self) -> bool:
        return self.shown.is_preparing


@dataclass(frozen=True)
class Rows:
    table: Table
    rows: list[Row]
    more: bool


@dataclass(frozen=True)
class Download:
    name: str
    blocks: Iterator[bytes]


def database(actor: Actor, ieid: str, file_id: str) -> Database:
    """It never waits. The other functions here take what it gives, within the same request."""
    shown = viewing.view(actor, ieid, file_id)
    if shown.medium not in (None, Medium.TABLES):
        raise NotFound("This file is not a database, so it has no tables.")
    return outlined(shown) if shown.path else Database(shown)


def outlined(shown: Shown) -> Database:
    """Of a copy that `viewing.view` found ready."""
    with closing(_opened(shown)) as outline:
        return Database(shown, outline)


def _opened(shown: Shown) -> Tables:
    if not shown.path:
        raise Refused(f"The file cannot be shown. {shown.note}")
    try:
        return Tables(shown.path)
    except FileNotFoundError:
        raise Refused("Its copy for viewing has just left the cache. Try again.") from None


def _table(found: Database, number: int) -> Table:
    if not found.outline:
        raise Refused(f"The file cannot be shown. {found.shown.note}")
    tables = found.outline.tables
    if not 0 < number <= len(tables):
        raise NotFound(f"There is no table {number:,}. The database has {counted(len(tables), 'table')}.")
    return tables[number - 1]


def _filter(table: Table, query: str, column: int) -> Filter:
    """Columns are counted from 1, and 0 is any."""
    if column > len(table.outline.columns):
        raise NotFound(f"There is no column {column:,}. The table has {len(table.outline.columns):,}.")
    return Filter.of(query, column - 1 if column else None)


def matches(found: Database, query: str) -> dict[int, int]:
    """By table's number, how many rows have the words. Counting stops once it is past `MOST_COUNTED`."""
    with closing(_opened(found.shown)) as copy:
        wanted = Filter.of(query)
        return {
            table.number: sum(1 for _ in islice(copy.rows(table, wanted), MOST_COUNTED + 1))
            for table in copy.tables
        }


def rows(found: Database, number: int, query: str, column: int, start: int, limit: int) -> Rows:
    table = _table(found, number)
    with closing(_opened(found.shown)) as copy:
        listed = list(islice(copy.rows(table, _filter(table, query, column), start), limit + 1))
    return Rows(table, listed[:limit], len(listed) > limit)


def csv(actor: Actor, found: Database, number: int, query: str, column: int) -> Download:
    table, holding = _table(found, number), found.shown.holding
    wanted = _filter(table, query, column)
    with actor.archive.transaction() as session:
        # By number, as the log outlasts a withdrawal.
        actor.log(
            session,
            "save table",
            holding.account,
            holding.ieid,
            f"file id {found.shown.file.id}, table {number}",
        )
    copy = _opened(found.shown)
    return Download(
        f"{table.outline.name}.csv", _closing(copy, as_csv(copy, table, copy.rows(table, wanted)))
    )


def value(found: Database, number: int, row: int, column: int) -> Download:
    """One cell's whole value: its bytes, or its text in UTF-8."""
    listed = rows(found, number, "", column, row - 1, 1)
    if not listed.rows or (cell := listed.rows[0].cells[column - 1]) is None:
        raise NotFound("That row has no such value.")
    if isinstance(cell, Elsewhere):
        raise NotFound(f"That value is in the file {cell.file}. Look for it among the package's files.")
    table = listed.table.outline
    is_binary = table.columns[column - 1].is_binary
    name = f"{table.name}-{row}-{table.columns[column - 1].name}.{'bin' if is_binary else 'txt'}"
    if isinstance(cell, Large):
        copy = _opened(found.shown)
        return Download(name, _closing(copy, copy.bytes_of(cell)))
    return Download(name, iter([bytes.fromhex(cell) if is_binary else cell.encode()]))


def _closing(copy: Tables, blocks: Iterator[bytes]) -> Iterator[bytes]:
    with closing(copy):
        yield from blocks
