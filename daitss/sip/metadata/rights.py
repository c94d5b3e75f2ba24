"""Statements of rights, from the words and dates in which other systems give them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from daitss.model import Description, Problem, RightsStatement
from daitss.model.rights import embargo, is_embargo

from .dates import A_DATE, days_meant, orders_in

UNCLEAR_DATE = "date as written"
"""The label of a statement's detail that holds what could not be read for certain."""

_OF_ACCESS = ("accessRights", "rights")
_WITHHELD = (
    r"\bnot (?:(?:to )?be )?(?:made )?(?:available|accessible|accessed|open(?:ed)?|released|consulted)\b"
)
# Without a denial, "before" tells which records are meant, as in "letters written before 1950".
_END = re.compile(
    rf"(?:\b(?:until|till|through|to|end\w*|lifts?|expires?|after)|{_WITHHELD}[^.;\d]{{0,40}}?\bbefore)\b"
    rf"\D{{0,12}}?({A_DATE})(?![\d/.-]*\d)",
    re.I,
)
_NOT = r"(?<!no )(?<!not )(?<!not under )(?<!no longer )(?<!no longer under )(?<!was )"
_EMBARGO = re.compile(rf"{_NOT}\bembargo", re.IGNORECASE)
_IN_FORCE = re.compile(rf"{_NOT}\b(?:embargoed|under embargo)", re.IGNORECASE)
_CLOSED = re.compile(
    rf"{_NOT}\b(?:closed|restricted|sealed|unavailable)\b|\bno access\b|\bnot (?:open|av)|{_WITHHELD}", re.I
)
_CLOSED_UNTIL = re.compile(
    rf"(?:{_CLOSED.pattern}|{_IN_FORCE.pattern}|\bextended\b)[^.;]{{0,80}}?\b(?=(until\b[^.,;]{{0,80}}))",
    re.I,
)


def statement_in_words(terms: str, kind: str = "") -> RightsStatement:
    """Words that plainly close something become an embargo. The rest are for people to read.

    `kind` is what the record calls the statement. One on use and reproduction does not close.
    """
    names_embargo = _EMBARGO.search(f"{kind} {terms}")
    if names_embargo or (_CLOSED.search(terms) and "use" not in kind.lower()):
        if _awaits_an_event(terms):
            return replace(embargo(terms, None), details=((UNCLEAR_DATE, terms),))
        dates = _END.findall(terms) or ([terms] if names_embargo else [])
        ends = {day for each in dates for day in _days(each)}
        if len(ends) == 1 and all(map(_days, dates)):
            return embargo(terms, *ends)
        # It had better lift too late than too soon.
        if ends or _IN_FORCE.search(terms):
            written = "; ".join(dates)
            return replace(embargo(terms, max(ends, default=None)), details=((UNCLEAR_DATE, written),))
    return RightsStatement("other", terms, details=(("type", kind),) if kind else ())


def with_embargoes_in_fields(description: Description) -> Description:
    """With those that Dublin Core's words amount to, for a package whose sender cannot be asked."""
    stated = {each.terms for each in description.rights}
    said = (text for label, text in description.fields if label in _OF_ACCESS and text not in stated)
    found = filter(is_embargo, map(statement_in_words, said))
    return replace(description, rights=(*description.rights, *found))


def words_that_close(description: Description) -> list[str]:
    """What it says of access that sounds closed, though the package is under no embargo."""
    if any(map(is_embargo, description.rights)):
        return []
    of_use = {
        each.terms for each in description.rights if "use" in dict(each.details).get("type", "").lower()
    }
    said = (text for label, text in description.fields if label in _OF_ACCESS and text not in of_use)
    return [text for text in said if _CLOSED.search(text)]


def _days(written: str) -> set[date]:
    return days_meant(written, orders_in([written]), last=True)


def _awaits_an_event(terms: str) -> bool:
    """Whether it is closed until something that is no date, such as further notice."""
    for clause in _CLOSED_UNTIL.finditer(terms):
        end = _END.search(terms, clause.start(1))
        if not (end and end.start() < clause.end(1) and _days(end[1])):
            return True
    return False


def unclear_embargoes(described: Iterable[tuple[str | None, Description | None]]) -> Iterator[Problem]:
    """A warning for each embargo whose dates were guessed, given each description with its file's path."""
    told = set()
    for path, description in described:
        for each in description.rights if description else ():
            if (written := dict(each.details).get(UNCLEAR_DATE)) and is_embargo(each) and each not in told:
                told.add(each)
                start = f"from {each.start} " if each.start else ""
                message = (
                    f"The dates of its embargo cannot be read for certain from {written[:200]!r}. It is "
                    f"taken to run {start}{f'until {each.end}' if each.end else 'with no end'}. If that is "
                    "wrong, correct it with `daitss rights`. Next time, write dates as year-month-day."
                )
                yield Problem("rights-date-unclear", message, path)
