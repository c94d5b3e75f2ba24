"""A package's versions, and taking files out of the next one."""

from datetime import datetime

from fastapi import APIRouter, Response
from pydantic import Field

from daitss.access.deposits import updates
from daitss.access.holdings import versions
from daitss.web.api.models import Body, Model
from daitss.web.api.requests.requests import Request, queued
from daitss.web.authentication import ApiActor
from daitss.web.rendering import answer

router = APIRouter(tags=["packages"])


class PackageVersion(Model):
    version: int
    time: datetime | None
    by: list[str] = Field(
        description="The people. With none, it was dropped in or is the archive's own work."
    )
    summary: str
    note: str
    added: list[str]
    replaced: list[str]
    removed: list[str]
    erased: list[str]
    concerning: list[str] = Field(description="The files whose description or rights changed.")
    derived: list[str] = Field(description="What the archive made, below aip-files/.")


class Removal(Body):
    paths: list[str] = Field(description="Files and folders, as the package lists them.")


@router.get("/packages/{ieid}/versions", response_model=list[PackageVersion])
def list_versions(actor: ApiActor, ieid: str) -> Response:
    """What each version changed and who changed it, the oldest first."""
    return answer(list(map(versions.version_record, versions.list_versions(actor, ieid).changes)))


@router.post("/packages/{ieid}/removals", status_code=202, response_model=Request)
def request_removal(actor: ApiActor, ieid: str, removal: Removal) -> Response:
    """Make a new version without these files. Earlier versions keep them."""
    return queued(actor, updates.remove_files(actor, ieid, removal.paths))
