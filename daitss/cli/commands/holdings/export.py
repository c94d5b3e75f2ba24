"""`daitss export`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.output import Json, complain, emit, progress, say, say_problems
from daitss.cli.session import open_session
from daitss.model import Problem, UsageError
from daitss.model.export import ExportFormat
from daitss.reports.json import problem_records
from daitss.reports.wording import counted

if TYPE_CHECKING:
    from daitss.access.holdings.export import Exported
    from daitss.access.holdings.export_folder import Leftover

app = typer.Typer()

_MOST_NAMED = 20


@app.command()
def export(
    context: typer.Context,
    format: Annotated[ExportFormat, typer.Option(case_sensitive=False, help="A BagIt bag, or an E-ARK AIP.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write each package to DIR/IEID/.")],
    ieids: Annotated[list[str] | None, typer.Argument(metavar="[IEID]...")] = None,
    collection: Annotated[str, typer.Option(metavar="ID", help="Every package in it or below it.")] = "",
    account: Annotated[
        str, typer.Option(metavar="A", help="Every package of it. With --collection, whose that is.")
    ] = "",
    as_json: Json = False,
) -> None:
    """Write packages for another system, with their description and history. It can be run again."""
    from daitss.access.holdings.export import export_all, exportable
    from daitss.access.holdings.export_folder import leftovers

    if not (ieids or collection or account):
        raise UsageError("Say what to export: one or more IEIDs, --collection ID or --account A.")
    if ieids and account and not collection:
        raise UsageError("--account exports all of an account's packages. Give either that or IEIDs.")
    outcomes: Counter[str] = Counter()
    current: set[Path] = set()
    with open_session(context) as session:
        names = [
            *(ieids or ()),
            *(exportable(session.actor, collection, account) if collection or account else ()),
        ]
        with progress("Exporting", len(names), shown=not as_json) as advance:
            for done in export_all(session.actor, names, format, out):
                emit(_record(done, format)) if as_json else _say_outcome(done)
                outcomes[done.outcome] += 1
                current.update(filter(None, [done.folder]))
                advance(1)
        left = list(leftovers(session.actor, out, current))
    if not names:
        complain("There is no archived package there, so nothing was written.")
    elif not as_json:
        others = [f"{outcomes[each]:,} {each}" for each in ("partial", "failed") if outcomes[each]]
        say("; ".join([f"{counted(outcomes['exported'], 'package')} exported whole to {out}", *others]) + ".")
    _say_leftovers(left, names_all=bool(collection or account))
    raise typer.Exit(1 if outcomes["partial"] or outcomes["failed"] else 0)


def _say_leftovers(left: "list[Leftover]", names_all: bool) -> None:
    """Whoever exports packages one by one expects the others to be there."""
    for each in left:
        if each.why:
            complain(f"Still there: {each.folder}: {each.why} Remove it before you hand the folder on.")
    if names_all and (others := [each.folder.name for each in left if not each.why]):
        more = f" and {len(others) - _MOST_NAMED:,} more" if others[_MOST_NAMED:] else ""
        complain(
            f"Also there, from earlier exports and not checked: {', '.join(others[:_MOST_NAMED])}{more}."
        )


def _record(done: "Exported", format: ExportFormat) -> dict[str, object]:
    lacking = [Problem(each.cause, each.message, each.location.split("/", 1)[-1]) for each in done.missing]
    return {
        "ieid": done.name,
        "outcome": done.outcome,
        "format": format,
        "path": done.folder,
        "version": done.contents and done.contents.version,
        "files": len(done.contents.files) if done.contents else 0,
        "already_there": done.was_there,
        "missing": [each.location for each in done.missing],
        "errors": problem_records([*done.errors, *lacking]),
        "warnings": problem_records(done.notes),
    }


def _say_outcome(done: "Exported") -> None:
    if done.contents:
        how = "were there already, verified, in" if done.was_there else "written to"
        say(f"{done.name}: {counted(len(done.contents.files), 'file')} {how} {done.folder}")
    say_problems(done.notes)
    for problem in done.errors:
        complain(f"Not exported: {done.name}: {problem.message}")
    for each in done.missing:
        complain(f"Not delivered: {done.name}: {each.location}: {each.message}")
