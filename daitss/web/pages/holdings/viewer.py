"""The viewer: one file of a package, a page at a time."""

from collections.abc import Sequence
from functools import partial
from itertools import dropwhile, takewhile
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from daitss.access.actor import Actor, NotFound, Right
from daitss.access.holdings import holdings, tables, viewing
from daitss.access.holdings.reading_order import Leaf, ReadingOrder, reading_order
from daitss.access.holdings.viewing import Shown
from daitss.plugin import Medium
from daitss.reports.descriptions import facts_of
from daitss.web.access_copies import PageInPath, copy_response, patiently
from daitss.web.authentication import WebActor
from daitss.web.queries import PageNumber
from daitss.web.rendering import redirect, render
from daitss.web.tables import Words

router = APIRouter(prefix="/packages/{ieid}/view")

ZOOMS = (1, 2, 4, 8)
"""1 fits the whole page on the screen. viewer.css has the others."""
_PATIENCE_SECONDS = 3


@router.get("")
async def open_at_the_start(request: Request, actor: WebActor, ieid: str) -> Response:
    order = await patiently(partial(reading_order, actor, ieid), 3 * _PATIENCE_SECONDS)
    if not order.leaves:
        raise NotFound("This package has no deposited file that you may view.")
    pictures = (each for each in order.leaves if each.file.mime.startswith("image/"))
    first = next(pictures, order.leaves[0]) if order.is_structured else order.leaves[0]
    return redirect(request, f"/packages/{ieid.strip().upper()}/view/{quote(first.file.id)}")


@router.get("/{file_id}")
async def viewer_page(
    request: Request,
    actor: WebActor,
    ieid: str,
    file_id: str,
    page: PageNumber = 1,
    zoom: Annotated[int, Query(ge=ZOOMS[0], le=ZOOMS[-1])] = 1,
    q: Words = "",
) -> Response:
    # The order is asked for first, so that it is not left waiting behind a copy that is slow to make.
    try:
        order = await patiently(partial(reading_order, actor, ieid), _PATIENCE_SECONDS)
    except viewing.Dark as dark:
        shown = await run_in_threadpool(viewing.unshown, actor, ieid, file_id, str(dark))
        alone = ReadingOrder((), is_structured=False, is_preparing=False)
        return await run_in_threadpool(_page, request, actor, shown, alone, 1, zoom, "", 409)
    shown = await patiently(partial(viewing.view, actor, ieid, file_id, page), _PATIENCE_SECONDS)
    return await run_in_threadpool(_page, request, actor, shown, order, page, zoom, q.strip())


def _page(
    request: Request,
    actor: Actor,
    shown: Shown,
    order: ReadingOrder,
    page: int,
    zoom: int,
    q: str,
    status: int = 200,
) -> Response:
    run = order.through(shown.file.id)
    leaves = [each for each in run if not each.is_closed]
    place = next((number for number, each in enumerate(leaves) if each.file.id == shown.file.id), -1)
    following = _at(leaves, place + 1)
    if following and shown.path:
        viewing.prepare_next(actor, shown.holding, following.file.id)
    is_text = shown.medium is Medium.TEXT
    database = tables.outlined(shown) if shown.path and shown.medium is Medium.TABLES else None
    return render(
        request,
        "package/viewer.html",
        status,
        holding=holdings.find_package(actor, shown.holding.ieid),
        shown=shown,
        text=shown.path.read_text("utf-8", "replace") if shown.path and is_text else "",
        database=database,
        q=q,
        matches=tables.matches(database, q) if database and q else {},
        most_counted=tables.MOST_COUNTED,
        page=page,
        zoom=zoom,
        zooms=ZOOMS,
        order=order,
        place=place,
        leaves=leaves,
        previous=_at(leaves, place - 1),
        following=following,
        closed_before=_closed_after(run[::-1], shown.file.id),
        closed_after=_closed_after(run, shown.file.id),
        facts=facts_of(shown.file.description) if shown.file.description else [],
        may={right: actor.may(right, shown.holding.account) for right in Right},
    )


def _closed_after(run: Sequence[Leaf], file_id: str) -> int:
    """How many leaves under embargo a turn from this file passes over."""
    later = list(dropwhile(lambda each: each.file.id != file_id, run))[1:]
    return len(list(takewhile(lambda each: each.is_closed, later)))


def _at(leaves: Sequence[Leaf], place: int) -> Leaf | None:
    return leaves[place] if 0 <= place < len(leaves) else None


@router.get("/{file_id}/pages/{page}")
async def viewer_copy(actor: WebActor, ieid: str, file_id: str, page: PageInPath) -> Response:
    return copy_response(
        await patiently(partial(viewing.view, actor, ieid, file_id, page), _PATIENCE_SECONDS)
    )


@router.get("/{file_id}/thumbnail")
def viewer_thumbnail(actor: WebActor, ieid: str, file_id: str) -> Response:
    """One that cannot be made is no error of the page that asks for it, which keeps its plain symbol."""
    shown = viewing.thumbnail(actor, ieid, file_id)
    return copy_response(shown) if shown.path or shown.is_preparing else Response(status_code=204)
