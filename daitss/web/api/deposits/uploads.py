"""Uploads in pieces, for deposits that are too large to risk on one connection."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from daitss.access import serializers
from daitss.access.deposits import resumable
from daitss.access.holdings import holdings
from daitss.web.api.models import Holding, Model
from daitss.web.authentication import ApiActor
from daitss.web.rendering import answer
from daitss.web.upload_form import ListedFile, NewUpload, add_piece, begin_upload

router = APIRouter(prefix="/uploads", tags=["uploads"])


class Upload(Model):
    id: str
    name: str
    files: int
    size: int = Field(description="The bytes of all its files.")
    received: int = Field(description="How many of them the archive has. The next piece begins here.")
    expires: datetime = Field(description="When it is discarded, unless another piece comes.")


def _body(kind: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {kind: {"schema": schema}}}}


def _plan_schema() -> dict[str, Any]:
    """In one piece, since a body that a route reads itself has no place among the components."""
    schema = NewUpload.model_json_schema()
    schema["properties"]["files"]["items"] = schema.pop("$defs")[ListedFile.__name__]
    return schema


@router.post(
    "", status_code=201, response_model=Upload, openapi_extra=_body("application/json", _plan_schema())
)
def start_upload(request: Request, actor: ApiActor) -> Response:
    """List the files and describe the deposit. Then send the files' bytes end to end, in pieces."""
    upload = begin_upload(request, actor)
    response = answer(resumable.upload_record(upload), 201)
    response.headers["location"] = f"{request.url.path}/{upload.id}"
    return response


@router.get("", response_model=list[Upload])
def list_uploads(actor: ApiActor) -> Response:
    """Your own unfinished uploads."""
    return answer([resumable.upload_record(each) for each in resumable.list_uploads(actor)])


@router.get("/{id}", response_model=Upload)
def show_upload(actor: ApiActor, id: str) -> Response:
    """Ask after a dropped connection, and go on from `received`."""
    return answer(resumable.upload_record(resumable.find_upload(actor, id)))


@router.put(
    "/{id}",
    response_model=Upload,
    openapi_extra=_body("application/octet-stream", {"type": "string", "format": "binary"}),
)
def send_piece(
    request: Request, actor: ApiActor, id: str, offset: Annotated[int, Query(ge=0)] = 0
) -> Response:
    """Up to 64 MiB, which begin at `offset`. Sending a piece twice does no harm."""
    return answer(resumable.upload_record(add_piece(request, actor, id, offset)))


@router.post("/{id}/deposit", status_code=202, response_model=Holding)
def deposit_upload(request: Request, actor: ApiActor, id: str) -> Response:
    """Deposit the whole upload. Asking twice makes one deposit. Read it until it is no longer `pending`."""
    ieid = resumable.complete(actor, id)
    response = answer(serializers.holding_record(holdings.find_package(actor, ieid)), 202)
    response.headers["location"] = request.app.url_path_for("show_package", ieid=ieid)
    return response


@router.delete("/{id}", status_code=204)
def discard_upload(actor: ApiActor, id: str) -> Response:
    """Give an unfinished upload up, and delete what has come of it."""
    resumable.discard(actor, id)
    return Response(status_code=204)
