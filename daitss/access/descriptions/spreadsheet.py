"""Takes back an edited spreadsheet: first as a preview with every fault, and then whole or not at all."""

import hashlib
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from daitss.access.actor import Actor, NotFound, Right
from daitss.access.holdings.package_lookup import archived_holding
from daitss.catalog.connection import Session, advisory_lock
from daitss.catalog.holdings import conditions, file_descriptions
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.file_descriptions import DescribedFile
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.jobs import job_queue
from daitss.model import Refused, UsageError, escape_name, printable
from daitss.model.describing import DUBLIN_CORE, DUBLIN_CORE_TERMS, field_key, field_named
from daitss.model.edits import Edit, are_alike, compare, is_stamp_of, tidy, was_shown
from daitss.reports.wording import size_in_words
from daitss.sip.parsing.table import Table, bare, read_table
from daitss.sip.problems import Unreadable
from daitss.workflows.steps import Step

from . import cells
from .editing import Described, submit_edits
from .export import CHECK, FILE, IEID, MOST_ROWS, NAME, OTHER

LARGEST_SHEET = 32 << 20
_LIKENESS = 0.8
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Change:
    row: int
    ieid: str
    path: str
    edit: Edit
    doubt: str
    """Why it looks like a spreadsheet's doing, if it does."""


@dataclass(frozen=True)
class Fault:
    row: int | None
    """As a spreadsheet counts them. None for the headings."""
    message: str


@dataclass
class Plan:
    """What a spreadsheet would change."""

    rows: int
    changes: list[Change] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    jobs: list[int] = field(default_factory=list)
    """One for each package, once it has been applied."""

    @property
    def by_package(self) -> Mapping[str, list[Edit]]:
        edits = defaultdict(list)
        for each in self.changes:
            edits[each.ieid].append(each.edit)
        return edits

    @property
    def doubtful(self) -> list[Change]:
        return [each for each in self.changes if each.doubt]

    @property
    def digest(self) -> str:
        """The same only for the same changes."""
        return hashlib.sha256(ascii(self.changes).encode()).hexdigest()

    def record(self) -> dict[str, object]:
        changes = [
            {"row": each.row, "ieid": each.ieid, "file": each.path or None, "field": each.edit.field}
            | {"old": each.edit.old, "new": each.edit.new, "doubt": each.doubt or None}
            for each in self.changes
        ]
        facts = {"applied": bool(self.jobs), "rows": self.rows, "packages": len(self.by_package)}
        found = {"changes": changes, "faults": list(map(vars, self.faults)), "notes": self.notes}
        return {**facts, **found, "requests": list(map(str, self.jobs))}


def preview(actor: Actor, sheet: bytes, encoding: str = "") -> Plan:
    table = _table(sheet, encoding)
    with actor.archive.transaction() as session:
        return _Planner(actor, session, table).plan()


def apply(
    actor: Actor, sheet: bytes, encoding: str = "", accept_doubtful: bool = False, previewed: str = ""
) -> Plan:
    """Queue every change in one transaction, or none. The plan then has `jobs`.

    `previewed` is the digest of a plan that the person has seen. If this one differs, nothing is queued.
    """
    table = _table(sheet, encoding)
    with actor.archive.transaction() as session:
        advisory_lock(session, "spreadsheet")  # So that a second click finds the jobs of the first.
        plan = _Planner(actor, session, table).plan()
        if previewed and previewed != plan.digest and not plan.faults:
            plan.notes.append("Some of these packages have changed since the preview. Look it over again.")
        elif not plan.faults and (accept_doubtful or not plan.doubtful):
            plan.jobs = [submit_edits(actor, session, *each) for each in plan.by_package.items()]
        return plan


def _table(sheet: bytes, encoding: str) -> Table:
    if len(sheet) > LARGEST_SHEET:
        raise UsageError(f"A spreadsheet may have {size_in_words(LARGEST_SHEET)}. Send it in parts.")
    if sheet.startswith(_WORKBOOKS):
        raise UsageError("That is a workbook. Save it as CSV UTF-8, and send that.")
    try:
        sheet = sheet.decode(encoding).encode() if encoding else sheet
    except (LookupError, UnicodeError):
        raise UsageError(f"The file cannot be read as {encoding!r}. Name another, such as cp1252.") from None
    with tempfile.NamedTemporaryFile() as file:
        file.write(sheet)
        file.flush()
        try:
            table = read_table(Path(file.name), lambda row: IEID in map(bare, row), lambda _: False)
        except Unreadable as fault:
            raise UsageError(fault.problem.message) from None
    if table is None:
        raise UsageError(f"The file has no column headed {IEID}. Start from an export, and save it as CSV.")
    if len(table.rows) > MOST_ROWS:
        raise UsageError(f"A spreadsheet may have {MOST_ROWS:,} rows. Send it in parts.")
    return table


