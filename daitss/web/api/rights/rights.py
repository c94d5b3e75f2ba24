"""Rights statements, legal holds and retention dates."""

from datetime import date, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Response
from pydantic import Field

from daitss.access.rights import retention, statements
from daitss.model.rights import statement_from
from daitss.web.api.models import Body, Model
from daitss.web.api.requests.requests import Request, queued
from daitss.web.authentication import ApiActor
from daitss.web.rendering import answer

router = APIRouter(tags=["rights"])


class Statement(Model):
    id: str
    file: str | None = Field(description="The path of the file that it is about, if not the package.")
    embargo: Literal["running", "lapsed", "future"] | None
    basis: str
    terms: str
    act: str
    restriction: str
    start: date | None
    end: date | None
    details: list[tuple[str, str]]


class Hold(Model):
    hold: int = Field(description="Its place among the holds that stand, from 1.")
    time: datetime
    by: str
    note: str


class PackageRights(Model):
    ieid: str
    statements: list[Statement]
    embargoed: bool = Field(description="Whether an embargo runs today, on the package or on any file.")
    holds: list[Hold]
    retain_until: date | None


class KeptPackage(Model):
    ieid: str
    account: str
    name: str
    title: str
    retain_until: date | None
    holds: list[Hold]


class NewStatement(Body):
    """One with an `end` and no `act` is an embargo."""

    terms: str = ""
    basis: str = Field(default="", description="copyright, license, statute, donor, policy or other.")
    act: str = Field(default="", description="Such as disseminate, publish or use.")
    restriction: str = Field(default="", description="allow, disallow or conditional.")
    start: str = Field(default="", description="Its first day, in ISO 8601.")
    end: str = Field(default="", description="Its last day, in ISO 8601.")
    file: str = Field(default="", description="The path of a file or folder, in place of the package.")


class Note(Body):
    note: str = Field(description="Why. It is kept in the package's history.")


class Retention(Body):
    retain_until: date | None = Field(description="The day of the review, or null for none.")
    note: str = ""


@router.get("/packages/{ieid}/rights", response_model=PackageRights)
def show_rights(actor: ApiActor, ieid: str) -> Response:
    """The package's rights statements, legal holds and retention date."""
    return answer(statements.rights_record(statements.show_rights(actor, ieid)))


@router.post("/packages/{ieid}/rights", status_code=202, response_model=Request)
def add_rights_statement(actor: ApiActor, ieid: str, new: NewStatement) -> Response:
    """Add a statement or an embargo, in a new version."""
    statement = statement_from(**new.model_dump(exclude={"file"}))
    return queued(actor, statements.add_statement(actor, ieid, statement, new.file))


@router.delete("/packages/{ieid}/rights/{statement}", status_code=202, response_model=Request)
def remove_rights_statement(actor: ApiActor, ieid: str, statement: str, note: str = "") -> Response:
    """Remove a statement, in a new version. To lift an embargo needs the right `embargoed`."""
    return queued(actor, statements.remove_statement(actor, ieid, statement, note))


@router.post("/packages/{ieid}/holds", status_code=202, response_model=Request)
def place_legal_hold(actor: ApiActor, ieid: str, why: Note) -> Response:
    """Place a legal hold. It blocks deletion at once, and is then stored in a new version."""
    return queued(actor, retention.place_hold(actor, ieid, why.note))


@router.post("/packages/{ieid}/holds/{hold}/release", status_code=202, response_model=Request)
def release_legal_hold(actor: ApiActor, ieid: str, hold: Annotated[int, Path(ge=1)], why: Note) -> Response:
    """Release one hold. It stands until that has been stored."""
    return queued(actor, retention.release_hold(actor, ieid, why.note, hold))


@router.put("/packages/{ieid}/retention", status_code=202, response_model=Request)
def set_retention_date(actor: ApiActor, ieid: str, wanted: Retention) -> Response:
    """Set or remove the day on which the package comes up for review. Nothing is deleted because of it."""
    return queued(actor, retention.set_retention(actor, ieid, wanted.retain_until, wanted.note))


@router.get("/holds", response_model=list[KeptPackage])
def list_packages_on_hold(actor: ApiActor) -> Response:
    """The packages that are under a legal hold."""
    return answer(list(map(retention.kept_record, retention.list_on_hold(actor))))


@router.get("/reviews", response_model=list[KeptPackage])
def list_packages_to_review(actor: ApiActor) -> Response:
    """The packages whose retention date has come."""
    return answer(list(map(retention.kept_record, retention.list_due(actor))))
