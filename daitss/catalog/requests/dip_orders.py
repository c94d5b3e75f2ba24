"""Requests for the DIPs of a whole collection. Such an order is only its jobs, whose journals name it."""

from collections.abc import Collection

from sqlalchemy import func, select

from daitss.catalog.connection import Session
from daitss.catalog.jobs.job_queue import COLUMNS, Job
from daitss.catalog.tables import jobs

_ORDER = jobs.c.journal["order"]["id"].astext
_OF_ORDERS = jobs.c.journal.has_key("order")


def jobs_of(session: Session, order: str) -> list[Job]:
    wanted = select(*COLUMNS).where(_OF_ORDERS, order == _ORDER).order_by(jobs.c.id)
    return [Job(*row) for row in session.execute(wanted)]


def is_under_way(session: Session, order: str) -> bool:
    return bool(session.scalar(select(jobs.c.id).where(jobs.c.finished.is_(None), order == _ORDER).limit(1)))


def latest(session: Session, accounts: Collection[str] | None, most: int) -> list[tuple[Job, int, int]]:
    """Of each order its first job, the number of its jobs and of those finished. Unfinished ones lead."""
    total, finished, first = func.count(), func.count(jobs.c.finished), func.min(jobs.c.id)
    orders = select(first, total, finished).where(_OF_ORDERS).group_by(_ORDER)
    if accounts is not None:
        orders = orders.where(jobs.c.account.in_(accounts))
    rows = session.execute(orders.order_by(total == finished, first.desc()).limit(most)).all()
    firsts = session.execute(select(*COLUMNS).where(jobs.c.id.in_([row[0] for row in rows])))
    by_id = {row.id: Job(*row) for row in firsts}
    return [(by_id[row[0]], row[1], row[2]) for row in rows]
