"""Editing many descriptions in a spreadsheet: the export, the preview, and applying it."""

from fastapi import APIRouter, Request, Response

from daitss.access.actor import Actor, Right
from daitss.access.descriptions import spreadsheet
from daitss.access.descriptions.export import export
from daitss.model import UsageError
from daitss.reports.wording import counted
from daitss.web.authentication import WebActor
from daitss.web.queries import InCondition, Selected
from daitss.web.rendering import csv_attachment, redirect, render
from daitss.web.sheet_form import WebSheet

router = APIRouter()
unguarded = APIRouter()


def _start(request: Request, actor: Actor, error: str = "") -> Response:
    return render(
        request,
        "descriptions/spreadsheet.html",
        400 if error else 200,
        error=error,
        search=[(name, value) for name, value in request.query_params.items() if value],
        may_describe=actor.accounts(Right.DEPOSIT) != [],
    )


@router.get("/descriptions")
def spreadsheet_page(request: Request, actor: WebActor) -> Response:
    return _start(request, actor)


@router.get("/descriptions.csv")
def download_sheet(
    actor: WebActor, selection: Selected, condition: InCondition, files: bool = False
) -> Response:
    return csv_attachment([export(actor, selection, condition, files)], "descriptions.csv")


@unguarded.post("/descriptions")
def take_sheet(request: Request, actor: WebActor, form: WebSheet) -> Response:
    """It is applied only with the digest that its preview gave. `WebSheet` makes the CSRF check."""
    encoding, previewed = form.text("encoding"), form.text("previewed")
    try:
        if previewed:
            plan = spreadsheet.apply(
                actor, form.sheet, encoding, form.is_ticked("accept_doubtful"), previewed
            )
        else:
            plan = spreadsheet.preview(actor, form.sheet, encoding)
    except UsageError as fault:
        return _start(request, actor, str(fault))
    if plan.jobs:
        return redirect(
            request, "/requests", f"New versions of {counted(len(plan.jobs), 'package')} are being stored."
        )
    return render(request, "descriptions/preview.html", plan=plan, form=form, encoding=encoding)
