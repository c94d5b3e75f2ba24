"""`daitss take-over`."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daitss.cli.hierarchy_wait import wait_until_stored
from daitss.cli.output import Json, emit, progress, say, say_problems, say_table
from daitss.cli.session import open_session
from daitss.model import Problem
from daitss.model import inheritance as measure
from daitss.reports.json import problem_records
from daitss.reports.wording import counted

if TYPE_CHECKING:
    from daitss.access.deposits.offers import Unrecognised
    from daitss.access.deposits.take_over import Taken

app = typer.Typer()

_ROWS = ("offered", "archived", "duplicate", "withdrawn", "differs", "held", "rejected", "unrecognised")
_COLUMNS = ("packages", "files", "bytes")
_CHECKS = {"verified": measure.VERIFIED, "unverified": measure.UNVERIFIED, "missing": measure.MISSING}
_MOST_SHOWN = 10
# The warnings that bear on turning the old system off, the gravest first.
_GRAVE = (
    *("metadata-unreadable", "file-missing", "unresolved-reference", "rights-not-enforced"),
    *("rights-date-unclear", "not-active", "checksum-unverified", "fixity-unverified"),
)


@app.command("take-over")
def take_over(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(help="It is searched at any depth, and never altered.")],
    account: Annotated[str, typer.Option(help="The account that is to have the packages.")],
    project: Annotated[str, typer.Option(help="For AIPs that name none of that account's projects.")] = "",
    collection: Annotated[str, typer.Option(metavar="ID", help="The collection that is to hold them.")] = "",
    as_json: Json = False,
) -> None:
    """Archive a folder of AIPs from Archivematica, RODA or DAITSS 2. Run it again to go on."""
    from daitss.access.deposits.deposits import hierarchies_under_way
    from daitss.access.deposits.offers import find_offers
    from daitss.access.deposits.take_over import TakeOver, checked_folder

    table = _Reconciliation()
    with open_session(context, workers=True, scans=True) as session:
        top = checked_folder(session.actor, folder)
        run = TakeOver(session.actor, account, project, collection, session.check)
        with progress("Looking for AIPs", None, shown=not as_json) as advance:
            found = find_offers(session.actor.archive, top, advance)
        with progress("Taking over", len(found.aips), shown=not as_json) as advance:
            for taken in run.run(found.aips):
                path = folder / taken.offered.path.relative_to(top)
                emit(_record(path, taken)) if as_json else _say_outcome(path, taken)
                table.add(path, taken)
                advance(1)
        wait_until_stored(session, hierarchies_under_way(session.actor))
    for each in found.unrecognised:
        path = folder / each.path.relative_to(top)
        table.add_unrecognised(path, each)
        if as_json:
            why = problem_records([Problem("unrecognised", each.why)])
            offered = {"files": each.files, "bytes": each.bytes}
            emit({"path": path, "outcome": "unrecognised", "ieid": None, "offered": offered, "errors": why})
    emit(table.record()) if as_json else table.say()
    raise typer.Exit(0 if table.is_complete else 1)


def _record(path: Path, taken: "Taken") -> dict[str, object]:
    offer = taken.offered.offer
    return {
        "path": path,
        "outcome": taken.fate,
        "ieid": taken.ieid,
        "system": offer.system,
        "identifier": offer.identifier,
        "earlier": taken.earlier,
        "offered": {"files": offer.files, "bytes": offer.bytes},
        "archived": {"files": taken.count(measure.FILES_KEPT), "bytes": taken.count(measure.BYTES_KEPT)},
        **{name: taken.count(key) for name, key in _CHECKS.items()},
        "errors": problem_records(taken.errors),
        "warnings": problem_records(taken.warnings),
    }


def _say_outcome(path: Path, taken: "Taken") -> None:
    offer, when = taken.offered.offer, " in an earlier run" if taken.earlier else ""
    say(
        f"{path}: {offer.system} {offer.identifier}: {taken.fate}{when}"
        + (f" ({taken.ieid})" if taken.ieid else "")
    )
    grave = (each for code in _GRAVE for each in taken.warnings if each.code == code)
    problems = [*taken.errors, *grave]
    say_problems(problems[:_MOST_SHOWN])
    if untold := len(taken.errors) + len(taken.warnings) - len(problems[:_MOST_SHOWN]):
        say(f"  {counted(untold, 'further remark')}: `daitss show {taken.ieid}`")


class _Reconciliation:
    """What was offered, beside what became of it. What is archived is counted from the archive's records."""

    def __init__(self) -> None:
        self._rows: dict[str, Counter[str]] = defaultdict(Counter)
        self._checks: Counter[str] = Counter()
        self._unsettled: list[tuple[Path, str, str]] = []

    def add(self, path: Path, taken: "Taken") -> None:
        offer = taken.offered.offer
        offered = {"packages": 1, "files": offer.files, "bytes": offer.bytes}
        kept = {"files": taken.count(measure.FILES_KEPT), "bytes": taken.count(measure.BYTES_KEPT)}
        self._rows["offered"].update(offered)
        self._rows[taken.fate].update(offered | kept if taken.fate == "archived" else offered)
        self._checks.update({name: taken.count(key) for name, key in _CHECKS.items()})
        if not taken.is_settled:
            lacking = taken.count(measure.MISSING) + max(offer.files - kept["files"], 0)
            codes = ", ".join(dict.fromkeys(each.code for each in taken.errors))
            why = [f"It lacks {counted(lacking, 'file')}."] if lacking else []
            if unread := taken.count(measure.UNREAD):
                why.append(f"{counted(unread, 'record')} of it could not be read.")
            self._unsettled.append((path, taken.fate, codes or " ".join(why)))

    def add_unrecognised(self, path: Path, stray: "Unrecognised") -> None:
        for row in ("offered", "unrecognised"):
            self._rows[row].update(files=stray.files, bytes=stray.bytes)
        self._unsettled.append((path, "unrecognised", stray.why))

    @property
    def is_complete(self) -> bool:
        return bool(self._rows["offered"]["packages"]) and not self._unsettled

    def record(self) -> dict[str, object]:
        totals = {row: {column: self._rows[row][column] for column in _COLUMNS} for row in _ROWS}
        checks = {name: self._checks[name] for name in _CHECKS}
        return {"totals": totals, **checks, "complete": self.is_complete}

    def say(self) -> None:
        rows = [row for row in _ROWS if any(self._rows[row].values()) or row in _ROWS[:2]]
        say()
        cells = ((row.capitalize(), *(f"{self._rows[row][each]:,}" for each in _COLUMNS)) for row in rows)
        say_table(("", *map(str.capitalize, _COLUMNS)), cells)
        say(f"\nVerified against the old system's own record: {counted(self._checks['verified'], 'file')}.")
        say(f"Content for which that has no checksum: {counted(self._checks['unverified'], 'file')}.")
        if self._unsettled:
            say()
            say_table(("To see to", "Outcome", "Why"), self._unsettled)
        else:
            say("All that was offered is accounted for." if self.is_complete else "The folder holds no AIP.")
