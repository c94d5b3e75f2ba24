"""Asking for the DIPs of a collection, and collecting them."""

from datetime import datetime

from fastapi import APIRouter, Response
from pydantic import Field

from daitss.access.requests import dip_orders
from daitss.catalog.jobs.job_queue import JobState
from daitss.web.api.models import Body, Model
from daitss.web.authentication import ApiActor
from daitss.web.exports import TAR, ordered_dips
from daitss.web.rendering import answer

router = APIRouter(tags=["requests"])


class OrderedDip(Model):
    ieid: str
    state: JobState
    download: str | None = Field(description="The DIP's name among the package's downloads, once it is made.")
    missing: list[str] = Field(description="The lost files that the DIP lacks.")


class DipOrder(Model):
    request: str
    account: str
    collection: str
    by: str
    time: datetime
    total: int
    finished: int
    embargoed: int = Field(description="How many more packages were left out for an embargo.")
    packages: list[OrderedDip] = Field(description="Empty in a list of orders.")


class CollectionWanted(Body):
    collection: str = Field(description=f"Its id. It may hold {dip_orders.MOST_PACKAGES} packages at most.")


@router.post("/accounts/{code}/dip-orders", status_code=202, response_model=DipOrder)
def request_dips(actor: ApiActor, code: str, wanted: CollectionWanted) -> Response:
    """Ask for a DIP of each package in a collection or below it. Read the order until all have finished."""
    return answer(dip_orders.order_record(dip_orders.request_dips(actor, wanted.collection, code)), 202)


@router.get("/dip-orders", response_model=list[DipOrder])
def list_dip_orders(actor: ApiActor) -> Response:
    """Those under way, and then those lately finished: 50 at most."""
    return answer(list(map(dip_orders.order_record, dip_orders.list_orders(actor))))


@router.get("/dip-orders/{order}", response_model=DipOrder)
def show_dip_order(actor: ApiActor, order: str) -> Response:
    """An order is kept for 30 days after it has finished."""
    return answer(dip_orders.order_record(dip_orders.show_order(actor, order)))


@router.get("/dip-orders/{order}/download", response_class=Response, responses=TAR)
def download_dip_order(actor: ApiActor, order: str) -> Response:
    """One tar of the DIPs that are made. The header `daitss-missing-files` counts those that it lacks."""
    return ordered_dips(actor, order)


@router.delete("/dip-orders/{order}", status_code=204)
def cancel_dip_order(actor: ApiActor, order: str) -> None:
    """Cancel the DIPs that have not been started."""
    dip_orders.cancel_order(actor, order)
