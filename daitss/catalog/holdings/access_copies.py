"""The index of the cache of access copies, which is also the queue of those that are yet to be made."""

import os
from collections.abc import Collection, Sequence
from dataclasses import asdict, astuple, dataclass
from datetime import timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Index,
    Integer,
    Row,
    Table,
    Text,
    delete,
    func,
    select,
    text,
    tuple_,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.connection import Session, advisory_lock
from daitss.catalog.tables import Time, column, metadata, text_column
from daitss.model import printable

# No foreign key leads to `packages`, since checking one would wait for whoever has locked the package.
access_copies = Table(
    "access_copies",
    metadata,
    Column("ieid", Text, primary_key=True),
    Column("file_id", Text, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("edition", Text, primary_key=True),
    column("token", Text),
    column("account", Text),
    column("lane", Text),
    column("state", Text, "'preparing'"),
    column("tries", Integer, "0"),
    column("pages", Integer, "0"),
    text_column("note"),
    column("bytes", BigInteger, "0"),
    column("used", Time, "now()"),
    # When one that failed may be asked for again.
    Column("retry", Time),
    Index("access_copies_by_token", "token", unique=True),
    Index("access_copies_to_make", "lane", postgresql_where=text("state = 'preparing'")),
    info={"cache": True},
)
_c = access_copies.c
_KEY = tuple_(_c.ieid, _c.file_id, _c.part, _c.edition)
_BETWEEN_TOUCHES = timedelta(seconds=1)


class CopyState(StrEnum):
    PREPARING = "preparing"
    READY = "ready"
    FAILED = "failed"


@dataclass(frozen=True)
class Key:
    ieid: str
    file_id: str
    part: int
    edition: str
    """Stands for the source's bytes and the viewer's version, so that a copy of others is never served."""


@dataclass(frozen=True)
class Entry:
    key: Key
    token: str
    """Names its folder. It is new each time the copy is asked for, so a late maker finds its entry gone."""
    state: CopyState
    tries: int
    pages: int
    note: str
    """What the copy leaves out, or why it failed."""


@dataclass(frozen=True)
class Usage:
    bytes: int
    ready: int
    preparing: int
    failed: int


def _entry(row: Row[Any]) -> Entry:
    key = Key(row.ieid, row.file_id, row.part, row.edition)
    return Entry(key, row.token, CopyState(row.state), row.tries, row.pages, row.note)


def _unlocked(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    """Rows that another transaction has are passed over, so that no two can wait for each other."""
    return _c.token.in_(select(_c.token).where(*conditions).with_for_update(skip_locked=True))


def lock(session: Session) -> None:
    """Whoever adds a folder to the cache or removes one holds this, so that rows and folders agree."""
    advisory_lock(session, "access copies")


def ask_for(session: Session, account: str, lanes: dict[Key, str]) -> dict[Key, Entry]:
    """The entries of these copies, which count as used. Those that there are not yet join their lanes."""
    if not lanes:
        return {}
    asked = _KEY.in_([astuple(key) for key in lanes])
    session.execute(delete(access_copies).where(_unlocked(asked, _c.retry < func.now())))
    stale = _unlocked(asked, _c.used < func.now() - _BETWEEN_TOUCHES)
    session.execute(update(access_copies).where(stale).values(used=func.now()))
    found = _entries(session, asked)
    if new := sorted((key for key in lanes if key not in found), key=astuple):
        rows = [
            {**asdict(key), "token": os.urandom(12).hex(), "account": account, "lane": lanes[key]}
            for key in new
        ]
        session.execute(insert(access_copies).on_conflict_do_nothing(), rows)
        found = _entries(session, asked)
    return found


def _entries(session: Session, condition: ColumnElement[bool]) -> dict[Key, Entry]:
    return {each.key: each for each in map(_entry, session.execute(select(access_copies).where(condition)))}


def by_token(session: Session, token: str) -> Entry | None:
    return next(iter(_entries(session, _c.token == token).values()), None)


def busy_lanes(session: Session) -> list[str]:
    return list(session.scalars(select(_c.lane).where(_c.state == CopyState.PREPARING).distinct()))


def next_in(session: Session, lane: str, most: int) -> list[Entry]:
    """Some of one package. What was asked for last comes first, since someone is still waiting for it."""
    waiting = select(access_copies).where(_c.state == CopyState.PREPARING, _c.lane == lane)
    waiting = waiting.order_by(_c.part == 0, _c.used.desc(), _c.part, func.length(_c.file_id), _c.file_id)
    found = [_entry(row) for row in session.execute(waiting.limit(most))]
    return [each for each in found if each.key.ieid == found[0].key.ieid]


def begin(session: Session, token: str) -> bool:
    """Count a try, if the copy is still wanted."""
    waiting = update(access_copies).where(_c.token == token, _c.state == CopyState.PREPARING)
    return bool(session.execute(waiting.values(tries=_c.tries + 1)).rowcount)


def finish(session: Session, token: str, size: int, pages: int, note: str, retry: timedelta | None) -> bool:
    """With `retry`, it failed. False if it is no longer wanted, or another maker came first."""
    waiting = update(access_copies).where(_c.token == token, _c.state == CopyState.PREPARING)
    done = waiting.values(
        state=CopyState.FAILED if retry else CopyState.READY,
        bytes=size,
        pages=pages,
        note=printable(note),
        used=func.now(),
        retry=retry and func.now() + retry,
    )
    return bool(session.execute(done).rowcount)


def remove(session: Session, tokens: Collection[str]) -> None:
    session.execute(delete(access_copies).where(_c.token.in_(tokens)))


def remove_package(session: Session, ieid: str) -> None:
    session.execute(delete(access_copies).where(_c.ieid == ieid))


def remove_failed(session: Session, ieid: str | None = None) -> None:
    """Of this package, or of all."""
    own = [_c.ieid == ieid] if ieid else []
    session.execute(delete(access_copies).where(_unlocked(_c.state == CopyState.FAILED, *own)))


def remove_beyond(session: Session, most_bytes: int) -> list[tuple[str, str]]:
    """Keep the most recently used that fit. Returns the IEID and token of each of the others."""
    if usage(session).bytes <= most_bytes:
        return []
    so_far = func.sum(_c.bytes).over(order_by=(_c.used.desc(), _c.token)).label("so_far")
    ranked = select(_c.token, so_far).where(_c.state != CopyState.PREPARING).subquery()
    beyond = _c.token.in_(select(ranked.c.token).where(ranked.c.so_far > most_bytes))
    gone = session.execute(delete(access_copies).where(beyond).returning(_c.ieid, _c.token))
    return [(row.ieid, row.token) for row in gone]


def tokens_of(session: Session, ieid: str) -> Sequence[str]:
    return session.scalars(select(_c.token).where(_c.ieid == ieid, _c.state == CopyState.READY)).all()


def packages_of(session: Session, accounts: Collection[str] | None = None) -> Sequence[str]:
    return session.scalars(select(_c.ieid).where(*_of(accounts)).distinct()).all()


def usage(session: Session, accounts: Collection[str] | None = None) -> Usage:
    states = (CopyState.READY, CopyState.PREPARING, CopyState.FAILED)
    counts = (func.count().filter(_c.state == state) for state in states)
    totals = select(func.coalesce(func.sum(_c.bytes), 0), *counts).where(*_of(accounts))
    return Usage(*map(int, session.execute(totals).one()))


def _of(accounts: Collection[str] | None) -> list[ColumnElement[bool]]:
    return [] if accounts is None else [_c.account.in_(accounts)]
