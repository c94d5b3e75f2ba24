"""A package's versions, and the two ways of taking a file out: from the next version, or from all."""

from fastapi import APIRouter, Request, Response

from daitss.access.actor import Right
from daitss.access.deposits import updates
from daitss.access.holdings import versions
from daitss.access.requests import requests
from daitss.model import UsageError, escape_name
from daitss.web.authentication import WebActor
from daitss.web.forms import Field, Tick, Ticked
from daitss.web.queries import PAGE_ROWS, PageNumber
from daitss.web.rendering import redirect, render

router = APIRouter(prefix="/packages/{ieid}")


@router.get("/versions")
def versions_page(request: Request, actor: WebActor, ieid: str, page: PageNumber = 1) -> Response:
    found = versions.list_versions(actor, ieid)
    newest_first = found.changes[::-1]
    return render(
        request,
        "package/versions.html",
        holding=found.holding,
        changes=newest_first[(page - 1) * PAGE_ROWS : page * PAGE_ROWS],
        erased=found.erased,
        erasable=found.erasable,
        page=page,
        more=len(newest_first) > page * PAGE_ROWS,
        may={right: actor.may(right, found.holding.account) for right in Right},
    )


@router.get("/remove")
def removal_page(request: Request, actor: WebActor, ieid: str, file: str = "") -> Response:
    holding, chosen, at_its_place, twins = versions.file_in_versions(actor, ieid, file)
    return render(
        request,
        "package/remove.html",
        holding=holding,
        file=chosen,
        location=escape_name(chosen.location),
        is_current=any(not each.superseded for each in at_its_place),
        earlier=sum(each.superseded for each in at_its_place),
        twins=list(dict.fromkeys(escape_name(each.location) for each in twins)),
        holds=requests.holds_against(actor, ieid),
        may={right: actor.may(right, holding.account) for right in Right},
    )


@router.post("/removals")
def ask_to_remove(request: Request, actor: WebActor, ieid: str, path: Field = "") -> Response:
    updates.remove_files(actor, ieid, [path] if path else [])
    message = "A new version without the file is being stored. Earlier versions keep it."
    return redirect(request, f"/packages/{ieid.strip().upper()}/versions", message)


@router.post("/erasures")
def ask_to_erase(
    request: Request,
    actor: WebActor,
    ieid: str,
    path: Ticked = None,
    note: Field = "",
    earlier_only: Tick = False,
) -> Response:
    if not path:  # With none, the request would be for the whole package.
        raise UsageError("Name the file to erase.")
    requests.request_withdrawal(actor, ieid, note, path, earlier_only)
    return redirect(
        request, "/requests", "You have asked for an erasure. Nothing is deleted until someone approves."
    )
