"""Reads `rights.csv` as Archivematica's users write it: a row for each statement about a file."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta

from daitss.model import Description, RightsStatement, Role
from daitss.model.rights import first_day_of, is_embargo, last_day_of, with_statements, with_terms
from daitss.sip.files.inventory import Inventory
from daitss.sip.parsing.table import Row, bare
from daitss.sip.parsing.xml import tidy
from daitss.sip.problems import Unreadable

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
_DAY_AND_MONTH = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4})")
_WITH_MONTH_NAME = ("%d %B %Y", "%d %b %Y", "%B %d %Y", "%b %d %Y")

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
        (number, subject, dict(zip(names, map(tidy, row), strict=False)))
        for number, subject, row in sheet.rows_by_subject(table)
    ]
    inventory.take_for_metadata(sheet.path)
    orders = _orders(cells.get(name, "") for *_, cells in rows for name in _DATES)
    by_subject = defaultdict[str, list[RightsStatement]](list)
    for number, subject, cells in rows:
        statement, doubtful = _statement(cells, orders)
        by_subject[subject].append(statement)
        if doubtful and is_embargo(statement):
            message = (
                f"Row {number} has the date {doubtful[0]!r}, which cannot be read for certain. Its embargo "
                f"is taken to run {_period(statement)}. If that is wrong, correct it with `daitss rights`. "
                "Next time, write dates as year-month-day."
            )
            sheet.warn("rights-date-unclear", message)
    for path, file in list(inventory.described.items()):
        subjects = (path, *folders_above(path)[:-1]) if file.role is Role.CONTENT else (path,)
        if own := [each for subject in subjects for each in by_subject.get(subject, ())]:
            inventory.describe(path, with_statements(file.description or Description(), own))
    return by_subject.get("", [])


def _period(statement: RightsStatement) -> str:
    end = f"until {statement.end}" if statement.end else "with no end"
    return f"from {statement.start} {end}" if statement.start else end


def _statement(cells: Cells, orders: tuple[bool, ...]) -> tuple[RightsStatement, list[str]]:
    """With the dates that were not read for certain. A grant's own dates go before those of its basis."""
    act, restriction = cells.get("grantact", "").lower(), cells.get("grantrestriction", "").lower()
    of_grant = act and (cells.get("grantstartdate") or cells.get("grantenddate"))
    used, unused = (_DATES[2:], _DATES[:2]) if of_grant else (_DATES[:2], ())
    written = [cells.get(name, "") for name in used]
    starts, ends = _days(written[0], orders, last=False), _days(written[1], orders, last=True)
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
        *(("date as written", text) for text in unread),
    )
    basis = cells.get("basis", "").lower().replace("licence", "license") or "other"
    return with_terms(RightsStatement(basis, terms, act, restriction, start, end, details)), unread


def _orders(dates: Iterable[str]) -> tuple[bool, ...]:
    """Whether the day comes first in such dates as 01/02/2030, if any in the sheet shows it; else both."""
    found = [match for each in dates if (match := _DAY_AND_MONTH.fullmatch(each))]
    day_first = any(int(each[1]) > 12 or each[2] == "." for each in found)
    month_first = any(int(each[3]) > 12 for each in found)
    return (day_first,) if day_first != month_first else (True, False)


def _days(written: str, orders: tuple[bool, ...], last: bool) -> set[date]:
    """What it may mean. A spreadsheet writes dates as its country does, or as a count of days."""
    written = re.split(r"[T ](?=\d\d?:)", written)[0]
    if found := _DAY_AND_MONTH.fullmatch(written):
        pairs = ((found[1], found[3]) if day_first else (found[3], found[1]) for day_first in orders)
        days = [last_day_of(f"{found[4]}-{int(month):02}-{int(day):02}") for day, month in pairs]
    elif written.isascii() and written.isdigit() and len(written) == 5:
        days = [date(1899, 12, 30) + timedelta(days=int(written))]
    elif re.search("[A-Za-z]", written):
        days = [_with_month_name(re.sub(r"[\s,.-]+", " ", written), form) for form in _WITH_MONTH_NAME]
    else:
        iso = re.sub(r"(?<=-)(\d)(?!\d)", r"0\1", re.sub("[/.]", "-", written))
        days = [(last_day_of if last else first_day_of)(re.sub(r"(-00)+$", "", iso))]
    return set(filter(None, days))


def _with_month_name(written: str, form: str) -> date | None:
    with suppress(ValueError):
        return datetime.strptime(written, form).date()  # noqa: DTZ007
    return None
