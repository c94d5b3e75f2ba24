"""Days as people and spreadsheets write them."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

from daitss.model.rights import first_day_of, last_day_of

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_ORDINAL = r"\d\d?(?:st|nd|rd|th)?"
A_DATE = (
    rf"(?:{_ORDINAL}[ -](?:of )?)?{_MONTH}[ ,-]+(?:{_ORDINAL},? )?\d{{4}}"
    r"|\d\d?[/.-]\d\d?[/.-]\d{4}|\d{4}(?:[/.-]\d\d?){0,2}"
)
"""A pattern, to be matched without regard to case, for all that `days_meant` reads in running text."""

_DAY_AND_MONTH = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4})")
Orders = tuple[bool, ...]
"""Whether the day comes before the month, in each way that a date such as 01/02/2030 may be read."""


def orders_in(dates: Iterable[str]) -> Orders:
    """The one order that some of these dates show, or else both."""
    found = [match for each in dates if (match := _DAY_AND_MONTH.fullmatch(each))]
    day_first = any(int(each[1]) > 12 or each[2] == "." for each in found)
    month_first = any(int(each[3]) > 12 for each in found)
    return (day_first,) if day_first != month_first else (True, False)


def days_meant(written: str, orders: Orders, last: bool) -> set[date]:
    """Each day that it may mean. A year or a month stands for its first day, or its `last`."""
    written = re.split(r"[T ](?=\d\d?:)", written)[0]
    if found := _DAY_AND_MONTH.fullmatch(written):
        pairs = ((found[1], found[3]) if day_first else (found[3], found[1]) for day_first in orders)
        days = [last_day_of(f"{found[4]}-{int(month):02}-{int(day):02}") for day, month in pairs]
    elif written.isascii() and written.isdigit() and len(written) == 5:  # A spreadsheet's count of days.
        days = [date(1899, 12, 30) + timedelta(days=int(written))]
    elif re.search("[A-Za-z]", written):
        days = [_with_month_name(written, last)]
    else:
        iso = re.sub(r"(?<=-)(\d)(?!\d)", r"0\1", re.sub("[/.]", "-", written))
        days = [(last_day_of if last else first_day_of)(re.sub(r"(-00)+$", "", iso))]
    return set(filter(None, days))


def _with_month_name(written: str, last: bool) -> date | None:
    bare = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b| of\b", "", written)
    plain = re.sub(r"([A-Za-z]{3})[A-Za-z]*", r"\1", re.sub(r"[\s,.-]+", " ", bare))
    for form in ("%d %b %Y", "%b %d %Y", "%b %Y"):
        with suppress(ValueError):
            day = datetime.strptime(plain, form).date()  # noqa: DTZ007
            whole_month = last and "%d" not in form
            return day.replace(day=calendar.monthrange(day.year, day.month)[1]) if whole_month else day
    return None
