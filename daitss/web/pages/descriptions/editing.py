"""The form that edits the description of one package, or of one of its files."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import FormData

from daitss.access.actor import Actor
from daitss.access.descriptions import editing
from daitss.access.descriptions.editing import Described
from daitss.access.holdings import holdings
from daitss.model import unescape_name
from daitss.model.describing import DUBLIN_CORE, DUBLIN_CORE_TERMS, field_key, field_label
from daitss.model.edits import USUAL_FIELDS, Edit, Values, in_order, tidy
from daitss.model.fields import DESCRIPTION_LABELS
from daitss.web.authentication import WebActor
from daitss.web.rendering import redirect, render

router = APIRouter(prefix="/packages")

_VALUE = "value:"


async def _form(request: Request) -> FormData:
    return await request.form()


def _page(
    request: Request,
    actor: Actor,
    subject: Described,
    typed: Values,
    conflicts: Sequence[Edit] = (),
) -> Response:
    values = {**subject.values, **typed}
    shown = in_order([*USUAL_FIELDS, *values])
    offered = dict.fromkeys((*DUBLIN_CORE, *DESCRIPTION_LABELS, *DUBLIN_CORE_TERMS))
    return render(
        request,
        "descriptions/form.html",
        409 if conflicts else 200,
        holding=holdings.find_package(actor, subject.holding.ieid),
        subject=subject,
        fields=[(name, values.get(name, [])) for name in shown],
        offered=[field_label(name) for name in offered if name not in shown],
        label_of=field_label,
        single=DESCRIPTION_LABELS,
        conflicts=conflicts,
        is_being_corrected=editing.is_being_corrected(actor, subject),
    )


@router.get("/{ieid}/describe")
def description_form(request: Request, actor: WebActor, ieid: str, file: str = "") -> Response:
    return _page(request, actor, editing.to_edit(actor, ieid, unescape_name(file)), {})


@router.post("/{ieid}/describe")
def save_description(
    request: Request, actor: WebActor, ieid: str, form: Annotated[FormData, Depends(_form)]
) -> Response:
    subject = editing.to_edit(actor, ieid, unescape_name(str(form.get("file", ""))))
    # A browser changes the line ends and spacing in a field's name too.
    labels, typed = {tidy(name): name for name in subject.values}, defaultdict[str, list[str]](list)
    for name, value in form.multi_items():
        if name.startswith(_VALUE):
            field = tidy(name.removeprefix(_VALUE))
            typed[labels.get(field, field)].append(str(value))
    for label, value in zip_longest(form.getlist("new_field"), form.getlist("new_value"), fillvalue=""):
        if str(value).strip():
            field = field_key(tidy(str(label))) or "description"  # Words with no field named are kept too.
            typed[labels.get(field, field)].append(str(value))
    found = editing.edit(actor, subject, typed, str(form.get("stamp", "")))
    if found.conflicts:
        return _page(
            request,
            actor,
            subject,
            {each.field: each.new for each in (*found.edits, *found.conflicts)},
            found.conflicts,
        )
    message = (
        "Your changes are being stored as a new version."
        if found.edits
        else "Nothing was changed, so no new version is made."
    )
    return redirect(request, f"/packages/{subject.holding.ieid}", message)
