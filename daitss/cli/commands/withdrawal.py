"""`daitss withdraw`, `approve` and `requests`."""

from typing import Annotated

import typer

from ...model import Refused
from ..output import Json, emit, say, say_table
from ..session import visiting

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
    as_json: Json = False,
) -> None:
    """Ask for a package to be withdrawn. A second person must approve."""
    from ...access import records, requests
    from ...workflows import post

    with visiting(context, by=by) as visit:
        request = requests.request_withdrawal(visit.door, ieid, note)
        post.send_due(visit.door.archive)
    if as_json:
        emit(records.withdrawal_record(request))
    else:
        say(f"Filed {request.id}. Nothing is removed until a second person runs:")
        say(f"  daitss approve {request.id} --by EMAIL")


@app.command()
def approve(context: typer.Context, request: str, by: By, as_json: Json = False) -> None:
    """Approve another person's withdrawal request, and wait until it is carried out."""
    from ...access import requests
    from ...workflows.waiting import settled

    with visiting(context, workers=True, by=by) as visit:
        [job] = settled(visit.door.archive, [requests.approve_withdrawal(visit.door, request)], visit.check)
    if job.state != "done":
        later = (
            "" if job.finished else " It stays approved, and goes on under `daitss up` once that is mended."
        )
        raise Refused(f"{job.ieid} is not yet withdrawn. {job.message}{later}")
    if as_json:
        emit({"request": request, "ieid": job.ieid, "state": "done"})
    else:
        say(f"{job.ieid} is withdrawn. Only its tombstone remains.")


@requests_app.command("list")
def list_requests(
    context: typer.Context,
    closed: Annotated[bool, typer.Option("--all", help="Also the done and cancelled withdrawals.")] = False,
    as_json: Json = False,
) -> None:
    """List the open requests."""
    from ...access import records, requests

    with visiting(context) as visit:
        found = [records.withdrawal_record(each) for each in requests.list_withdrawals(visit.door, closed)]
        found += [records.queued_record(each) for each in requests.list_queued(visit.door)]
    if as_json:
        for record in found:
            emit(record)
    else:
        keys = ("request", "kind", "ieid", "state", "by", "note")
        rows = ([record[key] for key in keys] for record in found)
        say_table(("Request", "Kind", "IEID", "State", "By", "Note"), rows, "No requests.")


@requests_app.command()
def cancel(
    context: typer.Context,
    request: str,
    by: Annotated[str | None, typer.Option(metavar="EMAIL", help="Who cancels it. Default: you.")] = None,
) -> None:
    """Cancel a request that has not started."""
    from ...access import requests

    with visiting(context, by=by) as visit:
        requests.cancel(visit.door, request)
    say(f"Cancelled {request}.")
