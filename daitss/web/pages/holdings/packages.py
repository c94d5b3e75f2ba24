"""One package in full, and what can be asked of it."""

from collections.abc import Sequence
from itertools import groupby

from fastapi import APIRouter, Request, Response

from daitss.access import redaction
from daitss.access.actor import Right
from daitss.access.deposits import deposits
from daitss.access.holdings import file_tree, holdings, viewing, wording
from daitss.access.holdings.conditions import copy_state
from daitss.access.holdings.renditions import renditions
from daitss.access.holdings.scans import scan_result
from daitss.access.requests import deliveries, requests
from daitss.access.requests.deliveries import Download
from daitss.catalog.holdings.search import Selection
from daitss.model import printable
from daitss.model.fields import with_description_parameters
from daitss.reports.conversions import by_file
from daitss.reports.descriptions import facts_of
from daitss.web.authentication import WebActor
from daitss.web.forms import Field, Tick
from daitss.web.queries import PAGE_ROWS, PageNumber
from daitss.web.rendering import redirect, render

router = APIRouter(prefix="/packages")


def _together(downloads: Sequence[Download]) -> list[list[Download]]:
    """A DIP with its checksum, and a report in its several forms."""
    alike = groupby(downloads, lambda each: (each.name.partition(".")[0], each.kind))
    return [list(members) for _, members in alike]


@router.get("/{ieid}")
def package_page(
    request: Request, actor: WebActor, ieid: str, folder: str = "", page: PageNumber = 1
) -> Response:
    view = holdings.show_package(actor, ieid, most_files=0)
    view, holding = redaction.package_for(actor, view), view.holding
    tree = file_tree.tree(actor, ieid, folder, (page - 1) * PAGE_ROWS, PAGE_ROWS)
    jobs = deliveries.list_requests(actor, holding.ieid)
    return render(
        request,
        "package.html",
        view=view,
        holding=holding,
        batch=deposits.batch_of(actor, holding.ieid),
        wording=wording,
        facts_of=facts_of,
        conversions=by_file(view.events, {id for ids in view.representations.values() for id in ids}),
        tree=tree,
        records=redaction.files_for(actor, tree.records),
        previews=viewing.previews(actor, holding, tree.records.values()),
        renditions=renditions(actor, holding),
        is_dark=not actor.archive.policy_of(holding.account).access_copies,
        embargo=tree.embargo,
        closed=tree.closed,
        scan=scan_result(view),
        page=page,
        unsound={file.key: file.condition for file in view.damage},
        copies=[(copy, copy_state(copy)) for copy in view.copies],
        members={name: set(ids) for name, ids in view.representations.items()},
        may={right: actor.may(right, holding.account) for right in Right},
        downloads=_together(deliveries.list_downloads(actor, view)),
        incomplete=deliveries.incomplete_dips(view),
        under_way=[deliveries.request_record(job) for job in jobs if not job.finished],
        failed=[deliveries.request_record(job) for job in jobs[:1] if job.state == "failed"],
        withdrawals=[each for each in requests.list_withdrawals(actor) if each.ieid == holding.ieid],
    )


def _back(request: Request, ieid: str, message: str) -> Response:
    return redirect(request, f"/packages/{ieid.strip().upper()}", message)


@router.post("/{ieid}/dips")
def ask_for_dip(request: Request, actor: WebActor, ieid: str, normalized: Tick = False) -> Response:
    requests.request_dip(actor, ieid, normalized=normalized)
    return _back(
        request, ieid, "You have asked for a DIP. It will be under Downloads, and you will get mail."
    )


@router.post("/{ieid}/refreshes")
def ask_for_refresh(request: Request, actor: WebActor, ieid: str) -> Response:
    requests.request_refresh(actor, requests.refreshable(actor, Selection(ieids=[ieid])))
    return _back(request, ieid, "The package will be examined again, under today's action plans.")


@router.post("/{ieid}/withdrawals")
def ask_for_withdrawal(request: Request, actor: WebActor, ieid: str, note: Field = "") -> Response:
    requests.request_withdrawal(actor, ieid, note)
    then = (
        "It cannot be approved while the legal hold stands."
        if requests.holds_against(actor, ieid)
        else "Nothing is deleted until someone approves."
    )
    return _back(request, ieid, f"You have asked for a withdrawal. {then}")


@router.post("/{ieid}/corrections")
@with_description_parameters(Field, default="")
def ask_for_correction(request: Request, actor: WebActor, ieid: str, **typed: str) -> Response:
    holding = holdings.find_package(actor, ieid)
    actor.require(Right.DEPOSIT, holding.account)
    # A browser drops the line ends from a field that was left alone, and that is no correction.
    changed = {
        key: text.strip()
        for key, text in typed.items()
        if text.strip() != printable(getattr(holding.description, key)).replace("\n", "").strip()
    }
    if not changed:
        return _back(request, ieid, "Nothing was changed, so no new version is made.")
    requests.correct_description(actor, ieid, changed)
    return _back(request, ieid, "The correction is being stored as a new version.")


@router.post("/{ieid}/fields")
def ask_to_set_field(
    request: Request, actor: WebActor, ieid: str, field: Field = "", values: Field = "", file: Field = ""
) -> Response:
    """One field of the package or of a file, with a value on each line."""
    actor.require(Right.DEPOSIT, holdings.find_package(actor, ieid).account)
    settings = [(field, value) for value in values.splitlines() or [""]]
    requests.correct_description(actor, ieid, {}, settings, file or None)
    return _back(request, ieid, "The correction is being stored as a new version.")
