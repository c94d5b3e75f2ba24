"""`daitss descriptions`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.indexing import prepare_to_search
from daitss.cli.output import Json, complain, emit, progress, say
from daitss.cli.selection_options import Account, Format, Project, selection
from daitss.cli.session import open_session
from daitss.model import UsageError

if TYPE_CHECKING:
    from daitss.access.descriptions.spreadsheet import Plan

app = typer.Typer()
descriptions = typer.Typer(
    help="Edit the descriptions of many packages in a spreadsheet.", no_args_is_help=True
)
app.add_typer(descriptions, name="descriptions")


@descriptions.command()
def export(
    context: typer.Context,
    ieids: Annotated[list[str] | None, typer.Argument(metavar="[IEID]...")] = None,
    account: Account = "",
    project: Project = "",
    collection: Annotated[str, typer.Option(metavar="ID", help="Only in this collection, or below it.")] = "",
    text: Annotated[str, typer.Option(help="Only those that a search for these words finds.")] = "",
    format: Format = "",
    files: Annotated[bool, typer.Option("--files", help="Add a row for each file.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, and not to the output.")
    ] = None,
) -> None:
    """Write the descriptions of archived packages as CSV."""
    from daitss.access.descriptions.export import export
    from daitss.access.holdings.holdings import find_package

    with open_session(context) as session:
        named = [find_package(session.actor, ieid).ieid for ieid in ieids or ()]
        wanted = selection(account, project, format, None, ieids=named, text=text, collection=collection)
        if text.strip():
            prepare_to_search(session.actor, wanted, wait=True)
        sheet = export(session.actor, wanted, with_files=files)
    try:
        out.write_bytes(sheet) if out else sys.stdout.buffer.write(sheet)
    except OSError as error:
        raise UsageError(
            f"{out or 'The output'} cannot be written: {error.strerror}. Choose another --out."
        ) from error


@descriptions.command("import")
def import_sheet(
    context: typer.Context,
    file: Path,
    apply: Annotated[
        bool, typer.Option("--apply", help="Make the changes, and do not only show them.")
    ] = False,
    accept_doubtful: Annotated[
        bool, typer.Option("--accept-doubtful", help="Also those that look like a spreadsheet's doing.")
    ] = False,
    encoding: Annotated[str, typer.Option(help="The file's code page, if the guess is wrong.")] = "",
    as_json: Json = False,
) -> None:
    """Show what an edited export would change. With --apply, change all of it or nothing."""
    from daitss.access.descriptions import spreadsheet
    from daitss.jobs.waiting import wait_for

    try:
        with file.open("rb") as stream:
            sheet = stream.read(spreadsheet.LARGEST_SHEET + 1)
    except OSError as error:
        raise UsageError(f"{file} cannot be read: {error.strerror}. Check its path.") from error
    with open_session(context, workers=apply) as session:
        if apply:
            plan = spreadsheet.apply(session.actor, sheet, encoding, accept_doubtful)
        else:
            plan = spreadsheet.preview(session.actor, sheet, encoding)
        failed = {}
        with progress("Storing", len(plan.jobs), shown=bool(plan.jobs) and not as_json) as advance:
            for job in wait_for(session.actor.archive, plan.jobs, session.check):
                if job.state != "done":
                    failed[job.ieid] = f"Its correction is {job.state}: {job.message}"
                advance(1)
    if as_json:
        emit({**plan.record(), "unstored": [{"ieid": key, "message": why} for key, why in failed.items()]})
    else:
        _say_plan(plan, len(failed))
        for ieid, why in failed.items():
            complain(f"{ieid}: {why}")
    raise typer.Exit(1 if plan.faults or failed or (apply and plan.changes and not plan.jobs) else 0)


def _say_plan(plan: "Plan", failed: int) -> None:
    from daitss.reports.wording import counted

    for each in plan.changes:
        place = " ".join(filter(None, (each.ieid, each.path, each.edit.field)))
        old, new = (", ".join(map(repr, values)) or "nothing" for values in (each.edit.old, each.edit.new))
        say(f"Row {each.row}: {place}: {old} becomes {new}")
        if each.doubt:
            say(f"    Doubtful. {each.doubt}")
    for note in plan.notes:
        say(note)
    for fault in plan.faults:
        say(f"{f'Fault in row {fault.row}' if fault.row else 'Fault in the headings'}: {fault.message}")
    if plan.faults:
        say(f"Nothing was changed. Mend {counted(len(plan.faults), 'fault')}, and try again.")
    elif plan.jobs:
        say(f"Stored a new version of {counted(len(plan.jobs) - failed, 'package')}.")
    elif plan.changes:
        flags = "--apply --accept-doubtful" if plan.doubtful else "--apply"
        say(
            f"Nothing was changed yet. With {flags}, this changes {counted(len(plan.by_package), 'package')}."
        )
    else:
        say(f"There is nothing to change in {counted(plan.rows, 'row')}.")
