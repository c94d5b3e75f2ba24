"""A package's rights, holds and retention date, and the lists of packages that are on hold or due."""

from fastapi import APIRouter, Request, Response

from daitss.access.actor import Actor, Forbidden, NotFound, Right
from daitss.access.rights import retention, statements
from daitss.model import Refused, UsageError, escape_name, unescape_name
from daitss.model.rights import ACTS, BASES, RESTRICTIONS, statement_from, typed_day
from daitss.reports.descriptions import rule_in_words
from daitss.web.authentication import WebActor
from daitss.web.forms import Field, Tick
from daitss.web.navigation import Entry, Group
from daitss.web.queries import PAGE_ROWS, PageNumber
from daitss.web.rendering import redirect, render

NAVIGATION = [Entry("Holds and reviews", "/reviews", Group.WORK, 40)]
router = APIRouter()

_MOST_LISTED = 500


@router.get("/packages/{ieid}/rights")
def rights_page(
    request: Request, actor: WebActor, ieid: str, file: str = "", page: PageNumber = 1
) -> Response:
    return _page(request, actor, ieid, page, {"file": escape_name(unescape_name(file))} if file else {})


def _page(
    request: Request, actor: Actor, ieid: str, page: int, typed: dict[str, str], error: str = ""
) -> Response:
    view = statements.show_rights(actor, ieid)
    return render(
        request,
        "rights/rights.html",
        400 if error else 200,
        view=view,
        holding=view.holding,
        listed=view.statements[(page - 1) * PAGE_ROWS : page * PAGE_ROWS],
        page=page,
        more=len(view.statements) > page * PAGE_ROWS,
        typed=typed,
        error=error,
        may={right: actor.may(right, view.holding.account) for right in Right},
        rule_in_words=rule_in_words,
        choices={"basis": BASES, "act": ACTS, "restriction": RESTRICTIONS},
    )


def _back(request: Request, ieid: str, message: str) -> Response:
    return redirect(request, f"/packages/{ieid.strip().upper()}/rights", message)


@router.post("/packages/{ieid}/rights")
def add_statement(
    request: Request,
    actor: WebActor,
    ieid: str,
    terms: Field = "",
    basis: Field = "",
    act: Field = "",
    restriction: Field = "",
    start: Field = "",
    end: Field = "",
    file: Field = "",
) -> Response:
    try:
        statement = statement_from(terms, basis, act, restriction, start, end)
        statements.add_statement(actor, ieid, statement, file.strip())
    except Forbidden:
        raise
    except (NotFound, Refused, UsageError) as error:
        # If it is the package that is not found, the page raises that again.
        typed = {"terms": terms, "basis": basis, "act": act, "restriction": restriction}
        return _page(request, actor, ieid, 1, typed | {"start": start, "end": end, "file": file}, str(error))
    return _back(request, ieid, "The statement is being stored as a new version.")


@router.post("/packages/{ieid}/rights/{statement}/remove")
def remove_statement(
    request: Request, actor: WebActor, ieid: str, statement: str, note: Field = ""
) -> Response:
    statements.remove_statement(actor, ieid, statement, note)
    return _back(request, ieid, "The statement is being removed, in a new version.")


@router.post("/packages/{ieid}/holds")
def place_hold(request: Request, actor: WebActor, ieid: str, note: Field = "") -> Response:
    retention.place_hold(actor, ieid, note)
    return _back(request, ieid, "The package is under a legal hold. Nothing of it can be deleted.")


@router.post("/packages/{ieid}/holds/release")
def release_hold(
    request: Request, actor: WebActor, ieid: str, placed: Field = "", note: Field = ""
) -> Response:
    """The hold is named by its time, since its place in the list may have changed while the page was open."""
    times = [hold.time.isoformat() for hold in statements.show_rights(actor, ieid).holds]
    retention.release_hold(actor, ieid, note, times.index(placed) + 1 if placed in times else 0)
    return _back(request, ieid, "The release is being stored. The hold stands until it has been.")


@router.post("/packages/{ieid}/retention")
def set_retention(
    request: Request,
    actor: WebActor,
    ieid: str,
    until: Field = "",
    note: Field = "",
    clear: Tick = False,
) -> Response:
    day = None if clear else typed_day(until, last=True)
    if not (day or clear):
        raise UsageError("Give the day of the review, such as 2040-12-31.")
    retention.set_retention(actor, ieid, day, note)
    return _back(request, ieid, "The change is being stored as a new version.")


@router.get("/reviews")
def reviews_page(request: Request, actor: WebActor) -> Response:
    return render(
        request,
        "rights/reviews.html",
        due=retention.list_due(actor, _MOST_LISTED),
        on_hold=retention.list_on_hold(actor, _MOST_LISTED),
        most=_MOST_LISTED,
    )
