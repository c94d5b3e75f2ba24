"""A database's tables, to browse, search and save. The viewer's own page lists them."""

from collections.abc import Callable
from functools import partial
from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from daitss.access.actor import Actor, NotFound
from daitss.access.holdings import holdings, tables
from daitss.access.holdings.tables import Database
from daitss.web.access_copies import patiently
from daitss.web.authentication import WebActor
from daitss.web.queries import PAGE_ROWS, PageNumber
from daitss.web.rendering import redirect, render
from daitss.web.tables import InColumn, Number, Words, saved

router = APIRouter(prefix="/packages/{ieid}/view/{file_id}/tables/{table}")

_PATIENCE_SECONDS = 3


async def _when_ready(
    request: Request, actor: Actor, ieid: str, file_id: str, respond: Callable[[Database], Response]
) -> Response:
    """Until then, the viewer's page says how the copy stands."""
    found = await patiently(partial(tables.database, actor, ieid, file_id), _PATIENCE_SECONDS)
    if not found.outline:
        return redirect(request, f"/packages/{found.shown.holding.ieid}/view/{quote(file_id)}")
    return await run_in_threadpool(respond, found)


def _page(request: Request, actor: Actor, found: Database, template: str, **values: object) -> Response:
    holding = holdings.find_package(actor, found.shown.holding.ieid)
    return render(request, template, holding=holding, shown=found.shown, **values)


@router.get("")
async def table_page(
    request: Request,
    actor: WebActor,
    ieid: str,
    file_id: str,
    table: Number,
    q: Words = "",
    column: InColumn = 0,
    page: PageNumber = 1,
) -> Response:
    def respond(found: Database) -> Response:
        listed = tables.rows(found, table, q, column, (page - 1) * PAGE_ROWS, PAGE_ROWS)
        pages = -(-listed.table.rows // PAGE_ROWS)
        values = {"listed": listed, "q": q.strip(), "column": column, "page": page, "pages": pages}
        return _page(request, actor, found, "package/tables/table.html", **values)

    return await _when_ready(request, actor, ieid, file_id, respond)


@router.get("/csv")
async def table_as_csv(
    request: Request,
    actor: WebActor,
    ieid: str,
    file_id: str,
    table: Number,
    q: Words = "",
    column: InColumn = 0,
) -> Response:
    return await _when_ready(
        request, actor, ieid, file_id, lambda found: saved(tables.csv(actor, found, table, q, column))
    )


@router.get("/rows/{row}")
async def row_page(
    request: Request, actor: WebActor, ieid: str, file_id: str, table: Number, row: Number
) -> Response:
    def respond(found: Database) -> Response:
        listed = tables.rows(found, table, "", 0, row - 1, 1)
        if not listed.rows:
            raise NotFound(f"There is no row {row:,}. The table has {listed.table.rows:,}.")
        return _page(
            request, actor, found, "package/tables/row.html", listed=listed, page=(row - 1) // PAGE_ROWS + 1
        )

    return await _when_ready(request, actor, ieid, file_id, respond)


@router.get("/rows/{row}/values/{column}")
async def cell_value(
    request: Request, actor: WebActor, ieid: str, file_id: str, table: Number, row: Number, column: Number
) -> Response:
    return await _when_ready(
        request, actor, ieid, file_id, lambda found: saved(tables.value(found, table, row, column))
    )
