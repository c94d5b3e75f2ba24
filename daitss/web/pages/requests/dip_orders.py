"""Asking for the DIPs of a collection, and collecting them."""

from fastapi import APIRouter, Request, Response

from daitss.access.actor import Right
from daitss.access.requests import dip_orders
from daitss.reports.wording import counted
from daitss.web.authentication import WebActor
from daitss.web.exports import ordered_dips
from daitss.web.forms import Field
from daitss.web.rendering import redirect, render

router = APIRouter(prefix="/dip-orders")


@router.post("")
def request_dips(request: Request, actor: WebActor, account: Field = "", id: Field = "") -> Response:
    view = dip_orders.request_dips(actor, id, account)
    return redirect(request, f"/dip-orders/{view.order.id}", dip_orders.in_words(view))


@router.get("/{order}")
def order_page(request: Request, actor: WebActor, order: str) -> Response:
    view = dip_orders.show_order(actor, order)
    may_have = actor.may(Right.DISSEMINATE, view.account)
    return render(request, "requests/dip_order.html", view=view, may_have=may_have)


@router.get("/{order}/download")
def download_all(actor: WebActor, order: str) -> Response:
    return ordered_dips(actor, order)


@router.post("/{order}/cancel")
def cancel_order(request: Request, actor: WebActor, order: str) -> Response:
    id = dip_orders.show_order(actor, order).order.id
    cancelled = counted(dip_orders.cancel_order(actor, id), "DIP")
    return redirect(request, f"/dip-orders/{id}", f"Cancelled {cancelled} that had not been started.")
