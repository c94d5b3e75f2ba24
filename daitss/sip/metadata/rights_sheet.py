"""Reads `rights.csv` as Archivematica's users write it: a row for each statement about a file."""

from collections import defaultdict
from collections.abc import Mapping

from daitss.model import Description, RightsStatement, Role
from daitss.model.rights import for_folder, with_statements, with_terms
from daitss.sip.files.inventory import Inventory
from daitss.sip.parsing.table import Row, bare
from daitss.sip.parsing.xml import tidy
from daitss.sip.problems import Unreadable

from .dates import Orders, days_meant, orders_in
from .rights import UNCLEAR_DATE
from .sheets import Sheet, folders_above, name_column, sheets_called

_DETAILS = {
    "status": "status",
    "jurisdiction": "jurisdiction",
    "citation": "citation",
    "determinationdate": "determination date",
    "docidtype": "documentation type",
    "docidvalue": "documentation",
    "docidrole": "documentation role",
}
_DATES = ("startdate", "enddate", "grantstartdate", "grantenddate")
_NO_END = ("", "open", "none", "indefinite", "n/a")

Cells = Mapping[str, str]


def with_rights_from_sheets(stated: Description, inventory: Inventory) -> Description:
    """Give files the statements of their rows, and return the package's description with its own."""
    for sheet in sheets_called("rights.csv", inventory):
        try:
            stated = with_statements(stated, _read(sheet, inventory))
        except Unreadable as fault:
            inventory.warn_unread(sheet.path, fault)
    return stated


def _are_headings(cells: Row) -> bool:
    return name_column(cells) is not None and not {"basis", "grantact"}.isdisjoint(map(bare, cells))


def _read(sheet: Sheet, inventory: Inventory) -> list[RightsStatement]:
    if not (table := sheet.table(_are_headings)):
        message = "It is not CSV with the columns `file` and `basis`. Give it those, and save it as CSV."
        raise Unreadable("descriptor-invalid", message)
    names = list(map(bare, table.headings))
    rows = [
        (subject, dict(zip(names, map(tidy, row), strict=False)))
        for _, subject, row in sheet.rows_by_subject(table)
    ]
    inventory.take_for_metadata(sheet.path)
    orders = orders_in(cells.get(name, "") for _, cells in rows for name in _DATES)
    by_subject = defaultdict[str, list[RightsStatement]](list)
    for subject, cells in rows:
        statement = _statement(cells, orders)
        by_subject[subject].append(for_folder(statement, subject) if subject.endswith("/") else statement)
    for path, file in list(inventory.described.items()):
        subjects = (path, *folders_above(path)[:-1]) if file.role is Role.CONTENT else (path,)
        if own := [each for subject in subjects for each in by_subject.get(subject, ())]:
            inventory.describe(path, with_statements(file.description or Description(), own))
    return by_subject.get("", [])


def _statement(cells: Cells, orders: Orders) -> RightsStatement:
    """A grant's own dates go before those of its basis."""
    act, restriction = cells.get("grantact", "").lower(), cells.get("grantrestriction", "").lower()
    of_grant = act and (cells.get("grantstartdate") or cells.get("grantenddate"))
    used, unused = (_DATES[2:], _DATES[:2]) if of_grant else (_DATES[:2], ())
    written = [cells.get(name, "") for name in used]
    starts, ends = days_meant(written[0], orders, last=False), days_meant(written[1], orders, last=True)
    # Of two readings the wider is taken, since an embargo had better lift too late than too soon.
    start, end = min(starts, default=None), max(ends, default=None)
    unread = [text for text, days in zip(written, (starts, ends), strict=True) if len(days) != 1]
    unread = [text for text in unread if text.lower() not in _NO_END]
    terms, *notes = [cells[name] for name in ("terms", "note", "grantnote") if cells.get(name)] or [""]
    details = (
        *((label, cells[name]) for name, label in _DETAILS.items() if cells.get(name)),
        *(("note", note) for note in notes),
        *(
            ("basis from" if "start" in name else "basis until", cells[name])
            for name in unused
            if cells.get(name)
        ),
        *((UNCLEAR_DATE, text) for text in unread),
    )
    basis = cells.get("basis", "").lower().replace("licence", "license") or "other"
    return with_terms(RightsStatement(basis, terms, act, restriction, start, end, details))
