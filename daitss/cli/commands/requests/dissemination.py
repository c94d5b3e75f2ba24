"""`daitss disseminate`, `refresh` and `describe`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.output import Json, complain, emit, progress, say, say_problems, say_table
from daitss.cli.selection_options import Account, Format, Project, Where, selection
from daitss.cli.session import open_session
from daitss.model import Problem, Refused, UsageError, unescape_name
from daitss.model.describing import parse_settings
from daitss.model.fields import with_description_parameters
from daitss.reports.json import problem_records

if TYPE_CHECKING:
    from daitss.catalog.jobs.job_queue import Job

app = typer.Typer()

_LOST = "No store has a sound copy of it, so the DIP was made without it."
_TOLD = ("virus-found", "conformance-failed", "preservation-failed", "derivative-loss")


def _trouble(job: "Job") -> list[dict[str, str | None]]:
    return (
        []
        if job.state == "done"
        else [{"code": job.cause or "refused", "message": job.message, "file": None}]
    )


@app.command()
def disseminate(
    context: typer.Context,
    ieid: str,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write DIR/IEID/. Default: a tar in outgoing/ACCOUNT/.")
    ] = None,
    normalized: Annotated[bool, typer.Option("--normalized", help="Also make the normalized files.")] = False,
    as_json: Json = False,
) -> None:
    """Re-ingest a package, then deliver its DIP."""
    from daitss.access.holdings import holdings
    from daitss.access.requests import dip_folder, requests
    from daitss.jobs.job_context import workspace_of
    from daitss.jobs.waiting import wait_for
    from daitss.workflows.journals import Delivery, DisseminationJournal

    if out:
        _make_folder(out)
    with open_session(context, workers=True) as session:
        archive, delivery = (
            session.actor.archive,
            Delivery.FOLDER if out else Delivery.OUTGOING,
        )
        [job] = wait_for(
            archive, [requests.request_dip(session.actor, ieid, delivery, normalized)], session.check
        )
        view, place = holdings.show_package(session.actor, ieid, most_files=0), None
        notes: list[Problem] = []
        if job.state == "done" and out:
            place = out / view.holding.ieid
            collected = dip_folder.collect(workspace_of(archive.home, job).handover, place)
            notes = collected.notes
            if collected.set_aside:
                complain(f"{place} was there already, and is now {collected.set_aside}.")
        elif job.state == "done":
            place = archive.home.root / DisseminationJournal.of(job).dip
        elif out and not job.started:
            # Left in the queue, it would be recorded as delivered to a command that has ended.
            with suppress(Refused):
                requests.cancel(session.actor, str(job.id))
                job = replace(job, message=f"{job.message} After that, ask for the DIP again.")
    lost = [Problem("file-lost", _LOST, unescape_name(path)) for path in DisseminationJournal.of(job).missing]
    if as_json:
        outcome = "delivered" if place else job.state
        facts = {"ieid": job.ieid, "outcome": outcome, "path": place, "version": view.holding.version}
        emit(
            {
                **facts,
                "errors": _trouble(job) or problem_records(lost),
                "warnings": problem_records([*view.warnings, *notes]),
            }
        )
    elif place:
        say(f"The DIP of {job.ieid}, version {view.holding.version}, is in {place}")
        say_problems(each for each in view.warnings if each.code in _TOLD)
        say_problems([*notes, *lost])
    else:
        complain(f"{job.ieid} was not delivered, and its request is {job.state}: {job.message}")
    raise typer.Exit(0 if place and not lost else 1)


def _make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"{out} cannot be made: {error.strerror}. Choose another --out.") from error


@app.command()
def refresh(
    context: typer.Context,
    ieids: Annotated[list[str] | None, typer.Argument(metavar="[IEID]...")] = None,
    account: Account = "",
    project: Project = "",
    format: Format = "",
    where: Where = None,
    every: Annotated[bool, typer.Option("--all", help="Every archived package.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list the packages.")] = False,
    wait: Annotated[bool, typer.Option(help="Wait for the work, which otherwise goes on under `up`.")] = True,
    as_json: Json = False,
) -> None:
    """Re-ingest packages under today's plugins, signatures and plans, without delivery."""
    from daitss.access.holdings import holdings
    from daitss.access.requests import requests
    from daitss.jobs.waiting import wait_for

    if not (ieids or account or project or format or where or every):
        raise UsageError("Say which packages: give IEIDs, --account, --format or --all.")
    wanted = selection(account, project, format, where, ieids=ieids or ())
    with open_session(context, workers=wait and not dry_run) as session:
        before = {each.ieid: each for each in requests.refreshable(session.actor, wanted)}
        queued = [] if dry_run else requests.request_refresh(session.actor, before.values())
        if dry_run or not wait or not before:
            outcome = "selected" if dry_run else "queued"
            for each in before.values() if as_json else ():
                emit({"ieid": each.ieid, "outcome": outcome, "version": each.version, "errors": []})
            if not as_json:
                rows = ((each.ieid, outcome, each.account, each.name) for each in before.values())
                say_table(("IEID", "Refresh", "Account", "Name"), rows, "No archived package fits.")
            return
        troubled = False
        with progress("Refreshing", len(queued), shown=not as_json) as advance:
            for job in wait_for(session.actor.archive, queued, session.check):
                view = holdings.show_package(session.actor, job.ieid or "", most_files=0)
                after, told = view.holding, [each for each in view.warnings if each.code in _TOLD]
                changed = "refreshed" if after.version > before[after.ieid].version else "unchanged"
                outcome = changed if job.state == "done" else job.state
                if as_json:
                    emit(
                        {
                            "ieid": after.ieid,
                            "outcome": outcome,
                            "version": after.version,
                            "errors": _trouble(job),
                            "warnings": problem_records(told),
                        }
                    )
                else:
                    say(f"{after.ieid}: {outcome}, version {after.version}. {job.message}".rstrip())
                    say_problems(told)
                troubled |= job.state != "done"
                advance(1)
    raise typer.Exit(int(troubled))


@app.command()
@with_description_parameters(str | None, default=None)
def describe(
    context: typer.Context,
    ieid: str,
    typed: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="FIELD=VALUE",
            help="Replace a Dublin Core field. Repeat it for more values; a blank one empties the field.",
        ),
    ] = None,
    file: Annotated[
        str | None, typer.Option(metavar="PATH", help="Describe this file, as `show` lists it.")
    ] = None,
    collection: Annotated[
        str | None,
        typer.Option(metavar="ID", help='Move the package to this collection, or with "" to none.'),
    ] = None,
    **given: str | None,
) -> None:
    """Correct the description of a package or a file, in a new version. What was sent stays as it came."""
    from daitss.access.holdings import holdings
    from daitss.access.requests import requests
    from daitss.jobs.waiting import wait_for

    parts = {key: value for key, value in given.items() if value is not None}
    settings = parse_settings(typed or ())
    with open_session(context, workers=True) as session:
        asked = requests.correct_description(session.actor, ieid, parts, settings, file, collection)
        [job] = wait_for(session.actor.archive, [asked], session.check)
        version = holdings.find_package(session.actor, ieid).version
        say(f"{job.ieid} is at version {version}. {job.message}".rstrip())
        if job.state == "held":
            say("The correction is kept, and need not be given again. `daitss held list` shows it.")
    raise typer.Exit(0 if job.state == "done" else 1)
