"""Leads from an ARK, or from any other identifier, to its package's page."""

from fastapi import APIRouter, Request, Response

from daitss.access.holdings import holdings
from daitss.web.authentication import WebActor
from daitss.web.rendering import redirect

router = APIRouter()


@router.get("/ark:{name:path}")
def resolve_ark(request: Request, actor: WebActor, name: str) -> Response:
    return resolve_identifier(request, actor, f"ark:{name}")


@router.get("/id/{identifier:path}")
def resolve_identifier(request: Request, actor: WebActor, identifier: str) -> Response:
    return redirect(request, f"/packages/{holdings.find_package(actor, identifier).ieid}")
