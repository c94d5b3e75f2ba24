"""Whether two texts with one DOI are the same article. A publisher's slip must not displace a sound one."""

import re
from collections.abc import Iterator
from pathlib import Path

from daitss.config.deposits import Profile

from .articles import Article, read_article
from .matching import folded

# A body of this many characters is no longer itself once it has shrunk to this share.
_SUBSTANTIAL, _STUB = 500, 0.2
# A correction may change any one of these, and a final version its title with its volume.
_ANOTHER_WORK = {
    ("title", "creator"): "another title and other authors",
    ("title", "issn"): "another title and another ISSN",
    ("creator", "volume"): "other authors and another volume",
    ("creator", "issn"): "other authors and another ISSN",
}


def is_stub(text: Article, other: Article) -> bool:
    """Whether it is only a header or a notice, beside the other's full text."""
    if other.body_length < _SUBSTANTIAL:
        return bool(other.body_length and not text.body_length)
    return text.body_length < other.body_length * _STUB


def _said(article: Article, field: str) -> set[str]:
    """Of authors, the family names, since a correction often spells out the initials."""
    values = (each.partition(",")[0] if field == "creator" else each for each in article.facts.get(field, ()))
    return {re.sub(r"\W", "", folded(each)) for each in values}


def _differences(one: Article, other: Article) -> Iterator[str]:
    """The fields that both have, and in which they share nothing."""
    for field in ("title", "creator", "issn", "volume", "first_page"):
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
    if old.is_whole and not new.is_whole:
        return "It is not well-formed XML, and the archived text is"
    if is_stub(new, old):
        return "It has little or nothing beyond a header, and the archived text is the full one"
    if old.fact("volume").strip("0") and not new.fact("volume").strip("0"):
        return "It is in no volume yet, and the archived text is the published one"
    differing = set(_differences(old, new))
    differing |= {"creator"} if old.fact("creator") and not new.fact("creator") else set()
    for fields, words in _ANOTHER_WORK.items():
        if differing.issuperset(fields):
            return f"It has {words} than the archived text, so its DOI may be wrong"
    return ""
