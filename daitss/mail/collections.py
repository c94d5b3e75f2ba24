"""Finds the collections that a request for DIPs means, by their ids or titles among people's own words."""

import re
from collections.abc import Iterator

from daitss.access.actor import Actor, NotFound
from daitss.access.collections import lookup
from daitss.model import UsageError

KIND = r"(?:(?:sub-?)?(?:collections?|fonds|series))"
_ALL_OF = re.compile(
    r"(?:(?:all|every(?:thing)?|each)(?: of)?(?: (?:the|our))?(?: (?:packages?|items?|files?|dips?))?"
    r"(?: (?:in|of|from|under))? |(?:the )?(?:packages|items|contents?|dips) (?:in|of|from) )",
    re.IGNORECASE,
)
_ARTICLE = re.compile(r"(?:(?:the|our|my) )?(?:(?:whole|entire|complete|full) )?", re.IGNORECASE)
_LABELLED = re.compile(
    rf"{KIND}(?: (?:called|named|titled|with the id|id))?[: ]+(.+)|(.+) {KIND}", re.IGNORECASE
)
_OF_ACCOUNT = re.compile(r"(.+) (?:of|for|in) (?:the )?account (\S+)", re.IGNORECASE)
_QUOTES = "\"'“”„‘’«»"
_MOST = 20


def speaks_of_one(words: str) -> bool:
    return bool(re.search(rf"\b{KIND}\b", words, re.IGNORECASE))


def collection_meant(actor: Actor, words: str) -> tuple[str, str] | None:
    """Its id, and its account if that was given. Raises UsageError if the words fit several."""
    named, account = found.groups() if (found := _OF_ACCOUNT.fullmatch(words)) else (words, "")
    for name in filter(None, _readings(named)):
        try:
            id = lookup.id_meant(actor, name, account)
            with actor.archive.transaction() as session:
                lookup.all_called(actor, session, id, account)
        except NotFound:
            continue
        return id, account
    return None


def names_in(actor: Actor, words: str) -> list[str]:
    """Words as one collection, or as a list of them. Empty if they are neither."""
    pieces = [each for each in re.split(r"(?i)\s*[,;]\s*(?:and\s+)?|\s+and\s+", words) if each]
    for reading in ([words], pieces if len(pieces) <= _MOST else []):
        try:
            if reading and all(collection_meant(actor, each) for each in reading):
                return reading
        except UsageError:  # The sender is told of it when the command is carried out.
            return reading
    return []


def _readings(words: str) -> Iterator[str]:
    """From the most literal to the barest, since a title may itself be "The Smith Collection"."""
    yield words.strip(_QUOTES)
    for lead in (_ALL_OF, _ARTICLE):
        words = words[found.end() :] if (found := lead.match(words)) else words
        yield words.strip(_QUOTES)
    bare = (found[1] or found[2]) if (found := _LABELLED.fullmatch(words)) else words
    yield from (bare.strip(_QUOTES), f"The {words}", f"The {bare}")
    # "Smith papers (MS 12)" gives both the title and the id, and a remark may follow a quoted title.
    yield from re.findall(r"\(([^()]+)\)", bare)[:1]
    yield from re.findall(r'["“„«]([^"“”«»]+)["”“»]', bare)[:1]
