"""An article's rendition. Below one address it has a DIP's layout, so its relative links work unchanged."""

from urllib.parse import quote

from fastapi import APIRouter, Request, Response

from daitss.access.actor import NotFound
from daitss.access.holdings import renditions, retrieval
from daitss.model import escape_name
from daitss.web.authentication import WebActor
from daitss.web.rendering import redirect
from daitss.web.stored_files import shown_file, stored_files

router = APIRouter(prefix="/packages/{ieid}/rendition")

_POLICY = (
    "default-src 'none'; script-src 'none'; img-src 'self'; style-src 'self'; form-action 'none'; "
    "base-uri 'none'; frame-ancestors 'self'"
)


@router.get("")
def open_rendition(request: Request, actor: WebActor, ieid: str) -> Response:
    """An address that outlasts the package's updates."""
    holding = retrieval.readable(actor, ieid, None)
    if not (found := renditions.renditions(actor, holding)):
        raise NotFound("This package has no rendition of an article that you may read.")
    return redirect(request, f"/packages/{holding.ieid}/rendition/{quote(found[0].location)}")


@router.get("/{location:location}")
def rendition_file(actor: WebActor, ieid: str, location: str) -> Response:
    file, media_type = renditions.shown_as(actor, ieid, location)
    if not media_type:
        return stored_files(actor, ieid, escape_name(file.location), None)
    return shown_file(actor, ieid, escape_name(file.location), media_type, _POLICY)
