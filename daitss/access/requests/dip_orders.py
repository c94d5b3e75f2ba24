"""Asking for the DIPs of a whole collection, which is one request with one answer."""

import secrets
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from pathlib import Path

from daitss.access.actor import Actor, Forbidden, NotFound, Right
from daitss.access.collections import lookup
from daitss.access.holdings.embargoes import closed_to
from daitss.access.serializers import Record
from daitss.catalog.connection import Session, advisory_lock
from daitss.catalog.holdings import packages, search
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.holdings.search import Selection
from daitss.catalog.jobs import job_queue
from daitss.catalog.jobs.job_queue import Job
from daitss.catalog.requests import dip_orders
from daitss.model import Refused, State, printable
from daitss.reports.wording import counted, size_in_words
from daitss.workflows.dissemination import orders
from daitss.workflows.journals import Delivery, DipOrder, DisseminationJournal
from daitss.workflows.steps import Step, submit

from . import deliveries

MOST_PACKAGES = 500
_MOST_LISTED = 50
_SMALLER = "Ask for its parts one at a time, or ask an operator to export it."


@dataclass(frozen=True)
class Ordered:
    """One package of an order."""

    holding: Holding
    job: Job

    @property
    def download(self) -> str:
        """The DIP's name among the package's downloads, once it is made."""
        return Path(DisseminationJournal.of(self.job).dip).name

    @property
    def outcome(self) -> str:
        return orders.outcome_in_words(self.job)


@dataclass(frozen=True)
class OrderView:
    order: DipOrder
    account: str
    by: str
    time: datetime
    total: int
    finished: int
    members: Sequence[Ordered] = ()
    """Empty in a list of orders."""
    left_out: Sequence[str] = ()
    """The IEIDs under embargo. Only the answer to the request itself has them."""


def request_dips(actor: Actor, collection: str, account: str = "") -> OrderView:
    """Of each archived package in it or below it. Asked again meanwhile, it gives the same order."""
    by = actor.person.email
    with actor.archive.transaction() as session:
        code, unit = lookup.collection(actor, session, collection, account, Right.DISSEMINATE)
        advisory_lock(session, f"order {code} {unit.id}")
        for each in _latest(session, [code]):
            if (each.order.collection, each.by) == (unit.id, by) and each.finished < each.total:
                return _view(actor, session, each.order.id)
        chosen = Selection([code], states=[State.ARCHIVED], collection=unit.id)
        held = list(islice(search.holdings(session, chosen), MOST_PACKAGES + 1))
        if not held:
            raise Refused(f"The collection {unit.label} has no archived package, so there is no DIP to make.")
        if len(held) > MOST_PACKAGES:
            raise Refused(
                f"The collection {unit.label} has over {MOST_PACKAGES} packages, the most for one request. "
                f"{_SMALLER}"
            )
        closed = {each.ieid: found for each in held if (found := closed_to(actor, session, each))}
        if not (wanted := [each for each in reversed(held) if each.ieid not in closed]):
            raise Forbidden(f"Every package in {unit.label} is under embargo. {closed[held[0].ieid].reason}")
        if (size := sum(each.bytes for each in wanted)) > shutil.disk_usage(actor.archive.home.outgoing).free:
            raise Refused(f"The archive has no room now for DIPs of {size_in_words(size)}. {_SMALLER}")
        order = DipOrder(f"D{secrets.token_hex(5).upper()}", unit.id, unit.label[:200], len(closed))
        journal = DisseminationJournal(by=by, deliver=Delivery.OUTGOING, order=order)
        for holding in wanted:
            actor.log(session, "disseminate", code, holding.ieid, f"With its collection, as {order.id}")
            submit(session, Step.REINGEST, journal, ieid=holding.ieid, account=code)
        return replace(_view(actor, session, order.id), left_out=list(closed))


def in_words(view: OrderView) -> str:
    """The answer to the request."""
    said = (
        f"The request {view.order.id} for {counted(view.total, 'DIP')} of the collection {view.order.title} "
        "is under way. One message will say when all are made."
    )
    closed = counted(view.order.embargoed, "package")
    return f"{said} It leaves out {closed} under embargo." if view.order.embargoed else said


def _summary(first: Job, total: int, finished: int) -> OrderView:
    journal = DisseminationJournal.of(first)
    assert journal.order
    return OrderView(journal.order, first.account, journal.by, first.created, total, finished)


def _latest(session: Session, accounts: Sequence[str] | None) -> list[OrderView]:
    return [_summary(*each) for each in dip_orders.latest(session, accounts, _MOST_LISTED)]


def _view(actor: Actor, session: Session, id: str) -> OrderView:
    jobs = dip_orders.jobs_of(session, printable(id).strip().upper())
    if not jobs or not actor.may(None, jobs[0].account):
        raise NotFound(f"There is no request {id}. One is kept for 30 days after it has finished.")
    members = [Ordered(packages.get(session, job.ieid or ""), job) for job in jobs]
    return replace(_summary(jobs[0], len(jobs), sum(bool(job.finished) for job in jobs)), members=members)


def list_orders(actor: Actor) -> list[OrderView]:
    """Those under way, and then those lately finished."""
    accounts = actor.accounts()
    with actor.archive.transaction() as session:
        return _latest(session, None if accounts is None else list(accounts))


def show_order(actor: Actor, id: str) -> OrderView:
    with actor.archive.transaction() as session:
        return _view(actor, session, id)


def cancel_order(actor: Actor, id: str) -> int:
    """Cancel the DIPs that have not been started, and return their number."""
    with actor.archive.transaction() as session:
        view = _view(actor, session, id)
        actor.require(Right.DISSEMINATE, view.account)
        if cancelled := [each.job for each in view.members if job_queue.cancel(session, each.job.id)]:
            actor.log(session, "cancel request", view.account, note=view.order.id)
            orders.answer_if_last(actor.archive, session, cancelled[0])
    return len(cancelled)


def take_all(actor: Actor, id: str) -> tuple[OrderView, list[deliveries.Download]]:
    """Those of its DIPs that are still in outgoing/, and that no embargo has closed since."""
    view, taken = show_order(actor, id), []
    actor.require(Right.DISSEMINATE, view.account)
    for each in (each for each in view.members if each.download):
        with suppress(Refused):
            taken.append(deliveries.take_download(actor, each.holding.ieid, each.download))
    if not taken:
        raise Refused(
            f"No DIP of {view.order.id} is at hand. Wait for them, or ask for the collection again."
        )
    return view, taken


def order_record(view: OrderView) -> Record:
    return {
        "request": view.order.id,
        "account": view.account,
        "collection": view.order.collection,
        "by": view.by,
        "time": view.time,
        "total": view.total,
        "finished": view.finished,
        "embargoed": view.order.embargoed,
        "packages": [
            {
                "ieid": each.holding.ieid,
                "state": each.job.state,
                "download": each.download or None,
                "missing": list(DisseminationJournal.of(each.job).missing),
            }
            for each in view.members
        ],
    }
