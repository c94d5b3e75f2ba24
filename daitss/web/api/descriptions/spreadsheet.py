"""Descriptions as CSV, out and back."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from daitss.access.descriptions import spreadsheet
from daitss.access.descriptions.export import export
from daitss.web.api.models import Model
from daitss.web.authentication import ApiActor
from daitss.web.queries import InCondition, Selected
from daitss.web.rendering import answer, csv_attachment
from daitss.web.sheet_form import ApiSheet

router = APIRouter(tags=["descriptions"])

_FORM = {
    "type": "object",
    "required": ["sheet"],
    "properties": {
        "sheet": {"type": "string", "format": "binary", "description": "An export, edited and saved as CSV."},
        "apply": {"type": "boolean", "description": "Make the changes. Otherwise they are only listed."},
        "accept_doubtful": {"type": "boolean", "description": "Even if some have a `doubt`."},
        "encoding": {"type": "string", "description": "Its code page, if the archive's guess is wrong."},
    },
}


class SheetChange(Model):
    row: int
    ieid: str
    file: str | None
    field: str
    old: list[str]
    new: list[str]
    doubt: str | None = Field(description="Why it looks like a spreadsheet's doing, and not a person's.")


class SheetFault(Model):
    row: int | None = Field(description="Null for the headings.")
    message: str


class SheetPlan(Model):
    applied: bool = Field(description="False after a preview, a fault or a doubt, or with nothing to change.")
    rows: int
    packages: int = Field(description="How many it changes.")
    changes: list[SheetChange]
    faults: list[SheetFault]
    notes: list[str]
    requests: list[str] = Field(description="The requests that store the new versions.")


@router.get(
    "/descriptions.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def export_descriptions(
    actor: ApiActor,
    selection: Selected,
    condition: InCondition,
    files: Annotated[bool, Query(description="Add a row for each file.")] = False,
) -> Response:
    """The descriptions of the archived packages that a search finds."""
    return csv_attachment([export(actor, selection, condition, files)], "descriptions.csv")


@router.post(
    "/descriptions",
    response_model=SheetPlan,
    openapi_extra={"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}},
)
def import_descriptions(actor: ApiActor, form: ApiSheet) -> Response:
    """List what an edited export would change. With `apply`, change all of it or nothing."""
    if form.is_ticked("apply"):
        plan = spreadsheet.apply(actor, form.sheet, form.text("encoding"), form.is_ticked("accept_doubtful"))
    else:
        plan = spreadsheet.preview(actor, form.sheet, form.text("encoding"))
    return answer(plan.record())
