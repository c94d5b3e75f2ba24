"""Reading a package, depositing one, and taking its files, DIPs and reports."""

from dataclasses import replace
from datetime import date, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from daitss import model
from daitss.access import redaction, serializers
from daitss.access.holdings import holdings
from daitss.access.requests import deliveries
from daitss.aip.dip import MISSING_LIST
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.damaged_files import FileKind
from daitss.model import Origin, PreservationLevel, Role, Status
from daitss.web.api.models import Ancestor, Holding, Model, Problem, paged, with_fields_of
from daitss.web.authentication import ApiActor
from daitss.web.queries import Start
from daitss.web.rendering import answer, attachment
from daitss.web.stored_files import MISSING_HEADER, Version, stored_files
from daitss.web.upload_form import Said, UploadForm

router = APIRouter(prefix="/packages", tags=["packages"])

Metadata = dict[str, str | int | float | bool]
_BYTES = {"type": "string", "format": "binary"}
_UPLOAD = {
    "type": "object",
    "properties": {
        **Said.model_json_schema()["properties"],
        "signature": {**_BYTES, "description": "A detached OpenPGP signature of the package."},
        "package": {**_BYTES, "description": "A file, with its name. It may repeat. Files come last."},
        "folder": {**_BYTES, "description": "The same, but its name is its path, such as letters/1.pdf."},
    },
}
_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": {"schema": _BYTES}}}}
_LACKING = {
    "description": f"How many files a tar lacks. Its {MISSING_LIST} names them.",
    "schema": {"type": "integer"},
}
_TAR: dict[int | str, dict[str, Any]] = {
    200: {"content": {"application/x-tar": {"schema": _BYTES}}, "headers": {MISSING_HEADER: _LACKING}}
}
_FILE_OR_TAR: dict[int | str, dict[str, Any]] = {
    200: {**_TAR[200], "content": _FILE[200]["content"] | _TAR[200]["content"]}
}


@with_fields_of(model.Finding)
class Finding(Model):
    pass


@with_fields_of(model.Description)
class Description(Model):
    pass


class Claim(Model):
    claim: str = Field(description="What the file says that it is, such as PDF/A-2b.")
    result: Literal["passed", "failed", "unchecked"]
    by: str | None = Field(description="The tool that judged it, with its version.")
    note: str = Field(description="Why it failed, or why it was not checked.")


@with_fields_of(model.Withdrawal)
class Tombstone(Model):
    pass


@with_fields_of(model.LegalHold)
class LegalHold(Model):
    pass


class File(Model):
    id: str
    path: str
    origin: Origin
    role: Role
    size: int
    sha256: str
    md5: str
    puid: str | None
    format: str
    mime: str
    status: Status
    signature_puid: str | None = Field(description="What its bytes look like, even if it is malformed.")
    conformance: list[Claim]
    purported: str | None = Field(
        description="The format that it claimed to be, if it was found to be another."
    )
    restricted: bool
    ingest_level: int
    preservation_level: PreservationLevel
    source: str | None = Field(description="The id of the file that it was made from.")
    derivative: bool = Field(description="Whether this archive or an earlier one made it from another file.")
    derived_as: str | None = Field(description="What an earlier repository made it as, such as thumbnail.")
    findings: list[Finding]
    metadata: Metadata
    bitstreams: list[Metadata]
    modified: str | None = Field(
        description="The sender's date, in ISO 8601. It has no offset where the sender's zone is unknown."
    )
    mode: str | None = Field(description="The permission bits that it came with, in octal, such as 0644.")
    original_name: str | None = Field(
        description="The bytes of its name, percent-encoded, if it came in a code page other than UTF-8."
    )
    description: Description | None
    erased: Tombstone | None = Field(description="Set if no version has its bytes any more.")


@with_fields_of(model.Agent)
class Agent(Model):
    pass


class Event(Model):
    type: str
    outcome: str
    time: datetime
    detail: str
    note: str
    files: list[str]
    outputs: list[str]
    agents: list[Agent]
    measures: Metadata
    stated_in: str | None


