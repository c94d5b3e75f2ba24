"""A deposit as the console and the API both take it: in one multipart form, or in pieces."""

import base64
from dataclasses import fields
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import Field, ValidationError

from daitss.access.actor import Actor, Forbidden, Right
from daitss.access.deposits import resumable
from daitss.access.deposits.deposit_form import DepositForm
from daitss.access.deposits.resumable import LARGEST_PIECE, Upload
from daitss.access.deposits.uploads import SentFile, safe_name, upload
from daitss.workflows.preprocessing.partial_uploads import PlannedFile

from .api.models import Body
from .multipart import MultipartForm, chunks_of
from .security_middleware import allow_body

_LARGEST_PLAN = 64 << 20


class UploadForm(MultipartForm):
    """Its files come last. Each is a `package`, with only a name, or a `folder`, with its path."""

    def __init__(self, request: Request) -> None:
        super().__init__(request, ["package", "folder"])

    def deposit(self, actor: Actor) -> str:
        """Returns the IEID."""
        typed: dict[str, Any] = {each.name: self.field(each.name) for each in fields(DepositForm)}
        signature = base64.b64encode(self.content("signature")).decode()
        typed |= {"plain": self.tick("plain"), "set": self.fields("set"), "signature": signature}
        files = (
            SentFile(safe_name(each.name) if each.field == "package" else each.name, each.chunks)
            for each in self.files(actor.archive.settings.web.upload_bytes)
        )
        return upload(actor, DepositForm(**typed), files, self.stated_size)


class Said(Body):
    """What is said of a deposit."""

    account: str = ""
    project: str = ""
    plain: bool = Field(False, description="Take it even if it has no descriptor.")
    title: str = ""
    creator: str = ""
    date: str = ""
    description: str = ""
    set: list[str] = Field([], description="Each is FIELD=VALUE.")
    collection: str = Field("", description="The id of the collection that is to hold it.")
    rights: str = Field("", description="A rights statement, in words.")
    rights_basis: str = Field("", description="copyright, license, statute, donor, policy or other.")
    embargo_until: str = Field("", description="The last day of an embargo, such as 2031-06-30.")
    update: str = Field("", description="The IEID of a package that the files are to be added to.")
    into: str = Field("", description="For an update, the folder of the package to put them in.")


class ListedFile(Body):
    path: str = Field(description="With / between folders.")
    size: int = Field(ge=0)
    modified: str = Field("", description="Its date, in ISO 8601.")
    sha256: str = Field("", description="The deposit is rejected if the file does not have it.")


class NewUpload(Said):
    files: list[ListedFile] = Field(description="In the order in which their bytes will be sent.")
    signature: str = Field("", description="A detached OpenPGP signature of the one file, in base64.")
    resume: bool = Field(False, description="Go on with an unfinished upload of the same files, if any.")
    continues: str = Field(
        "", description="With `resume`, the upload that is meant. Other files are refused."
    )


def begin_upload(request: Request, actor: Actor) -> Upload:
    """A folder's list of files is larger than any other JSON may be, so the right is checked first."""
    if actor.accounts(Right.DEPOSIT) == []:
        raise Forbidden(f"{actor.person.email} lacks the right to deposit. An operator can grant it.")
    allow_body(request, _LARGEST_PLAN)
    try:
        new = NewUpload.model_validate_json(b"".join(chunks_of(request)))
    except ValidationError as error:
        faults = [{**each, "loc": ("body", *each["loc"])} for each in error.errors()[:10]]
        raise RequestValidationError(faults) from error
    files = [PlannedFile(each.path, each.size, each.modified, each.sha256) for each in new.files]
    form = DepositForm(**new.model_dump(exclude={"files", "resume", "continues"}))
    return resumable.begin(actor, form, files, new.resume, new.continues)


def add_piece(request: Request, actor: Actor, id: str, offset: int) -> Upload:
    """It is read whole before the upload is locked, so a connection that has died keeps nobody waiting."""
    resumable.find_upload(actor, id)
    allow_body(request, LARGEST_PIECE)
    return resumable.add_piece(actor, id, offset, b"".join(chunks_of(request)))
