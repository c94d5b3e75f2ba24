"""The search page, and the page of what the search index lacks."""

from functools import cache

from fastapi import APIRouter, Request, Response

from daitss.access.accounts import accounts
from daitss.access.actor import Right
from daitss.access.holdings import search
from daitss.catalog.holdings.search import Order, Selection
from daitss.model import State
from daitss.reports.wording import counted
from daitss.web.authentication import WebActor
from daitss.web.navigation import Entry, Group
from daitss.web.queries import PAGE_ROWS, InCondition, PageNumber, Selected
from daitss.web.rendering import redirect, render

NAVIGATION = [Entry("Packages", "/packages", Group.HOLDINGS, 20)]
router = APIRouter()

_HITS = 20
"""A hit takes several lines, so a page has fewer of them than it has rows."""
_MOST_COUNTED = 1000


@router.get("/packages")
def search_page(
    request: Request,
    actor: WebActor,
    selection: Selected,
    condition: InCondition,
    page: PageNumber = 1,
    order: Order = Order.BEST,
) -> Response:
    words = selection.text.strip()
    size = _HITS if words else PAGE_ROWS
    hits = search.page_of_hits(actor, selection, (page - 1) * size, size + 1, condition, order)
    if words.upper() in (hit.holding.ieid for hit in hits):
        return redirect(request, f"/packages/{words.upper()}")
    if len(meant := search.identified(actor, words)) == 1:
        return redirect(request, f"/packages/{meant[0].ieid}")
    return render(
        request,
        "search/packages.html",
        words=words,
        hits=hits[:size],
        first=(page - 1) * size + 1,
        page=page,
        more=len(hits) > size,
        order=order,
        parameters=request.query_params,
        accounts=[account.code for account in accounts.list_accounts(actor)],
        choices=search.choices(actor, selection),
        states=list(State),
        backlog=search.backlog_of(actor, selection, _MOST_COUNTED) if words else None,
        most_counted=_MOST_COUNTED,
        reads_text=search.reads_text(actor),
        may_view=lambda account: actor.may(Right.DISSEMINATE, account),
        is_dark=cache(lambda account: not actor.archive.policy_of(account).access_copies),
        may_describe=actor.accounts(Right.DEPOSIT) != [],
    )


@router.get("/search-index")
def index_page(request: Request, actor: WebActor, page: PageNumber = 1) -> Response:
    gaps = search.gaps_of(actor, Selection(), (page - 1) * PAGE_ROWS, PAGE_ROWS + 1)
    return render(
        request,
        "search/index.html",
        backlog=search.backlog_of(actor, Selection()),
        gaps=gaps[:PAGE_ROWS],
        page=page,
        more=len(gaps) > PAGE_ROWS,
        turned_off=[each.code for each in accounts.list_accounts(actor) if not each.policy.index_text],
    )


@router.post("/search-index/retries")
def retry_index(request: Request, actor: WebActor) -> Response:
    count = search.index_again(actor, Selection())
    return redirect(request, "/search-index", f"The archive will try {counted(count, 'package')} again.")
