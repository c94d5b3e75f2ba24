"""Requests to withdraw a package, or some of its files."""

import secrets
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from sqlalchemy import func, select, update
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.connection import Session
from daitss.catalog.tables import jobs, withdrawals
from daitss.model import FileRecord, escape_name, printable


class RequestState(StrEnum):
    REQUESTED = "requested"
    APPROVED = "approved"
    DONE = "done"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class WithdrawalRequest:
    id: str
    ieid: str
    account: str
    note: str
    requested_by: str
    requested: datetime
    approved_by: str
    job: int | None
    state: str
    files: Sequence[str] = ()
    """The ids of the files to erase from every version. With none, the whole package is to go."""
    paths: Sequence[str] = ()
    """Their paths as people are shown them, with a mark on those that only earlier versions hold."""
    bytes: int = 0
    """Their size."""
    due: datetime | None = None
    """When deletion may begin, while an approved request has not started."""


_DUE = select(jobs.c.due).where(jobs.c.id == withdrawals.c.job, ~jobs.c.started, jobs.c.finished.is_(None))
_REQUESTS = select(withdrawals, _DUE.scalar_subquery())


def add(
    session: Session, ieid: str, account: str, note: str, by: str, files: Sequence[FileRecord] = ()
) -> WithdrawalRequest | None:
    """File a request. None if the package already has an open one."""
    new = insert(withdrawals).values(
        id=f"W{secrets.token_hex(5).upper()}",
        ieid=ieid,
        account=account,
        note=printable(note),
        requested_by=by,
        files=[file.id for file in files],
        paths=[escape_name(file.path) + " (earlier)" * file.superseded for file in files],
        bytes=sum(file.size for file in files),
    )
    row = session.execute(new.on_conflict_do_nothing().returning(*withdrawals.c)).first()
    return WithdrawalRequest(*row) if row else None


def find(session: Session, name: str) -> WithdrawalRequest | None:
    """Lock the request with this id, or the open request for the package with this IEID."""
    table, name = withdrawals.c, printable(name)
    open_for = (table.ieid == name) & table.state.in_([RequestState.REQUESTED, RequestState.APPROVED])
    row = session.execute(_REQUESTS.where((table.id == name) | open_for).with_for_update()).first()
    return WithdrawalRequest(*row) if row else None


def listed(
    session: Session, accounts: Collection[str] | None, states: Collection[RequestState]
) -> list[WithdrawalRequest]:
    wanted = _REQUESTS.where(withdrawals.c.state.in_(states)).order_by(withdrawals.c.requested)
    if accounts is not None:
        wanted = wanted.where(withdrawals.c.account.in_(accounts))
    return [WithdrawalRequest(*row) for row in session.execute(wanted)]


def revoke_approvals(session: Session) -> None:
    """Have each approved request that is not carried out await approval again, and end its job."""
    approved = withdrawals.c.state == RequestState.APPROVED
    theirs = jobs.c.id.in_(select(withdrawals.c.job).where(approved)) & jobs.c.finished.is_(None)
    ended = {"state": "failed", "finished": func.now(), "message": "It needs its approval again."}
    session.execute(update(jobs).where(theirs).values(**ended))
    session.execute(
        update(withdrawals).where(approved).values(state=RequestState.REQUESTED, approved_by="", job=None)
    )


def revoke_approval(session: Session, id: str) -> None:
    values = {"state": RequestState.REQUESTED, "approved_by": "", "job": None}
    session.execute(update(withdrawals).where(withdrawals.c.id == id).values(**values))


def forget_paths(session: Session, ieid: str) -> None:
    """Nothing may name the files of a package that has been withdrawn whole."""
    session.execute(update(withdrawals).where(withdrawals.c.ieid == ieid).values(paths=[]))


def approve(session: Session, id: str, by: str, job: int) -> None:
    values = {"state": RequestState.APPROVED, "approved_by": by, "job": job}
    session.execute(update(withdrawals).where(withdrawals.c.id == id).values(**values))


def close(session: Session, id: str, state: RequestState) -> None:
    session.execute(update(withdrawals).where(withdrawals.c.id == id).values(state=state))
