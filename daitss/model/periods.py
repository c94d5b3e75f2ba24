"""Years, months and days as people type them, as spans of time in UTC. Internal."""

import re
from datetime import UTC, datetime, timedelta

from .errors import UsageError

DATE = re.compile(r"([0-9]{4})(?:-([0-9]{1,2})(?:-([0-9]{1,2}))?)?")


def span(text: str) -> tuple[datetime, datetime]:
    """The first moment of a year, month or day, and the first one after it."""
    wrong = UsageError(f"{text!r} is not a date. Write one like 2026, 2026-03 or 2026-03-31.")
    if not (found := DATE.fullmatch(text.strip())):
        raise wrong
    year, month, day = found.groups()
    try:
        start = datetime(int(year), int(month or 1), int(day or 1), tzinfo=UTC)
        later = start + timedelta(days=1 if day else 31 if month else 366)
    except (ValueError, OverflowError):
        raise wrong from None
    return start, later if day else later.replace(day=1)


def period(since: str, until: str) -> tuple[datetime | None, datetime | None]:
    """From the start of `since` to the end of `until`. One that is empty sets no limit."""
    start = span(since)[0] if since else None
    end = span(until)[1] if until else None
    if start and end and start >= end:
        raise UsageError(f"The period ends, with {until}, before it starts. Swap the two dates.")
    return start, end


def years(since: str, until: str) -> tuple[int | None, int | None]:
    """The first and the last year of such a period."""
    start, end = period(since.strip(), until.strip())
    return start.year if start else None, (end - timedelta(days=1)).year if end else None
