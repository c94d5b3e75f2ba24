"""The log of who did what."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import exists, func, insert, select

from daitss.catalog.accounts import normalized_email
from daitss.catalog.connection import Session, advisory_lock
from daitss.catalog.tables import activity
from daitss.model import printable


@dataclass(frozen=True)
class Act:
    time: datetime
    person: str
    door: str
    """The actor's channel, such as `mail`. The column and the JSON key were released with this name."""
    action: str
    account: str = ""
    subject: str = ""
    note: str = ""


def add(session: Session, act: Act) -> None:
    texts = {name: printable(value) for name, value in vars(act).items() if name != "time"}
    session.execute(insert(activity), {"time": act.time, **texts})


def is_first_in(
    session: Session, span: timedelta, person: str, door: str, action: str, subject: str, note: str
) -> bool:
    """Whether no such act was logged within `span`. Of several requests at once, only one is told so."""
    table, stated = activity.c, {"door": door, "action": action, "subject": subject, "note": note}
    alike = (table[name] == printable(value) for name, value in stated.items())
    advisory_lock(session, f"activity of {person}")
    logged = exists().where(table.person == printable(person), table.time > func.now() - span, *alike)
    return not session.scalar(select(logged))


def listed(
    session: Session,
    accounts: Collection[str] | None = None,
    person: str = "",
    since: datetime | None = None,
    until: datetime | None = None,
    start: int = 0,
    most: int | None = None,
) -> Iterator[Act]:
    """Newest first."""
    table = activity.c
    wanted = select(*list(table)[1:]).order_by(table.time.desc()).offset(start).limit(most)
    if accounts is not None:
        wanted = wanted.where(table.account.in_(accounts))
    if person:
        # The command line logs a local user's name, whose case counts.
        typed = printable(person).strip()
        wanted = wanted.where(table.person.in_({typed, normalized_email(typed)}))
    if since:
        wanted = wanted.where(table.time >= since)
    if until:
        wanted = wanted.where(table.time < until)
    with session.execute(wanted, execution_options={"yield_per": 500}) as rows:
        yield from (Act(*row) for row in rows)
