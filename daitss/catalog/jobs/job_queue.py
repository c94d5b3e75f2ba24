"""The queue of jobs. Postgres holds every job and lease; the broker only carries wake-ups."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Executable,
    Interval,
    bindparam,
    delete,
    exists,
    func,
    insert,
    select,
    text,
    update,
)

from daitss.catalog.connection import Session, announce
from daitss.catalog.tables import DELAYED, jobs
from daitss.model import printable

from .shared_state import RESTORING


class JobState(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    HELD = "held"
    DONE = "done"
    FAILED = "failed"


class LeaseLost(Exception):
    """Another worker has this job now. Stop, and change nothing."""


@dataclass(frozen=True)
class Job:
    """A row of the jobs table."""

    id: int
    step: str
    queue: str
    state: str
    ieid: str | None
    account: str
    parent: int | None
    """For a batch, the job that it is a part of."""
    background: bool
    """Whether it gives way to all other jobs."""
    started: bool
    """Whether it has its package to itself. That lasts through retries and holds, until it finishes."""
    journal_json: Mapping[str, object]
    """Read it through a class of `jobs.journal`, as in `DepositJournal.of(job)`."""
    failures: int
    """Tries that raised an exception."""
    crashes: int
    """Tries whose lease ran out."""
    lease: str
    """The token of the worker that claimed it last."""
    cause: str
    """Why it is held or waits for another try, as a code."""
    message: str
    created: datetime
    finished: datetime | None


COLUMNS = [jobs.c[field.name.removesuffix("_json")] for field in fields(Job)]

# A job may be taken when it is due (a running one is due when its lease has ended), no other job has begun
# on its package, background work is below its cap, and no restore is unfinished. Work that is held for an
# outage may have let go of its package. It then holds up only later requests of its own kind.
_CLAIMABLE = f"""
    j.state IN ('waiting', 'running') AND j.due <= now()
    AND NOT EXISTS (SELECT FROM marks WHERE name = '{RESTORING}' AND value <> 'false')
    AND (j.started OR j.ieid IS NULL OR NOT EXISTS (
        SELECT FROM jobs o WHERE o.ieid = j.ieid AND o.finished IS NULL AND (o.started OR (
            o.state = 'held' AND o.step = j.step AND o.id < j.id AND NOT o.background))))
    AND j.background <= (SELECT count(*) < :background FROM jobs b
                         WHERE b.state = 'running' AND b.background AND b.due > now())
"""
_ACCOUNTS = "(SELECT code FROM accounts UNION ALL SELECT '') a"
# Claims are made one at a time, or two workers could each start a different job on one package. A claim
# need not reach the disk: if Postgres loses it, the worker's next change raises LeaseLost.
_TAKE = f"""
    SET LOCAL synchronous_commit = off;
    SELECT pg_advisory_xact_lock(hashtext('claim'));
    UPDATE jobs SET state = 'running', started = true, lease = :lease, due = clock_timestamp() + :seconds,
                    crashes = crashes + (state = 'running')::int
    WHERE id = (SELECT id FROM jobs WHERE id = ({{choice}}) AND state IN ('waiting', 'running')
                AND due <= now() FOR UPDATE SKIP LOCKED)
    RETURNING {", ".join(column.name for column in COLUMNS)}
"""
# Each account offers its oldest job, and the one with the fewest running goes first, so no backlog starves
# another account.
_NEXT = text(
    _TAKE.format(
        choice=f"""
    SELECT oldest.id FROM {_ACCOUNTS}, LATERAL (
        SELECT id, background FROM jobs j WHERE j.queue = :queue AND j.account = a.code AND {_CLAIMABLE}
        ORDER BY background, id LIMIT 1) oldest
    ORDER BY oldest.background,
             (SELECT count(*) FROM jobs r WHERE r.state = 'running' AND r.account = a.code), random()
    LIMIT 1"""
    )
)
_NEXT_CHILD = text(
    _TAKE.format(
        choice="SELECT min(id) FROM jobs WHERE parent = :parent AND state IN ('waiting', 'running') "
        "AND due <= now()"
    )
)
_DUE = text(f"""
    SELECT q.name, (SELECT count(*) FROM (
        SELECT FROM jobs j WHERE j.queue = q.name AND {_CLAIMABLE} LIMIT :most) due)
    FROM unnest(CAST(:queues AS text[])) q(name)
