"""Browsing and arranging collections. An id may hold any character, so it travels in the query."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.datastructures import FormData

from daitss.access.accounts import accounts
from daitss.access.actor import Actor, Right
from daitss.access.collections import arranging, collections, editing, lookup
from daitss.access.holdings import holdings
from daitss.access.requests import dip_orders, requests
from daitss.catalog.holdings.search import Selection
from daitss.model import State, UsageError
from daitss.model.hierarchy import ELEMENTS, LEVELS, LISTS, staff_only
from daitss.web import cookies
from daitss.web.authentication import WebActor
from daitss.web.finding_aids import export_response, import_upload
from daitss.web.forms import Field, Tick
from daitss.web.multipart import MultipartForm
from daitss.web.navigation import Entry, Group
from daitss.web.queries import PAGE_ROWS, PageNumber
from daitss.web.rendering import answer, redirect, render

NAVIGATION = [Entry("Collections", "/collections", Group.HOLDINGS, 18)]
router = APIRouter()
unguarded = APIRouter()

Words = Annotated[str, Query(max_length=200)]
_WHOLE_TREE = 150
_LATEST = 10
_CHOICES = 30


async def _form(request: Request) -> FormData:
    return await request.form()


def _address(account: str, id: str) -> str:
    return f"/collections/view?{urlencode({'account': account, 'id': id})}" if id else "/collections"


@router.get("/collections")
def collections_page(
    request: Request, actor: WebActor, q: Words = "", account: str = "", page: PageNumber = 1
) -> Response:
    window = account, (page - 1) * PAGE_ROWS, PAGE_ROWS + 1
    found = (
        collections.find_collections(actor, q, *window)
        if q.strip()
        else collections.top_collections(actor, *window)
    )
    codes = [each.code for each in accounts.list_accounts(actor)]
    return render(
        request,
        "collections/list.html",
        found=found[:PAGE_ROWS],
        page=page,
        more=len(found) > PAGE_ROWS,
        q=q,
        account=account,
        accounts=codes,
        own=[code for code in codes if actor.may(Right.DEPOSIT, code)],
        levels=LEVELS,
    )


@router.get("/collections/view")
def collection_page(
    request: Request, actor: WebActor, id: str, account: str = "", page: PageNumber = 1
) -> Response:
    """A small collection is shown whole, and a large one a level at a time."""
    view = collections.show_collection(actor, id, account, (page - 1) * PAGE_ROWS, PAGE_ROWS + 1)
    is_whole = view.totals.collections <= _WHOLE_TREE and page == 1
    whole = list(collections.list_collections(actor, view.account, view.unit.id))[1:] if is_whole else []
    held = Selection([view.account], states=[State.ARCHIVED], collection=view.unit.id)
    return render(
        request,
        "collections/view.html",
        view=view,
        tree=whole if is_whole else view.children[:PAGE_ROWS],
        page=page,
        more=not is_whole and len(view.children) > PAGE_ROWS,
        latest=holdings.page_of_packages(actor, held, 0, _LATEST) if view.totals.packages else [],
        may_change=actor.may(Right.DEPOSIT, view.account),
        most_dips=dip_orders.MOST_PACKAGES,
        elements=ELEMENTS,
        levels=LEVELS,
        level_below=arranging.level_below(view.unit),
    )


@router.get("/collections/choices")
def picker_choices(actor: WebActor, q: Words = "", account: str = "") -> Response:
    """What the picker's script offers as someone types."""
    return answer(
        [{"id": id, "label": label} for id, label in collections.choices(actor, q, account, _CHOICES)]
    )


@router.post("/collections")
def add(
    request: Request,
    actor: WebActor,
    account: Field = "",
    id: Field = "",
    title: Field = "",
    parent: Field = "",
    level: Field = "",
) -> Response:
    added = arranging.add_collection(actor, id, account, title, parent, level)
    return redirect(request, _address(added.account, added.unit.id), f"{added.unit.label} is added.")


def _description_page(
    request: Request, actor: Actor, id: str, account: str, conflict: editing.Conflict | None = None
) -> Response:
    view = collections.show_collection(actor, id, account, most=0)
    actor.require(Right.DEPOSIT, view.account)
    current = editing.texts_of(view.unit)
    return render(
        request,
        "collections/describe.html",
        409 if conflict else 200,
        view=view,
        texts={**current, **(conflict.edits if conflict else {})},
        conflicts={name: current[name] for name in conflict.fields} if conflict else {},
        stamp=editing.stamp_of(view.unit),
        elements=ELEMENTS,
        staff_only=staff_only,
        lists=LISTS,
        levels=LEVELS,
    )


@router.get("/collections/describe")
def description_form(request: Request, actor: WebActor, id: str, account: str = "") -> Response:
    return _description_page(request, actor, id, account)


@router.post("/collections/describe")
def describe(
    request: Request,
    actor: WebActor,
    form: Annotated[FormData, Depends(_form)],
    id: Field = "",
    account: Field = "",
) -> Response:
    typed = {name: str(value) for name, value in form.items()}
    done = editing.save(actor, id, account, typed, typed.get("stamp", ""))
    if isinstance(done, editing.Conflict):
        return _description_page(request, actor, id, account, done)
    message = "The description is saved." if done.job else "Nothing was changed."
    return redirect(request, _address(done.account, done.unit.id), message)


@router.post("/collections/move")
def move(
    request: Request,
    actor: WebActor,
    id: Field = "",
    account: Field = "",
    parent: Field = "",
    position: Field = "",
) -> Response:
    if position.strip() and not (position.strip().isdecimal() and len(position) < 10):
        raise UsageError("Give its position as a number, such as 1 for the first.")
    place = int(position) if position.strip() else None
    moved = arranging.move_collection(actor, id, account, lookup.id_meant(actor, parent, account), place)
    message = f"{moved.unit.label} is moved." if moved.job else "It is there already."
    return redirect(request, _address(moved.account, moved.unit.id), message)


@router.post("/collections/remove")
def remove(
    request: Request, actor: WebActor, id: Field = "", account: Field = "", with_parts: Tick = False
) -> Response:
    gone = arranging.remove_collection(actor, id, account, with_parts)
    return redirect(request, _address(gone.account, gone.unit.parent), f"{gone.unit.label} is removed.")


@unguarded.post("/collections/import")
def import_finding_aid(request: Request, actor: WebActor) -> Response:
    """The usual CSRF check would read the whole form first, and allows only a small one."""
    form = MultipartForm(request, ["file"])
    cookies.check_csrf(request, form.field("csrf"))
    done, trial = import_upload(actor, form, form.field("account")), form.tick("trial")
    if trial or done.warnings or done.revision.removed or done.revision.updated:
        return render(request, "collections/imported.html", done=done, trial=trial)
    return redirect(request, _address(done.account, done.revision.top.id), f"Imported {done.summary}")


@router.get("/collections/export")
def export_finding_aid(actor: WebActor, id: str, account: str = "") -> Response:
    return export_response(actor, id, account)


@router.post("/packages/{ieid}/collection")
def place_package(request: Request, actor: WebActor, ieid: str, collection: Field = "") -> Response:
    holding = holdings.find_package(actor, ieid)
    chosen = lookup.id_meant(actor, collection, holding.account)
    requests.correct_description(actor, ieid, {}, collection=chosen)
    return redirect(request, f"/packages/{holding.ieid}", "Its new place is being stored.")
