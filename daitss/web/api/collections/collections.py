"""Collections and finding aids."""

from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from daitss.access.collections import arranging, collections, finding_aids
from daitss.access.collections.arranging import Changed
from daitss.access.requests import requests
from daitss.model.hierarchy import AUDIENCE, OPEN_ELEMENTS
from daitss.web.api.models import Ancestor, Body, Model, Page, paged
from daitss.web.authentication import ApiActor
from daitss.web.finding_aids import export_response, import_upload
from daitss.web.multipart import MultipartForm
from daitss.web.queries import Limit, Start
from daitss.web.rendering import answer

router = APIRouter(tags=["collections"])

_ONE = "/accounts/{code}/collections/{id:path}"
_PARTS = 100
_XML: dict[int | str, dict[str, Any]] = {
    200: {"content": {"application/xml": {"schema": {"type": "string"}}}}
}
_UPLOAD = {
    "type": "object",
    "required": ["file"],
    "properties": {
        "id": {"type": "string", "description": "The collection to update, or a new id for a separate one."},
        "parent": {"type": "string", "description": "The collection to put it in."},
        "trial": {"type": "boolean", "description": "Only say what would change."},
        "file": {"type": "string", "format": "binary", "description": "EAD 2002 or EAD3. It must be last."},
    },
}
Fields = Annotated[
    dict[str, str | list[str]],
    Field(
        description=f"Values by field: {', '.join(OPEN_ELEMENTS)}, each also as internal-NAME for staff "
        f"only, and {AUDIENCE}. [] empties one."
    ),
]


class Collection(Model):
    id: str
    title: str
    level: str
    parent: str | None
    account: str
    packages: int = Field(description="The archived packages in it and in all below it.")
    collections: int = Field(description="How many are below it, at any depth.")
    files: int
    bytes: int


class FullCollection(Collection):
    fields: list[tuple[str, str]]
    above: list[Ancestor] = Field(description="From the top down.")
    children: list[Collection]
    next: int | None = Field(description="The `start` of the following children, if there are more.")
    stored: bool = Field(description="Whether the stores have every change to the account's collections.")


class NewCollection(Body):
    id: str
    title: str
    parent: str | None = None
    level: str = ""
    fields: Fields = Field(default_factory=dict)


class NewDescription(Body):
    """What is left out stays as it is."""

    title: str | None = None
    level: str | None = None
    fields: Fields = Field(default_factory=dict)


class Move(Body):
    id: str
    parent: str | None = Field(description="Null is the top.")
    position: int | None = Field(None, ge=1, description="Its place among that parent's parts.")


class Place(Body):
    collection: str | None = Field(description="Null takes the package out of its collection.")


class Placing(Model):
    request: str = Field(description="The correction that stores it, as the list of requests has it.")


class ImportChange(Model):
    id: str
    title: str
    change: str = Field(description="added, updated, reordered or removed.")
    fields: list[str] = Field(description="What differs in one that is updated.")


class Import(Model):
    id: str
    title: str
    account: str
    collections: int
    added: int
    updated: int
    reordered: int
    removed: int
    kept: int = Field(description="Those that it no longer has, and that stay since they are not empty.")
    changes: list[ImportChange]
    warnings: list[str]


def _settings(fields: dict[str, str | list[str]]) -> list[tuple[str, str]]:
    return [
        (name, value)
        for name, values in fields.items()
        for value in ([values] if isinstance(values, str) else values or [""])
    ]


def _shown(actor: ApiActor, code: str, id: str, start: int = 0, limit: int = _PARTS) -> dict[str, object]:
    record = collections.view_record(view := collections.show_collection(actor, id, code, start, limit + 1))
    page = paged([collections.collection_record(each) for each in view.children], start, limit)
    return {**record, "children": page["items"], "next": page["next"]}


def _changed(actor: ApiActor, changed: Changed, status: int = 200) -> Response:
    return answer(_shown(actor, changed.account, changed.unit.id), status)


@router.get("/collections", response_model=Page[Collection])
def list_collections(
    actor: ApiActor,
    account: str = "",
    below: Annotated[str, Query(description="Only the collection of this id, and all below it.")] = "",
    q: Annotated[str, Query(max_length=200, description="Words of the id, title or reference code.")] = "",
    start: Start = 0,
    limit: Limit = 100,
) -> Response:
    """The collections of your accounts. Each comes before its parts, unless `q` is given."""
    if q.strip():
        found = collections.find_collections(actor, q, account, start, limit + 1)
    else:
        found = list(islice(collections.list_collections(actor, account, below), start, start + limit + 1))
    return answer(paged([collections.collection_record(each) for each in found], start, limit))


@router.post("/accounts/{code}/collections", status_code=201, response_model=FullCollection)
def add_collection(actor: ApiActor, code: str, new: NewCollection) -> Response:
    """Make a fonds, series or other grouping. Changing collections needs the right to deposit."""
    parent, settings = new.parent or "", _settings(new.fields)
    added = arranging.add_collection(actor, new.id, code, new.title, parent, new.level, settings)
    return _changed(actor, added, 201)


@router.get(_ONE, response_model=FullCollection)
def show_collection(actor: ApiActor, code: str, id: str, start: Start = 0, limit: Limit = _PARTS) -> Response:
    """One collection, with its parts a page at a time. `GET /packages?collection=` lists its packages."""
    return answer(_shown(actor, code, id, start, limit))


@router.patch(_ONE, response_model=FullCollection)
def describe_collection(actor: ApiActor, code: str, id: str, new: NewDescription) -> Response:
    """Change its title, level or description."""
    return _changed(
        actor, arranging.describe_collection(actor, id, code, new.title, new.level, _settings(new.fields))
    )


@router.delete(_ONE, status_code=204)
def remove_collection(actor: ApiActor, code: str, id: str, with_parts: bool = False) -> Response:
    """Remove one that holds no package. `with_parts` removes the empty collections in it too."""
    arranging.remove_collection(actor, id, code, with_parts)
    return Response(status_code=204)


@router.post("/accounts/{code}/collection-moves", response_model=FullCollection)
def move_collection(actor: ApiActor, code: str, move: Move) -> Response:
    """Move a collection with all that is in it. No package gets a new version."""
    return _changed(actor, arranging.move_collection(actor, move.id, code, move.parent or "", move.position))


@router.put("/packages/{ieid}/collection", status_code=202, response_model=Placing)
def place_package(actor: ApiActor, ieid: str, place: Place) -> Response:
    """Move a package to a collection. That is a correction, and makes a new version."""
    job = requests.correct_description(actor, ieid, {}, collection=place.collection or "")
    return answer({"request": str(job)}, 202)


@router.post(
    "/accounts/{code}/finding-aids",
    response_model=Import,
    openapi_extra={
        "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _UPLOAD}}}
    },
)
def import_finding_aid(request: Request, actor: ApiActor, code: str) -> Response:
    """Make the hierarchy of a finding aid, or bring it up to date from a revised one."""
    return answer(finding_aids.import_record(import_upload(actor, MultipartForm(request, ["file"]), code)))


@router.get("/accounts/{code}/finding-aids/{id:path}", response_class=Response, responses=_XML)
def export_finding_aid(actor: ApiActor, code: str, id: str) -> Response:
    """A collection and all below it in EAD 2002, with links to its packages."""
    return export_response(actor, id, code)
