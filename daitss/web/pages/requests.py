"""Withdrawals to approve, and the DIPs and corrections that have been asked for."""

from fastapi import APIRouter, Request, Response

from ...access import deliveries, requests
from ..doors import WebDoor
from ..navigation import Entry, Group
from ..rendering import redirect, render

NAVIGATION = [Entry("Requests", "/requests", Group.WORK, 30)]
router = APIRouter(prefix="/requests")


@router.get("")
def requests_page(request: Request, door: WebDoor) -> Response:
    jobs = [(job, deliveries.request_record(job)) for job in deliveries.list_requests(door)]
    return render(request, "requests.html", withdrawals=requests.list_withdrawals(door), jobs=jobs)


@router.post("/{name}/approve")
def approve(request: Request, door: WebDoor, name: str) -> Response:
    requests.approve_withdrawal(door, name)
    return redirect(request, "/requests", f"{name} is approved. Every copy is being deleted.")


@router.post("/{name}/cancel")
def cancel(request: Request, door: WebDoor, name: str) -> Response:
    requests.cancel(door, name)
    return redirect(request, "/requests", f"The request {name} is cancelled.")
