"""Statements of rights, from the words and dates in which other systems give them."""

import re

from daitss.model import RightsStatement
from daitss.model.rights import embargo, last_day_of

_UNTIL = re.compile(
    r"\b(?:until|till|through|to|ends?|lifts?|expires?)\b\D{0,12}(\d{4}(?:-\d\d){0,2})(?![\d/.-]*\d)", re.I
)
_EMBARGO = re.compile(r"(?<!no )(?<!not )(?<!not under )\bembargo", re.IGNORECASE)


def statement_in_words(terms: str, kind: str = "") -> RightsStatement:
    """Only words that plainly give an embargo and its end become one. The rest are for people to read."""
    if _EMBARGO.search(f"{kind} {terms}"):
        until = _UNTIL.search(terms)
        if end := last_day_of(until[1] if until else terms):
            return embargo(terms, end)
    return RightsStatement("other", terms, details=(("type", kind),) if kind else ())
