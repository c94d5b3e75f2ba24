"""Statements of rights, from the words and dates in which other systems give them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from daitss.model import Description, Problem, RightsStatement
from daitss.model.rights import embargo, is_embargo

from .dates import A_DATE, days_meant, orders_in

UNCLEAR_DATE = "date as written"
"""The label of a statement's detail that holds what could not be read for certain."""

_END = re.compile(
    rf"\b(?:until|till|through|to|end\w*|lifts?|expires?|after)\b\D{{0,12}}?({A_DATE})(?![\d/.-]*\d)", re.I
)
_NOT = r"(?<!no )(?<!not )(?<!not under )(?<!no longer )(?<!no longer under )(?<!was )"
_EMBARGO = re.compile(rf"{_NOT}\bembargo", re.IGNORECASE)
_IN_FORCE = re.compile(rf"{_NOT}\b(?:embargoed|under embargo)", re.IGNORECASE)
_CLOSED = re.compile(
    rf"{_NOT}\b(?:closed|restricted|sealed|unavailable)\b|\bno access\b|\bnot (?:open|av)", re.I
)


def statement_in_words(terms: str, kind: str = "") -> RightsStatement:
    """Words that plainly close something become an embargo. The rest are for people to read.

    `kind` is what the record calls the statement. One on use and reproduction does not close.
    """
    names_embargo = _EMBARGO.search(f"{kind} {terms}")
    if names_embargo or (_CLOSED.search(terms) and "use" not in kind.lower()):
        written = found[1] if (found := _END.search(terms)) else terms if names_embargo else ""
        ends = days_meant(written, orders_in([written]), last=True)
        if len(ends) == 1:
            return embargo(terms, *ends)
        # It had better lift too late than too soon.
        if ends or _IN_FORCE.search(terms):
            return replace(embargo(terms, max(ends, default=None)), details=((UNCLEAR_DATE, written),))
    return RightsStatement("other", terms, details=(("type", kind),) if kind else ())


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
