"""Asking for DIPs, refreshes, corrections and withdrawals, and following what was asked."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Response
from pydantic import Field

from daitss.access import serializers
from daitss.access.actor import Actor
from daitss.access.requests import deliveries, requests
from daitss.catalog.holdings.search import Selection
from daitss.catalog.jobs.job_queue import JobState
from daitss.catalog.requests.withdrawals import RequestState
from daitss.model.fields import DESCRIPTION_LABELS
from daitss.web.api.models import Body, Model, with_fields
from daitss.web.authentication import ApiActor
from daitss.web.rendering import answer

router = APIRouter(tags=["requests"])

Number = Annotated[int, Path(ge=0, lt=10**18)]


class Request(Model):
    request: str
    kind: Literal["disseminate", "describe", "refresh", "update", "rights"]
    ieid: str
    state: JobState
    by: str | None
    note: str = Field(description="Why it waits, or failed.")
    time: datetime
    download: str | None = Field(description="The DIP's name among the package's downloads, once it is made.")
    missing: list[str] = Field(description="The lost files that the DIP lacks.")


class Withdrawal(Model):
    request: str
    kind: Literal["withdraw"]
    ieid: str
    state: RequestState
    by: str
    approved_by: str | None
    note: str
    time: datetime
    due: datetime | None = Field(
        description="When deletion begins, while an approved request has not started."
    )
    files: list[str] | None = Field(
        description="The files to erase from every version, if not all are to go."
    )


class DipWanted(Body):
    normalized: bool = Field(default=False, description="Whether to include normalized files.")


@with_fields(dict.fromkeys(DESCRIPTION_LABELS, (str | None, None)))
class Correction(Body):
    """A part that is left out stays as it is."""

    set: dict[str, str | list[str]] = Field(
        default={},
        description="By Dublin Core's name for a field, the values to replace its own. [] empties it.",
    )
    file: str | None = Field(default=None, description="The path of a file to describe, not the package.")


class Reason(Body):
    note: str = Field(description="Why. It is kept in the tombstone.")
    files: list[str] | None = Field(
        default=None,
        min_length=1,
        description="Files or folders to erase from every version, in place of the whole package.",
    )
    earlier_only: bool = Field(
        default=False, description="Whether to keep what the newest version has there."
    )


def queued(actor: Actor, number: int, status: int = 202) -> Response:
    """The answer to a request that has made a job."""
    return answer(deliveries.request_record(deliveries.find_request(actor, number)), status)


@router.post("/packages/{ieid}/dips", status_code=202, response_model=Request)
def request_dip(actor: ApiActor, ieid: str, wanted: DipWanted | None = None) -> Response:
    """Ask for a DIP. Read the request until it names its download."""
    return queued(actor, requests.request_dip(actor, ieid, normalized=bool(wanted and wanted.normalized)))


@router.post("/packages/{ieid}/refreshes", status_code=202, response_model=Request)
def request_refresh(actor: ApiActor, ieid: str) -> Response:
    """Ingest the package again under today's action plans. For operators."""
    chosen = requests.refreshable(actor, Selection(ieids=[ieid]))
    return queued(actor, requests.request_refresh(actor, chosen)[0])


@router.post("/packages/{ieid}/corrections", status_code=202, response_model=Request)
def request_correction(actor: ApiActor, ieid: str, correction: Correction) -> Response:
    """Correct the description of the package or of one file, in a new version."""
    parts = correction.model_dump(exclude_none=True, exclude={"set", "file"})
    settings = [
        (field, value)
        for field, values in correction.set.items()
        for value in ([values] if isinstance(values, str) else values or [""])
    ]
    return queued(actor, requests.correct_description(actor, ieid, parts, settings, correction.file))


@router.get("/requests", response_model=list[Request])
def list_requests(actor: ApiActor) -> Response:
    """The DIPs and corrections under way, and then those lately finished: 200 at most."""
    return answer([deliveries.request_record(job) for job in deliveries.list_requests(actor)])


@router.get("/requests/{number}", response_model=Request)
def show_request(actor: ApiActor, number: Number) -> Response:
    """A request is kept for 30 days after it has finished."""
    return queued(actor, number, 200)


@router.delete("/requests/{number}", status_code=204)
def cancel_request(actor: ApiActor, number: Number) -> None:
    """Cancel a request that has not started."""
    requests.cancel(actor, str(number))


@router.post("/packages/{ieid}/withdrawals", status_code=201, response_model=Withdrawal)
def request_withdrawal(actor: ApiActor, ieid: str, reason: Reason) -> Response:
    """Ask for a withdrawal. Nothing is deleted until a second person approves."""
    request = requests.request_withdrawal(actor, ieid, reason.note, reason.files or (), reason.earlier_only)
    return answer(serializers.withdrawal_record(request), 201)


@router.get("/withdrawals", response_model=list[Withdrawal])
def list_withdrawals(actor: ApiActor, closed: bool = False) -> Response:
    """The open requests, and with `closed` those done or cancelled too."""
    return answer([serializers.withdrawal_record(each) for each in requests.list_withdrawals(actor, closed)])


@router.post("/withdrawals/{name}/approve", status_code=204)
def approve_withdrawal(actor: ApiActor, name: str) -> None:
    """Approve someone else's request. Every copy of what it names is then deleted, after any grace period."""
    requests.approve_withdrawal(actor, name)


@router.delete("/withdrawals/{name}", status_code=204)
def cancel_withdrawal(actor: ApiActor, name: str) -> None:
    """Cancel a withdrawal that has not started."""
    requests.cancel(actor, name)
