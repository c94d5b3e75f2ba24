"""Access copies of files, and their cache."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from daitss.access.holdings import access_copy_cache, viewing
from daitss.access.holdings.reading_order import reading_order
from daitss.catalog.holdings.access_copies import CopyState
from daitss.plugin import Medium
from daitss.web.access_copies import PageInPath, copy_response
from daitss.web.authentication import ApiActor
from daitss.web.queries import Limit, Start
from daitss.web.rendering import answer

router = APIRouter(tags=["access copies"])

_BYTES: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The copy, or any Range of it. While it is being made, the status is 202.",
        "content": {"*/*": {"schema": {"type": "string", "format": "binary"}}},
    }
}
OfAccount = Annotated[str, Query(description="Only this account's.")]


class AccessCopy(BaseModel):
    state: CopyState
    medium: Medium | None
    media_type: str = Field(description="Of its pages. Empty until it is ready.")
    pages: int = Field(description="0 until it is ready. Sound and video have 1.")
    note: str = Field(description="Why it failed, or what the copy leaves out.")


class OrderedFile(BaseModel):
    id: str
    path: str
    label: str = Field(description="That of its division in the structMap.")


class ReadingOrder(BaseModel):
    preparing: bool = Field(description="The structMap is yet to be read, so the order may change.")
    structured: bool = Field(description="A structMap gave the order. Otherwise the names did.")
    files: list[OrderedFile]


class CacheSize(BaseModel):
    bytes: int
    limit: int
    ready: int
    preparing: int
    failed: int


@router.get("/packages/{ieid}/access-copies", response_model=ReadingOrder)
def list_in_reading_order(actor: ApiActor, ieid: str, start: Start = 0, limit: Limit = 1000) -> Response:
    """The deposited files that may be viewed, in the order in which the console turns through them."""
    order = reading_order(actor, ieid)
    leaves = order.leaves[start : start + limit]
    files = [{"id": each.file.id, "path": each.file.path, "label": each.label} for each in leaves]
    return answer({"preparing": order.is_preparing, "structured": order.is_structured, "files": files})


@router.get("/packages/{ieid}/access-copies/{file_id}", response_model=AccessCopy)
def show_access_copy(actor: ApiActor, ieid: str, file_id: str) -> Response:
    """Have a file's copy made if need be, and say how it stands."""
    shown = viewing.view(actor, ieid, file_id)
    return answer({name: getattr(shown, name) for name in AccessCopy.model_fields})


@router.get(
    "/packages/{ieid}/access-copies/{file_id}/pages/{page}", response_class=Response, responses=_BYTES
)
def get_access_copy(actor: ApiActor, ieid: str, file_id: str, page: PageInPath) -> Response:
    """One page, counted from 1. Sound and video have just the one."""
    return copy_response(viewing.view(actor, ieid, file_id, page))


@router.get("/packages/{ieid}/access-copies/{file_id}/thumbnail", response_class=Response, responses=_BYTES)
def get_thumbnail(actor: ApiActor, ieid: str, file_id: str) -> Response:
    return copy_response(viewing.thumbnail(actor, ieid, file_id))


@router.get("/access-copies", response_model=CacheSize)
def show_cache_size(actor: ApiActor, account: OfAccount = "") -> Response:
    return answer(asdict(access_copy_cache.cache_size(actor, account)))


@router.delete("/access-copies", status_code=204)
def clear_cache(
    actor: ApiActor,
    account: OfAccount = "",
    ieid: Annotated[str, Query(description="Only this package's.")] = "",
) -> None:
    """Each copy is made again when it is next asked for."""
    access_copy_cache.clear_cache(actor, account, ieid)
