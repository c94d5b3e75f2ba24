"""`daitss withdraw`, `approve` and `requests`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.output import Json, complain, emit, say, say_table
from daitss.cli.session import open_session
from daitss.model import Refused
from daitss.reports.wording import time_in_words

if TYPE_CHECKING:
    from daitss.catalog.requests.withdrawals import WithdrawalRequest

app = typer.Typer()
requests_app = typer.Typer(
    help="Withdrawals, DIPs and refreshes that are not yet done.", no_args_is_help=True
)
app.add_typer(requests_app, name="requests")

By = Annotated[str, typer.Option(metavar="EMAIL", help="The authorised person who does this.")]


@app.command()
def withdraw(
    context: typer.Context,
    ieid: str,
    note: Annotated[str, typer.Option(help="Why. It is kept in the tombstone.")],
    by: By,
    files: Annotated[
        list[str] | None,
        typer.Option("--file", metavar="PATH", help="Erase only this, from every version. It may repeat."),
    ] = None,
    earlier_only: Annotated[
        bool, typer.Option("--earlier-only", help="With --file, keep what the newest version has there.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Ask for a package, or some of its files, to be withdrawn. A second person must approve."""
    from daitss.access import serializers
    from daitss.access.requests import requests
    from daitss.access.requests.withdrawal_notices import files_in_words
    from daitss.jobs import outbox

    with open_session(context, by=by) as session:
        request = requests.request_withdrawal(session.actor, ieid, note, files or (), earlier_only)
        on_hold = requests.holds_against(session.actor, request.ieid)
        outbox.send_due(session.actor.archive)
    if as_json:
        emit(serializers.withdrawal_record(request))
    else:
        if request.files:
            say(f"To be erased from every version of {request.ieid}: {files_in_words(request)}")
        say(f"Filed {request.id}. Nothing is removed until a second person runs:")
        say(f"  daitss approve {request.id} --by EMAIL")
    if on_hold:
        complain(f"{request.ieid} is under a legal hold. This cannot be approved until that is released.")


@app.command()
def approve(context: typer.Context, request: str, by: By, as_json: Json = False) -> None:
    """Approve another person's withdrawal request. Waits until it is done, unless there is a grace period."""
    from daitss.access.requests import requests
    from daitss.jobs import outbox
    from daitss.jobs.waiting import wait_for
    from daitss.workflows.journals import WithdrawalJournal

    with open_session(context, workers=True, by=by) as session:
        number = requests.approve_withdrawal(session.actor, request)
        if due := requests.grace_ends(session.actor, number):
            outbox.send_due(session.actor.archive)
            _say_when(requests.find_withdrawal(session.actor, request)[0], due, as_json)
            return
        [job] = wait_for(session.actor.archive, [number], session.check)
    erases = bool(WithdrawalJournal.of(job).files)
    if job.state != "done":
        undone = "The files are not yet erased" if erases else f"{job.ieid} is not yet withdrawn"
        later = (
            "" if job.finished else " It stays approved, and goes on under `daitss up` once that is mended."
        )
        raise Refused(f"{undone}. {job.message}{later}")
    if as_json:
        emit({"request": request, "ieid": job.ieid, "state": "done"})
    elif erases:
        say(f"The files are erased from every version of {job.ieid}. Only a record of each remains.")
    else:
        say(f"{job.ieid} is withdrawn. Only its tombstone remains.")


def _say_when(request: "WithdrawalRequest", due: datetime, as_json: bool) -> None:
    if as_json:
        emit({"request": request.id, "ieid": request.ieid, "state": request.state, "due": due})
        return
    what = f"the files of {request.ieid} that it names" if request.files else request.ieid
    say(f"{request.id} is approved. Every copy of {what} will be deleted at {time_in_words(due)},")
    say("or when the archive is next up after that. Until then, this stops it:")
    say(f"  daitss requests cancel {request.id}")


@requests_app.command("list")
def list_requests(
    context: typer.Context,
    closed: Annotated[bool, typer.Option("--all", help="Also the done and cancelled withdrawals.")] = False,
    as_json: Json = False,
) -> None:
    """List the open requests."""
    from daitss.access import serializers
    from daitss.access.requests import requests

    with open_session(context) as session:
        found = [
            serializers.withdrawal_record(each) for each in requests.list_withdrawals(session.actor, closed)
        ]
        found += [serializers.queued_record(each) for each in requests.list_queued(session.actor)]
    if as_json:
        for record in found:
            emit(record)
    else:
        found = [{**each, "kind": "erase files"} if each.get("files") else each for each in found]
        keys = ("request", "kind", "ieid", "state", "due", "by", "note")
        cells = ([record.get(key) for key in keys] for record in found)
        rows = (
            [time_in_words(cell) if isinstance(cell, datetime) else cell for cell in row] for row in cells
        )
        say_table(("Request", "Kind", "IEID", "State", "Due", "By", "Note"), rows, "No requests.")


@requests_app.command()
def cancel(
    context: typer.Context,
    request: str,
    by: Annotated[str | None, typer.Option(metavar="EMAIL", help="Who cancels it. Default: you.")] = None,
) -> None:
    """Cancel a request that has not started."""
    from daitss.access.requests import requests
    from daitss.jobs import outbox

    with open_session(context, by=by) as session:
        requests.cancel(session.actor, request)
        outbox.send_due(session.actor.archive)
    say(f"Cancelled {request}.")
