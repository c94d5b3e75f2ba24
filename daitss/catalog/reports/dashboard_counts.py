"""The counts behind the dashboard and the metrics. `accounts` limits each; None means all."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Column, ColumnElement, Date, cast, func, select, true

from daitss.catalog.connection import Session
from daitss.catalog.jobs.job_queue import JobState
from daitss.catalog.requests.withdrawals import RequestState
from daitss.catalog.tables import DELAYED, HIERARCHY, jobs, outbox, packages, withdrawals
from daitss.model import State

Accounts = Collection[str] | None


@dataclass(frozen=True)
class Amount:
    packages: int = 0
    files: int = 0
    bytes: int = 0


@dataclass(frozen=True)
class Backlog:
    """One queue's unfinished jobs."""

    waiting: int = 0
    running: int = 0
    held: int = 0
    oldest: datetime | None = None
    """When the oldest that is waiting or running was made."""


@dataclass(frozen=True)
class Day:
    date: date
    archived: int = 0
    rejected: int = 0
    bytes: int = 0


def _among(account: Column[str], accounts: Accounts) -> ColumnElement[bool]:
    return true() if accounts is None else account.in_(accounts)


def by_state(session: Session, accounts: Accounts) -> dict[State, Amount]:
    table = packages.c
    wanted = select(table.state, func.count(), func.sum(table.file_count), func.sum(table.bytes))
    wanted = wanted.where(table.state != HIERARCHY, _among(table.account, accounts))
    rows = session.execute(wanted.group_by(table.state))
    return dict.fromkeys(State, Amount()) | {State(state): Amount(*map(int, sums)) for state, *sums in rows}


def by_day(session: Session, accounts: Accounts, since: datetime) -> dict[date, Day]:
    table, day = packages.c, cast(packages.c.time, Date)
    archived = table.state.in_([State.ARCHIVED, State.WITHDRAWN])
    rejected = table.state == State.REJECTED
    size = func.coalesce(func.sum(table.bytes).filter(archived), 0)
    wanted = select(day, func.count().filter(archived), func.count().filter(rejected), size)
    rows = session.execute(wanted.where(_among(table.account, accounts), table.time >= since).group_by(day))
    return {each: Day(each, *map(int, sums)) for each, *sums in rows}


def backlogs(session: Session, accounts: Accounts) -> dict[str, Backlog]:
    table = jobs.c
    counts = (
        func.count().filter(table.state == state).label(state) for state in ("waiting", "running", "held")
    )
    oldest = func.min(table.created).filter(table.state != JobState.HELD).label("oldest")
    wanted = select(table.queue, *counts, oldest)
    unfinished = (table.finished.is_(None), table.parent.is_(None), ~DELAYED, _among(table.account, accounts))
    rows = session.execute(wanted.where(*unfinished).group_by(table.queue))
    return {row.queue: Backlog(row.waiting, row.running, row.held, row.oldest) for row in rows}


def open_rejects(session: Session, accounts: Accounts) -> int:
    table = packages.c
    untriaged = (table.state == State.REJECTED, table.disposition == "", _among(table.account, accounts))
    return session.execute(select(func.count()).where(*untriaged)).scalar_one()


def awaiting_approval(session: Session, accounts: Accounts) -> int:
    table = withdrawals.c
    requested = (table.state == RequestState.REQUESTED, _among(table.account, accounts))
    return session.execute(select(func.count()).where(*requested)).scalar_one()


def unsent_mail(session: Session) -> tuple[int, int]:
    """The messages in the outbox, and those of them that have failed to leave."""
    messages, failing = session.execute(
        select(func.count(), func.count().filter(outbox.c.failures > 0))
    ).one()
    return messages, failing
