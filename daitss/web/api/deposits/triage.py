"""Rejects and held work."""

from dataclasses import asdict
from datetime import datetime

from fastapi import APIRouter, Response
from pydantic import Field

from daitss.access import redaction, serializers
from daitss.access.deposits import bulk_triage, triage
from daitss.catalog.holdings.conditions import Condition
from daitss.model import State
from daitss.web.api.models import Body, Holding, Model, Problem
from daitss.web.authentication import ApiActor
from daitss.web.rendering import answer

router = APIRouter(tags=["triage"])


class Reject(Holding):
    errors: list[Problem]
    quarantined: bool
    folder: str | None = Field(description="Where it lies, below the archive's home. For operators.")


class HeldWork(Model):
    """Work that is not on a package has none of a package's keys, and no IEID."""

    key: str
    ieid: str | None
    name: str = ""
    account: str | None = None
    project: str | None = None
    title: str = ""
    state: State | None = None
    condition: Condition | None = None
    time: datetime | None = None
    collection: str | None = None
    job: int
    step: str
    cause: str
    message: str


class Triaged(Model):
    key: str
    refusal: str | None = Field(description="Why this one could not be dealt with. The others still were.")
    ieid: str | None = Field(description="The new IEID of a reject that was retried.")


class Chosen(Body):
    keys: list[str] = Field(description="The IEIDs of rejects, or the keys of held work.")


class Retrying(Chosen):
    account: str = Field(default="", description="To deposit them for another account than before.")
    project: str = ""


class Resuming(Chosen):
    anyway: bool = Field(
        default=False, description="Archive a package that could not be scanned or preserved."
    )
    restart: bool = Field(default=False, description="Do every step again.")


def _told(outcomes: list[bulk_triage.Triaged]) -> Response:
    return answer([asdict(outcome) for outcome in outcomes])


@router.get("/rejects", response_model=list[Reject])
def list_rejects(actor: ApiActor) -> Response:
    """The rejects of your accounts that await triage, oldest first."""
    hidden = {} if actor.person.operator else {"folder": None}
    rejects = redaction.rejects_for(actor, triage.list_rejects(actor))
    return answer([{**serializers.reject_record(each), **hidden} for each in rejects])


@router.post("/rejects/retry", response_model=list[Triaged])
def retry_rejects(actor: ApiActor, chosen: Retrying) -> Response:
    """Deposit rejects again, as they now stand. For operators."""
    return _told(bulk_triage.retry(actor, chosen.keys, chosen.account, chosen.project))


@router.post("/rejects/discard", response_model=list[Triaged])
def discard_rejects(actor: ApiActor, chosen: Chosen) -> Response:
    """Delete rejects for good. For operators."""
    return _told(bulk_triage.discard(actor, chosen.keys))


@router.get("/held", response_model=list[HeldWork])
def list_held(actor: ApiActor) -> Response:
    """For operators."""
    return answer([{"key": work.key, **serializers.held_record(work)} for work in triage.list_held(actor)])


@router.post("/held/resume", response_model=list[Triaged])
def resume_held(actor: ApiActor, chosen: Resuming) -> Response:
    """Let held work go on, which approves a deposit that needs it. For operators."""
    return _told(bulk_triage.resume(actor, chosen.keys, chosen.anyway, chosen.restart))


@router.post("/held/abort", response_model=list[Triaged])
def abort_held(actor: ApiActor, chosen: Chosen) -> Response:
    """Give up held work. A deposit goes to the rejects. For operators."""
    return _told(bulk_triage.abort(actor, chosen.keys))