@with_fields_of(model.Link)
class SymbolicLink(Model):
    pass


class Check(Model):
    store: str
    version: int
    checked: datetime
    damaged: bool


class DamagedFile(Model):
    path: str
    kind: FileKind = Field(description="A file's origin, or which of the archive's own records it is.")
    earlier: bool = Field(description="Whether only earlier versions have it.")
    condition: Condition
    stores: list[str] = Field(description="Those whose copy of it is not sound.")


class Package(Holding):
    uri: str | None
    ark: str | None
    description: Description
    collections: list[Ancestor] = Field(description="The collections above it, from the top down.")
    version: int
    copies: int
    stores: list[str]
    checks: list[Check] = Field(description="Each copy's last fixity check.")
    damage: list[DamagedFile] = Field(description="The files that are damaged or lost.")
    ingest_level: int | None
    files: list[File]
    superseded: list[File]
    next: int | None = Field(description="The `start` of the following files, if there are more.")
    links: list[SymbolicLink] = Field(description="The symbolic links that were deposited.")
    representations: dict[str, list[str]]
    events: list[Event]
    errors: list[Problem]
    warnings: list[Problem]
    withdrawal: Tombstone | None
    holds: list[LegalHold]
    retain_until: date | None


class Download(Model):
    name: str
    kind: str = Field(
        description="dip, or what a report tells of: ingest, dissemination, update, withdrawal and so on."
    )
    size: int
    time: datetime


@router.post(
    "",
    status_code=202,
    response_model=Holding,
    openapi_extra={
        "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _UPLOAD}}}
    },
)
def deposit_package(request: Request, actor: ApiActor) -> Response:
    """Deposit an archive, or with `plain` any files. Read the package until it is no longer `pending`."""
    ieid = UploadForm(request).deposit(actor)
    response = answer(serializers.holding_record(holdings.find_package(actor, ieid)), 202)
    response.headers["location"] = f"{request.url.path}/{ieid}"
    return response


@router.get("/{ieid}", response_model=Package)
def show_package(
    actor: ApiActor,
    ieid: str,
    start: Start = 0,
    limit: Annotated[int, Query(ge=0, le=10_000, description="The most files to return.")] = 1000,
) -> Response:
    """One package, as `daitss show --json` gives it, with its files a page at a time."""
    view = redaction.package_for(actor, holdings.show_package(actor, ieid, start, limit + 1))
    checks = [
        {"store": copy.store, "version": copy.version, "checked": copy.checked, "damaged": bool(copy.damage)}
        for copy in view.copies
    ]
    record = serializers.package_record(replace(view, files=view.files[:limit]))
    return answer({**record, "checks": checks, "next": paged(view.files, start, limit)["next"]})


@router.get("/{ieid}/files", response_class=Response, responses=_TAR)
def download_package(actor: ApiActor, ieid: str, version: Version = None) -> Response:
    """Every stored file, verified, as a tar in a DIP's layout. It needs the right to disseminate."""
    return stored_files(actor, ieid, "", version)


@router.get("/{ieid}/files/{location:location}", response_class=Response, responses=_FILE_OR_TAR)
def download_file(actor: ApiActor, ieid: str, location: str, version: Version = None) -> Response:
    """One stored file, verified, or a folder as a tar. Give its path, with or without `sip-files/`."""
    return stored_files(actor, ieid, location, version)


@router.get("/{ieid}/downloads", response_model=list[Download])
def list_downloads(actor: ApiActor, ieid: str) -> Response:
    """The package's DIPs, if you may disseminate, and its reports, if you may have reports."""
    downloads = deliveries.list_downloads(actor, holdings.show_package(actor, ieid, most_files=0))
    return answer([deliveries.download_record(each) for each in downloads])


@router.get("/{ieid}/downloads/{name}", response_class=Response, responses=_FILE)
def take_download(actor: ApiActor, ieid: str, name: str) -> Response:
    """One of them. A Range header resumes a download."""
    download = deliveries.take_download(actor, ieid, name)
    return attachment(download.path, download.name)
