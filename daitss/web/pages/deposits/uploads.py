"""Deposit by upload, and the page that follows a deposit."""

from collections import Counter
from dataclasses import replace
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Header, Query, Request, Response

from daitss.access.accounts import accounts
from daitss.access.actor import Forbidden, Right
from daitss.access.collections import collections
from daitss.access.deposits import outcomes, resumable, uploads
from daitss.access.deposits.deposit_form import DepositForm, check
from daitss.access.holdings import holdings
from daitss.model.rights import BASES
from daitss.web import cookies
from daitss.web.authentication import WebActor
from daitss.web.navigation import Entry, Group
from daitss.web.rendering import answer, redirect, render
from daitss.web.upload_form import UploadForm, add_piece, begin_upload

NAVIGATION = [Entry("Deposit", "/deposit", Group.HOLDINGS, 30, right=Right.DEPOSIT)]
router = APIRouter()
# The usual CSRF check would read the whole body first, files and all.
unguarded = APIRouter()

_CHOICES = 100


def _own_script(request: Request, actor: WebActor, x_csrf: Annotated[str, Header()] = "") -> None:
    cookies.check_csrf(request, x_csrf)


_FROM_SCRIPT = [Depends(_own_script)]


@router.get("/deposit")
def deposit_form(
    request: Request,
    actor: WebActor,
    account: str = "",
    collection: str = "",
    update: str = "",
    into: str = "",
    upload: str = "",
) -> Response:
    """With `upload`, the form is as it was when that began, so that a reloaded page loses nothing."""
    allowed = [each for each in accounts.list_accounts(actor) if actor.may(Right.DEPOSIT, each.code)]
    if not allowed and not actor.person.operator:
        raise Forbidden(f"{actor.person.email} lacks the right to deposit. An operator can grant it.")
    unfinished = resumable.list_uploads(actor)
    resumed = next((each for each in unfinished if each.id == upload), None)
    form = resumed.form if resumed else DepositForm(account, collection=collection, update=update, into=into)
    updated = holdings.find_package(actor, form.update) if form.update else None
    if updated:
        check(actor, DepositForm(update=updated.ieid))
    elif not resumed and all(each.code != account for each in allowed):
        form = replace(form, account=allowed[0].code if len(allowed) == 1 else "")
    return render(
        request,
        "deposit.html",
        accounts=allowed,
        form=form,
        updated=updated,
        resumed=resumed,
        unfinished=unfinished,
        choices=[] if updated else collections.choices(actor, "", form.account, _CHOICES),
        bases=BASES,
        most=actor.archive.settings.web.upload_bytes,
        most_files=uploads.most_files(actor),
    )


@unguarded.post("/deposit")
def deposit_upload(request: Request, actor: WebActor) -> Response:
    form = UploadForm(request)
    cookies.check_csrf(request, form.field("csrf"))
    ieid = form.deposit(actor)
    if form.tick("follow"):
        query = urlencode({"update": form.field("update")}) if form.field("update") else ""
        return redirect(request, f"/deposit/{ieid}?{query}".removesuffix("?"))
    return redirect(request, f"/packages/{ieid}", f"The upload has arrived, and is now {ieid}.")


@router.get("/deposit/{ieid}")
def outcome_page(request: Request, actor: WebActor, ieid: str, update: str = "") -> Response:
    """`update` is the package that it was sent for, so that a reject can be sent there again."""
    progress = outcomes.progress_of(actor, ieid)
    states = Counter(str(each.state) for each in progress.batch.members) if progress.batch else Counter()
    return render(
        request, "deposits/outcome.html", progress=progress, view=progress.view, states=states, update=update
    )


@unguarded.post("/uploads", dependencies=_FROM_SCRIPT)
def start_upload(request: Request, actor: WebActor) -> Response:
    return answer(resumable.upload_record(begin_upload(request, actor)), 201)


@unguarded.put("/uploads/{id}", dependencies=_FROM_SCRIPT)
def send_piece(
    request: Request, actor: WebActor, id: str, offset: Annotated[int, Query(ge=0)] = 0
) -> Response:
    return answer(resumable.upload_record(add_piece(request, actor, id, offset)))


@unguarded.post("/uploads/{id}/deposit", dependencies=_FROM_SCRIPT)
def deposit_pieces(actor: WebActor, id: str) -> Response:
    return answer({"ieid": resumable.complete(actor, id)}, 202)


@router.post("/uploads/{id}/discard")
def discard_upload(request: Request, actor: WebActor, id: str) -> Response:
    resumable.discard(actor, id)
    return redirect(request, "/deposit", "The unfinished upload is discarded.")