class _Planner:
    def __init__(self, actor: Actor, session: Session, table: Table) -> None:
        self._actor, self._session, self._table = actor, session, table
        self._plan = Plan(len(table.rows))
        self._own_columns: dict[str, int] = {}
        self._columns: defaultdict[str, list[int]] = defaultdict(list)
        """By field. A field may have several."""
        self._holdings: dict[str, Holding] = {}
        self._files: dict[str, dict[str, DescribedFile]] = {}
        self._seen: dict[tuple[str, str], int] = {}

    def plan(self) -> Plan:
        self._read_headings()
        for number, row in self._table.rows:
            try:
                self._read_row(number, row)
            except Refused as fault:
                self._plan.faults.append(Fault(number, str(fault)))
        self._plan.faults += self._obstacles()
        self._plan.faults.sort(key=lambda fault: fault.row or 0)
        if CHECK not in self._own_columns:
            self._plan.notes.append(
                f"The file has no column {CHECK}, so it cannot be told whether a value here is older than "
                "the package's. Each that differs will replace it."
            )
        if guess := self._table.guessed_code_page:
            self._plan.notes.append(f"The file is not in UTF-8, and was read as {guess}. Check its letters.")
        return self._plan

    def _read_headings(self) -> None:
        for at, heading in enumerate(map(cells.unguarded, self._table.headings)):
            if bare(heading) in (IEID, FILE, NAME, CHECK) and not heading.lower().startswith(OTHER):
                self._own_columns.setdefault(bare(heading), at)
            elif name := field_named(heading):
                self._columns[name].append(at)
            elif heading.lower().startswith(OTHER) and (label := tidy(heading[len(OTHER) :])):
                self._columns[field_key(label)].append(at)
            elif heading:
                self._pass_over(printable(heading))

    def _pass_over(self, heading: str) -> None:
        """People keep notes in columns of their own. But a misspelt field must not go unnoticed."""
        remedy = f'For a field of your own, head it "{OTHER}{heading}".'
        if near := get_close_matches(heading.lower(), [*DUBLIN_CORE, *DUBLIN_CORE_TERMS], 1, _LIKENESS):
            message = f'There is no field "{heading}". Did you mean "{near[0]}"? {remedy}'
            self._plan.faults.append(Fault(None, message))
        else:
            self._plan.notes.append(f'The column "{heading}" is no field, and is passed over. {remedy}')

    def _cell(self, row: Sequence[str], column: str) -> str:
        at = self._own_columns.get(column, len(row))
        return cells.unguarded(row[at]) if at < len(row) else ""

    def _read_row(self, number: int, row: Sequence[str]) -> None:
        headings = self._table.headings
        if any(cell and not (at < len(headings) and headings[at]) for at, cell in enumerate(row)):
            raise Refused("It has a value in a column with no heading. Head the column, or delete it.")
        subject = self._subject(row)
        if (first := self._seen.setdefault((subject.holding.ieid, subject.file), number)) != number:
            raise Refused(f"Row {first} describes the same. Keep one of the two.")
        stamped, present = self._cell(row, CHECK), subject.values
        if CHECK in self._own_columns and not is_stamp_of(stamped, subject.holding.ieid, subject.file):
            raise Refused(
                f"Its {CHECK} is missing, or is another row's, as when only some columns are sorted. "
                "Take the row from a new export."
            )
        found = compare(subject.file, present, dict(self._typed(row, present, stamped)), stamped or None)
        if found.edits or found.conflicts:
            archived_holding(self._actor, self._session, subject.holding.ieid, Right.DEPOSIT)
        for each in found.edits:
            doubt = cells.doubt(cells.joined(each.old), cells.joined(each.new))
            if cells.joined(each.new) in (
                row[at][1:] for at in self._columns.get(each.field, ()) if at < len(row)
            ):
                doubt = ""  # It was typed after an apostrophe, so no spreadsheet has touched it.
            self._plan.changes.append(Change(number, subject.holding.ieid, subject.path, each, doubt))
        self._plan.faults += (
            Fault(
                number,
                f'Since the export, its {each.field} has become "{cells.joined(each.old)[:200]}". '
                "Put that in the cell to keep it, or take the row from a new export to replace it.",
            )
            for each in found.conflicts
        )

    def _typed(
        self, row: Sequence[str], present: Mapping[str, list[str]], stamped: str
    ) -> Iterator[tuple[str, list[str]]]:
        labels = {tidy(name): name for name in present}
        for name, columns in self._columns.items():
            texts = [cells.unguarded(row[at]) for at in columns if at < len(row) and row[at]]
            # A value may itself hold the separator.
            own = labels.get(name, name)
            is_untouched = are_alike(texts, [cells.joined(present.get(own, ()))])
            if not (is_untouched or (stamped and was_shown(stamped, own, texts))):
                yield own, [value for text in texts for value in cells.split(text)]

    def _subject(self, row: Sequence[str]) -> Described:
        if not (ieid := self._cell(row, IEID).upper()):
            raise Refused(f"It has no {IEID}. A spreadsheet describes packages that are archived already.")
        if ieid not in self._holdings:
            self._holdings[ieid] = self._actor.holding(self._session, printable(ieid)[:100])
        holding = self._holdings[ieid]
        if not (path := self._cell(row, FILE)):
            return Described(holding, description=holding.description)
        if ieid not in self._files:
            listed = file_descriptions.of_packages(self._session, [holding.ieid])[holding.ieid]
            # Of two names that differ only in spacing or in the form of an accent, the exact one is meant.
            self._files[ieid] = {
                form(escape_name(each.path)): each for form in (tidy, str) for each in listed
            }
        if not (file := self._files[ieid].get(path) or self._files[ieid].get(tidy(path))):
            raise NotFound(
                f'{holding.ieid} has no file "{printable(path)}". Give its path as the export has it.'
            )
        return Described(holding, file.id, file.path, file.description)

    def _obstacles(self) -> Iterator[Fault]:
        """What would stop a package's job, and so leave the others done without it."""
        rows = {each.ieid: each.row for each in reversed(self._plan.changes)}
        for job in job_queue.unfinished(self._session, steps=[Step.DESCRIBE]):
            if row := rows.pop(job.ieid or "", None):
                yield Fault(
                    row, f"An earlier correction of {job.ieid} is not yet stored. Send this once it is."
                )
        needed = self._actor.archive.settings.storage.copies
        for ieid, condition in conditions.of_packages(self._session, rows, needed).items():
            if condition is Condition.LOST:
                yield Fault(rows[ieid], f"{ieid} has lost files, so it takes no new version. Leave it out.")