""")


def add(
    session: Session,
    step: str,
    queue: str,
    journal: Mapping[str, Any] | None = None,
    *,
    ieid: str | None = None,
    account: str = "",
    background: bool = False,
    delay: timedelta | None = None,
) -> int:
    """Queue a job, to start no sooner than `delay`. `account` must be empty or an existing account's."""
    row = {"step": step, "queue": queue, "ieid": ieid, "account": account, "background": background}
    announce(session)
    new = insert(jobs).values(due=func.now() + delay) if delay else insert(jobs)
    added: int = session.execute(
        new.returning(jobs.c.id), {**row, "journal": dict(journal or {})}
    ).scalar_one()
    return added


def replace_children(session: Session, parent: Job, step: str, journals: Sequence[Mapping[str, Any]]) -> None:
    """Offer parts of a job to other workers, in place of any offered before."""
    session.execute(delete(jobs).where(jobs.c.parent == parent.id))
    if journals:
        same = {
            "step": step,
            "queue": parent.queue,
            "account": parent.account,
            "background": parent.background,
        }
        session.execute(insert(jobs), [{**same, "parent": parent.id, "journal": each} for each in journals])
        announce(session)


def _take(session: Session, statement: Any, seconds: float, **choice: object) -> Job | None:
    lease = {"lease": os.urandom(8).hex(), "seconds": timedelta(seconds=seconds)}
    row = session.execute(statement, {**lease, **choice}).first()
    return Job(*row) if row else None


def claim(session: Session, queue: str, seconds: float, background: int) -> Job | None:
    return _take(session, _NEXT, seconds, queue=queue, background=background)


def claim_child(session: Session, parent: Job, seconds: float) -> Job | None:
    return _take(session, _NEXT_CHILD, seconds, parent=parent.id)


def due(session: Session, queues: Sequence[str], background: int, most: int) -> dict[str, int]:
    """How many jobs in each queue could start now, counting no further than `most`."""
    rows = session.execute(_DUE, {"queues": list(queues), "background": background, "most": most})
    return {row[0]: row[1] for row in rows}


# The columns to set come with each call.
_CHANGE = (
    update(jobs)
    .where(jobs.c.id == bindparam("job"), jobs.c.lease == bindparam("held"), jobs.c.state == JobState.RUNNING)
    .returning(*COLUMNS)
)
_CHANGE_UNTIL = _CHANGE.values(due=func.clock_timestamp() + bindparam("wait", type_=Interval))
_FINISH = _CHANGE.values(finished=func.now())


def _change(session: Session, job: Job, statement: Executable = _CHANGE, **values: object) -> Job:
    """Every change by a worker passes here, so that one whose lease has gone can commit nothing.

    The update also locks the row until the transaction ends, so no other worker can claim the job between
    this check and the commit.
    """
    row = session.execute(statement, {"job": job.id, "held": job.lease, **values}).first()
    if row is None:
        raise LeaseLost(f"job {job.id} has passed to another worker")
    return Job(*row)


def renew(session: Session, job: Job, seconds: float) -> None:
    session.execute(text("SET LOCAL synchronous_commit = off"))
    _change(session, job, _CHANGE_UNTIL, wait=timedelta(seconds=seconds))


def lock(session: Session, job: Job) -> None:
    """Raise `LeaseLost`, or else keep every other worker from the job until the transaction ends."""
    _change(session, job, step=job.step)


def record_progress(session: Session, job: Job, step: str, entries: Mapping[str, Any]) -> Job:
    """Record progress and keep the job: after a crash it resumes at `step`, with these entries."""
    return _change(session, job, step=step, journal={**job.journal_json, **entries})


def release(session: Session, job: Job, after: float = 0, **values: Any) -> None:
    """Hand the job back, to start again after so many seconds."""
    _change(session, job, _CHANGE_UNTIL, state=JobState.WAITING, wait=timedelta(seconds=after), **values)
    announce(session)


def hold(session: Session, job: Job, cause: str, message: str, keep_package: bool = True) -> None:
    """While a job is held, `due` is when that began."""
    held = {"state": JobState.HELD, "cause": cause, "message": printable(message), "started": keep_package}
    _change(session, job, _CHANGE_UNTIL, wait=timedelta(), **held)
    announce(session)


def finish(session: Session, job: Job, refusal: str = "") -> None:
    state = JobState.FAILED if refusal else JobState.DONE
    _change(session, job, _FINISH, state=state, cause="", message=printable(refusal))
    announce(session)


