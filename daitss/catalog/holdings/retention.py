"""The legal holds and retention dates of archived packages."""

from collections.abc import Collection
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import Column, ColumnElement, Date, ForeignKey, Index, Table, Text, func, select, text, true
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.connection import Session
from daitss.catalog.tables import metadata, packages
from daitss.model import LegalHold, State, unescape_name

from .embargoes import TODAY

review_notices = Table(
    "review_notices",
    metadata,
    Column("ieid", Text, ForeignKey("packages.ieid", ondelete="CASCADE"), primary_key=True),
    Column("retain_until", Date, primary_key=True),
)
_ON_HOLD = text("holds <> '[]'")
Index("packages_on_hold", packages.c.account, postgresql_where=_ON_HOLD)
Index("packages_to_review", packages.c.retain_until, postgresql_where=text("retain_until IS NOT NULL"))

_package = packages.c
_DUE = (_package.state == State.ARCHIVED) & (_package.retain_until <= TODAY)


class Kept(NamedTuple):
    """A package, with what bears on how long it is kept."""

    ieid: str
    account: str
    name: str
    title: str
    retain_until: date | None
    holds: tuple[LegalHold, ...]


def _listed(session: Session, *conditions: ColumnElement[bool], most: int | None = None) -> list[Kept]:
    wanted = select(*(_package[name] for name in Kept._fields)).where(*conditions)
    rows = session.execute(
        wanted.order_by(_package.account, _package.retain_until, _package.ieid).limit(most)
    )
    return [
        Kept(ieid, account, unescape_name(name), title, day, tuple(map(_hold_of, holds)))
        for ieid, account, name, title, day, holds in rows
    ]


def _hold_of(row: dict[str, str]) -> LegalHold:
    return LegalHold(datetime.fromisoformat(row["time"]), row["by"], row["note"])


def _of(accounts: Collection[str] | None) -> ColumnElement[bool]:
    return true() if accounts is None else _package.account.in_(accounts)


def of_package(session: Session, ieid: str) -> Kept:
    return _listed(session, _package.ieid == ieid)[0]


def holds_on(session: Session, ieid: str) -> tuple[LegalHold, ...]:
    return of_package(session, ieid).holds


def on_hold(session: Session, accounts: Collection[str] | None, most: int | None = None) -> list[Kept]:
    return _listed(session, _of(accounts) & _ON_HOLD, most=most)


def due(session: Session, accounts: Collection[str] | None, most: int | None = None) -> list[Kept]:
    """The packages whose retention date is today or past."""
    return _listed(session, _of(accounts), _DUE, most=most)


def count_due(session: Session, accounts: Collection[str] | None) -> int:
    return session.execute(select(func.count()).where(_of(accounts), _DUE)).scalar_one()


def claim_untold(session: Session) -> list[Kept]:
    """Those that have fallen due since this was last committed, by account."""
    new = insert(review_notices).from_select(
        ["ieid", "retain_until"], select(_package.ieid, _package.retain_until).where(_DUE)
    )
    claimed = new.on_conflict_do_nothing().returning(review_notices.c.ieid).cte()
    return _listed(session, _package.ieid.in_(select(claimed.c.ieid)))
