"""Withdrawals to approve, and the DIPs and corrections that have been asked for."""

from fastapi import APIRouter, Request, Response

from daitss.access.requests import deliveries, dip_orders, requests
from daitss.access.requests.withdrawal_notices import consequence, copies_in_words
from daitss.reports.wording import time_in_words
from daitss.web.authentication import WebActor
from daitss.web.navigation import Entry, Group
from daitss.web.rendering import redirect, render
from daitss.workflows.journals import (
    DisseminationJournal,
)

NAVIGATION = [Entry("Requests", "/requests", Group.WORK, 30)]
router = APIRouter(prefix="/requests")


@router.get("")
def requests_page(request: Request, actor: WebActor) -> Response:
    jobs = [(job, deliveries.request_record(job)) for job in deliveries.list_requests(actor)]
    withdrawals = requests.withdrawals_with_packages(actor)
    # A DIP may have been collected, or deleted with its package.
    root = actor.archive.home.root
    at_hand = {
        job.id
        for job, record in jobs
        if record["download"] and (root / DisseminationJournal.of(job).dip).exists()
    }
    return render(
        request,
        "requests.html",
        withdrawals=withdrawals,
        consequences={wanted.id: consequence(actor, wanted) for wanted, _ in withdrawals},
        holds={wanted.ieid: requests.holds_against(actor, wanted.ieid) for wanted, _ in withdrawals},
        jobs=jobs,
        at_hand=at_hand,
        orders=dip_orders.list_orders(actor),
    )


@router.post("/{name}/approve")
def approve(request: Request, actor: WebActor, name: str) -> Response:
    wanted, _ = requests.find_withdrawal(actor, name)
    due = requests.grace_ends(actor, requests.approve_withdrawal(actor, name))
    fate = f"will be deleted at {time_in_words(due)}" if due else "is being deleted"
    return redirect(request, "/requests", f"{name} is approved. {copies_in_words(wanted)} {fate}.")


@router.post("/{name}/cancel")
def cancel(request: Request, actor: WebActor, name: str) -> Response:
    requests.cancel(actor, name)
    return redirect(request, "/requests", f"The request {name} is cancelled.")