def resume(session: Session, job: Job, step: str, entries: Mapping[str, Any], failures: int = 0) -> bool:
    """Let a held job go on at `step`. False if it is no longer held."""
    afresh = {"state": JobState.WAITING, "failures": failures, "crashes": 0, "due": func.now(), "step": step}
    held = (jobs.c.id == job.id) & (jobs.c.state == JobState.HELD)
    announce(session)
    return bool(
        session.execute(
            update(jobs).where(held).values(**afresh, journal={**job.journal_json, **entries})
        ).rowcount
    )


def try_again_now(session: Session, job_id: int) -> None:
    """Forget a waiting job's failures, and end its wait. A delayed start is never brought forward."""
    waiting = (jobs.c.id == job_id) & (jobs.c.state == JobState.WAITING) & ~DELAYED
    session.execute(update(jobs).where(waiting).values(failures=0, due=func.now()))
    announce(session)


def delayed_until(session: Session, job_id: int) -> datetime | None:
    """When a job may start, if that time is still to come."""
    due: datetime | None = session.scalar(select(jobs.c.due).where(jobs.c.id == job_id, DELAYED))
    return due


def cancel(session: Session, job_id: int) -> bool:
    """End a job that has not begun. False if it has."""
    unbegun = (jobs.c.id == job_id) & ~jobs.c.started & jobs.c.finished.is_(None)
    ended = {"state": JobState.FAILED, "finished": func.now(), "message": "The request was cancelled."}
    announce(session)
    return bool(session.execute(update(jobs).where(unbegun).values(**ended)).rowcount)


def _where(session: Session, *conditions: ColumnElement[bool]) -> list[Job]:
    return [Job(*row) for row in session.execute(select(*COLUMNS).where(*conditions).order_by(jobs.c.id))]


def by_id(session: Session, ids: Collection[int]) -> list[Job]:
    return _where(session, jobs.c.id.in_(ids))


def unfinished(session: Session, *, ieid: str | None = None, steps: Collection[str] = ()) -> list[Job]:
    conditions: list[ColumnElement[bool]] = [jobs.c.finished.is_(None), jobs.c.parent.is_(None)]
    if ieid:
        conditions.append(jobs.c.ieid == ieid)
    if steps:
        conditions.append(jobs.c.step.in_(steps))
    return _where(session, *conditions)


def of_package(session: Session, ieid: str) -> list[Job]:
    return _where(session, jobs.c.ieid == ieid)


def held(session: Session) -> list[Job]:
    return _where(session, jobs.c.finished.is_(None), jobs.c.state == JobState.HELD)


def held_with_age(session: Session, causes: Collection[str]) -> list[tuple[Job, timedelta]]:
    age = func.clock_timestamp().op("-", return_type=Interval)(jobs.c.due)
    wanted = (jobs.c.finished.is_(None), jobs.c.state == JobState.HELD, jobs.c.cause.in_(causes))
    rows = session.execute(select(age, *COLUMNS).where(*wanted).order_by(jobs.c.id))
    return [(Job(*row[1:]), row[0]) for row in rows]


def end_waits_beyond(session: Session, longest: timedelta) -> None:
    """Undo what a clock that was ahead did to jobs: no lease or retry is as long as `longest`."""
    open_, horizon = jobs.c.state.in_([JobState.WAITING, JobState.RUNNING]), func.now() + longest
    session.execute(update(jobs).where(open_, jobs.c.started, jobs.c.due > horizon).values(due=func.now()))
    # A start may be delayed on purpose, so such a job waits its whole delay again.
    delay = jobs.c.due.op("-", return_type=Interval)(jobs.c.created)
    unbegun = update(jobs).where(open_, ~jobs.c.started, jobs.c.created > horizon)
    session.execute(unbegun.values(created=func.now(), due=func.now() + delay))


def children_left(session: Session, parent: Job) -> int:
    left = select(func.count()).where(jobs.c.parent == parent.id, jobs.c.finished.is_(None))
    return session.execute(left).scalar_one()


def any_ended_within(session: Session, age: timedelta) -> bool:
    """Of the jobs on packages."""
    return bool(
        session.scalar(select(exists().where(jobs.c.finished > func.now() - age, jobs.c.ieid.is_not(None))))
    )


def forget_finished(session: Session, age: timedelta) -> None:
    session.execute(delete(jobs).where(jobs.c.finished < func.now() - age))


def first_of(session: Session, ieids: Collection[str]) -> list[int]:
    """The id of each package's own deposit. An update of it may have been queued earlier still."""
    own = jobs.c.journal["workspace"].astext == jobs.c.ieid
    return list(session.scalars(select(jobs.c.id).where(jobs.c.ieid.in_(ieids), own)))
