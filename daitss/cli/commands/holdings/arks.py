"""`daitss ark`."""

from typing import Annotated

import typer

from daitss.cli.output import Json, emit, progress, say
from daitss.cli.session import open_session
from daitss.model import UsageError

app = typer.Typer()
ark = typer.Typer(help="Persistent identifiers of the kind ARK.", no_args_is_help=True)
app.add_typer(ark, name="ark")


@ark.command()
def add(
    context: typer.Context,
    ieids: Annotated[list[str] | None, typer.Argument(metavar="IEID...")] = None,
    account: Annotated[str, typer.Option(help="Every package of this account.")] = "",
    every: Annotated[bool, typer.Option("--all", help="Every package.")] = False,
    as_json: Json = False,
) -> None:
    """Give ARKs to packages that were archived before the archive had a NAAN."""
    from daitss.access.holdings.arks import request_arks
    from daitss.catalog.holdings.search import Selection
    from daitss.jobs.waiting import wait_for

    if not (ieids or account or every):
        raise UsageError("Say which packages: give IEIDs, --account or --all.")
    troubled = False
    with open_session(context, workers=True) as session:
        asked = request_arks(session.actor, Selection([account] if account else None, ieids=ieids or ()))
        with progress("Adding ARKs", len(asked), shown=not as_json) as advance:
            for job in wait_for(session.actor.archive, asked, session.check):
                (ieid, name), is_done = asked[job.id], job.state == "done"
                troubled |= not is_done
                if as_json:
                    emit({"ieid": ieid, "ark": name if is_done else None, "error": job.message or None})
                else:
                    say(f"{ieid}: {name}" if is_done else f"{ieid} has no ARK yet. {job.message}")
                advance(1)
    if not (asked or as_json):
        say("No archived package that was asked for lacks an ARK.")
    raise typer.Exit(int(troubled))
