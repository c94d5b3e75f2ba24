"""Deposits that are new versions of archived packages.

Such a deposit has an IEID and a row like any other while it is under way, and keeps them if it is rejected.
Once it is stored the row goes, and its IEID is only a receipt, which leads to the package that it updated.
"""

from collections.abc import Collection, Sequence

from sqlalchemy import BigInteger, cast, delete, exists, func, select, update
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.connection import Session, advisory_lock
from daitss.catalog.holdings.identifiers import has_identifier
from daitss.catalog.jobs.job_queue import COLUMNS, Job, JobState
from daitss.catalog.tables import files, jobs, packages, updates
from daitss.model import State, printable

_package, _update = packages.c, updates.c
_MOST_NAMED = 20


def enter(session: Session, receipt: str, job: int) -> None:
    """Note that a deposit means to update some package, which need not be known yet."""
    new = insert(updates).values(receipt=receipt, job=job)
    session.execute(new.on_conflict_do_update(index_elements=["receipt"], set_={"job": job}))


def reserve_ids(session: Session, receipt: str, ieid: str, count: int) -> int:
    """The first of `count` ids that no file of the package has had, and that no other update has reserved.

    Derivatives are named after their sources, so an update needs its ids long before it has the package to
    itself. A rejected one leaves a gap.
    """
    advisory_lock(session, f"update {ieid}")
    numbers = select(func.max(cast(files.c.id, BigInteger)) + 1).where(
        files.c.ieid == ieid, files.c.id.regexp_match("^[0-9]{1,18}$")
    )
    reserved = select(func.max(_update.next_id)).where(_update.ieid == ieid)
    first: int = max(session.scalar(numbers) or 1, session.scalar(reserved) or 1)
    session.execute(
        update(updates).where(_update.receipt == receipt).values(ieid=ieid, next_id=first + count)
    )
    return first


def complete(session: Session, receipt: str, ieid: str) -> None:
    """The deposit is now part of the package."""
    session.execute(update(updates).where(_update.receipt == receipt).values(ieid=ieid, stored=True))
    session.execute(delete(packages).where(_package.ieid == receipt, _package.version == 0))


def receipts_of(session: Session, ieid: str) -> list[str]:
    """Of the updates that have been stored."""
    return list(session.scalars(select(_update.receipt).where(_update.ieid == ieid, _update.stored)))


def rejected_of(session: Session, ieid: str) -> list[str]:
    """The IEIDs of the package's updates that lie in rejects/."""
    kept = (_package.ieid == _update.receipt, _package.state == State.REJECTED, _package.disposition == "")
    return list(session.scalars(select(_update.receipt).where(_update.ieid == ieid, *kept)))


def jobs_of(session: Session, receipts: Collection[str]) -> list[int]:
    """The ids of these deposits' jobs, which keep them when they go over to another package."""
    return list(session.scalars(select(_update.job).where(_update.receipt.in_(receipts))))


def known_as(session: Session, account: str, identifier: str) -> list[str]:
    """The account's archived packages that have this identifier, from the surest kind of match that has any.

    A description's other identifiers come last, since one may be that of a whole journal or series.
    """
    by_ieid = _package.ieid == printable(identifier).upper()
    for condition in (by_ieid, *has_identifier(identifier)):
        archived = select(_package.ieid).where(_package.account == account, _package.state == State.ARCHIVED)
        if found := list(session.scalars(archived.where(condition).order_by("time").limit(_MOST_NAMED))):
            return found
    return []


def sent_after(session: Session, job: int, ieids: Collection[str]) -> set[str]:
    """Those of these packages that were deposited after this job was, though they were archived sooner."""
    own = jobs.c.journal["workspace"].astext == jobs.c.ieid
    return set(session.scalars(select(jobs.c.ieid).where(jobs.c.ieid.in_(ieids), own, jobs.c.id > job)))


def deposit_ahead(session: Session, job: Job, identifiers: Sequence[str], unread_step: str) -> Job | None:
    """An undecided deposit of the account that may be what this one follows, or an earlier update of that.

    Two updates never wait for each other, since only the later waits. `unread_step` is the step before which
    a deposit's identifier is not known.
    """
    is_update = exists().where(_update.job == jobs.c.id)
    named = select(_package.ieid).where(
        _package.state.in_([State.PENDING, State.HELD]),
        _package.account == job.account,
        func.lower(_package.entity_id).in_([func.lower(printable(each)) for each in identifiers]),
    )
    unread = (jobs.c.step == unread_step) & (jobs.c.state != JobState.HELD) & (jobs.c.created <= job.created)
    wanted = select(*COLUMNS).where(
        jobs.c.finished.is_(None),
        jobs.c.account == job.account,
        jobs.c.id != job.id,
        unread | (jobs.c.journal["workspace"].astext.in_(named) & (~is_update | (jobs.c.id < job.id))),
    )
    row = session.execute(wanted.order_by(jobs.c.id).limit(1)).first()
    return Job(*row) if row else None
