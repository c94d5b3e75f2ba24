"""Whether two texts with one DOI are the same article. A publisher's slip must not displace a sound one."""

import re
from collections.abc import Iterator
from pathlib import Path

from daitss.config.deposits import Profile

from .articles import Article, read_article
from .matching import folded


def _said(article: Article, field: str) -> set[str]:
    """Of authors, the family names, since a correction often spells out the initials."""
    values = (each.partition(",")[0] if field == "creator" else each for each in article.facts.get(field, ()))
    return {re.sub(r"\W", "", folded(each)) for each in values}


def _differences(one: Article, other: Article) -> Iterator[str]:
    """The fields that both have, and in which they share nothing."""
    for field in ("title", "creator", "issn", "first_page"):
        ours, theirs = _said(one, field), _said(other, field)
        if ours and theirs and not ours & theirs:
            yield field


def agree(one: Article, other: Article) -> bool:
    """For two in one delivery, of which neither is a correction of the other."""
    return not set(_differences(one, other)) - {"issn"}


def doubt_about_update(earlier: Path, later: Path, profile: Profile) -> str:
    """Why the later text should not replace the earlier unless a person says so. Empty if it may."""
    old, new = (read_article(each.name, each, profile) for each in (earlier, later))
    assert old and new
    differing = set(_differences(old, new))
    if old.is_whole and not new.is_whole:
        return "It is not well-formed XML, and the archived text is"
    if old.has_body and not new.has_body:
        return "It has only the article's header, and the archived text is the full one"
    if "title" in differing and differing & {"creator", "issn"}:
        others = "other authors" if "creator" in differing else "another ISSN"
        return f"It has another title and {others} than the archived text, so its DOI may be wrong"
    return ""
