"""Rights statements as people type them, and which of them are embargoes. Internal."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from .description import Description, RightsStatement
from .errors import UsageError
from .names import printable

BASES = ("copyright", "license", "statute", "donor", "policy", "other")
ACTS = ("disseminate", "publish", "use", "replicate", "migrate", "modify", "delete")
RESTRICTIONS = ("allow", "disallow", "conditional")
FOLDER = "for the folder"
"""The label of the detail that names it."""
_LONGEST_TERMS = 10_000
# PREMIS only suggests its words, and other systems' records use these too.
_READING_ACTS = ("disseminate", "dissemination", "access")
_REFUSALS = ("disallow", "disallowed")


def embargo(terms: str, end: date | None, start: date | None = None) -> RightsStatement:
    return RightsStatement("policy", terms, "disseminate", "disallow", start, end)


def is_embargo(statement: RightsStatement) -> bool:
    """Whether it closes content. It is the only kind of statement that the archive enforces."""
    return statement.act.lower() in _READING_ACTS and statement.restriction.lower() in _REFUSALS


def embargoes_in(description: Description | None) -> list[RightsStatement]:
    return [each for each in description.rights if is_embargo(each)] if description else []


def for_folder(statement: RightsStatement, folder: str) -> RightsStatement:
    """A folder has no description, so each file in it has the statement, and those that come later get it."""
    return replace(statement, details=(*statement.details, (FOLDER, printable(f"{folder.rstrip('/')}/"))))


def folder_of(statement: RightsStatement) -> str:
    """With its slash, and in printable form. It is empty unless the statement was made for a folder."""
    return dict(statement.details).get(FOLDER, "")


def has_lapsed(statement: RightsStatement, today: date) -> bool:
    return statement.end is not None and statement.end < today


def last_day_of(written: str) -> date | None:
    """Of a year, a month or a day in ISO 8601. An embargo had better lift too late than too soon."""
    if found := re.fullmatch(r"(\d{4})(?:-(\d\d))?(?:-(\d\d))?(?:[T ][\d:.Z+-]+)?", written.strip()):
        with suppress(ValueError):
            year, month = int(found[1]), int(found[2] or 12)
            return date(year, month, int(found[3] or calendar.monthrange(year, month)[1]))
    return None


def first_day_of(written: str) -> date | None:
    return last_day_of(f"{written.strip()}-01-01"[:10])


def typed_day(written: str, *, last: bool) -> date | None:
    """The first or the last day of what was typed, and None for a blank."""
    if not written.strip():
        return None
    if not (day := last_day_of(written) if last else first_day_of(written)):
        raise UsageError(
            f"{printable(written)!r} is not a date. Write it as year-month-day, like 2031-06-30."
        )
    return day


def statement_from(
    terms: str = "", basis: str = "", act: str = "", restriction: str = "", start: str = "", end: str = ""
) -> RightsStatement | None:
    """From a form or a command, and None if all is blank. An end with no act named is an embargo's."""
    terms, basis, act, restriction = (printable(each.strip()) for each in (terms, basis, act, restriction))
    first, last = typed_day(start, last=False), typed_day(end, last=True)
    if not (terms or act or restriction or first or last):
        return None
    if last and not (act or restriction):
        act, restriction = "disseminate", "disallow"
    if bool(act) != bool(restriction):
        raise UsageError("Give an act and its restriction together, such as disseminate and disallow.")
    if first and last and first > last:
        raise UsageError(f"It would end on {last}, before it starts on {first}. Correct one of the dates.")
    if len(terms) > _LONGEST_TERMS:
        raise UsageError(f"A statement has at most {_LONGEST_TERMS:,} characters. Deposit it as a file.")
    made = RightsStatement(
        _one_of(BASES, "basis", basis) or ("policy" if act else "other"),
        terms.replace("\r\n", "\n"),
        _one_of(ACTS, "act", act),
        _one_of(RESTRICTIONS, "restriction", restriction),
        first,
        last,
    )
    return with_terms(made)


def _one_of(words: tuple[str, ...], kind: str, typed: str) -> str:
    word = typed.lower().replace("licence", "license")
    if word and word not in words:
        raise UsageError(f"There is no {kind} {typed!r}. Use one of these: {', '.join(words)}.")
    return word


def with_terms(statement: RightsStatement) -> RightsStatement:
    """A statement needs words, since a description lists and finds it by them."""
    if statement.terms:
        return statement
    if is_embargo(statement):
        until = f"until {statement.end}" if statement.end else "with no stated end"
        return replace(statement, terms=f"Embargoed {until}.")
    return replace(statement, terms=f"{statement.basis}: {statement.restriction} {statement.act}".strip(": "))


def with_statements(
    description: Description, added: Iterable[RightsStatement] = (), removed: Iterable[RightsStatement] = ()
) -> Description:
    """`fields` has each statement's words too, so they come and go with it."""
    gone, added = set(removed), list(added)
    rights = tuple(dict.fromkeys((*(each for each in description.rights if each not in gone), *added)))
    unsaid = {("rights", each.terms) for each in gone} - {("rights", each.terms) for each in rights}
    kept = [field for field in description.fields if field not in unsaid]
    new = dict.fromkeys(("rights", each.terms) for each in added if ("rights", each.terms) not in kept)
    return replace(description, rights=rights, fields=(*kept, *new))


def statement_to_json(statement: RightsStatement) -> dict[str, Any]:
    """For a job's journal and a deposit's receipt, so no key is ever renamed."""
    days = {
        name: day and day.isoformat() for name, day in (("start", statement.start), ("end", statement.end))
    }
    words = {name: getattr(statement, name) for name in ("basis", "terms", "act", "restriction")}
    return {**words, **days, "details": [list(each) for each in statement.details]}


def statement_from_json(saved: dict[str, Any]) -> RightsStatement:
    days = {name: saved[name] and date.fromisoformat(saved[name]) for name in ("start", "end")}
    return RightsStatement(**{**saved, **days, "details": tuple(map(tuple, saved["details"]))})
