"""Which archives that were sent side by side are the parts of one delivery."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from daitss.config.deposits import Profile
from daitss.sip import sidecars
from daitss.sip.containers import split_suffix

_KINDS = (
    r"xml|sgml|text|fulltext|meta(?:data)?|pdf(?:_?a)?s?|archival|im(?:g|age)s?|graphics?|fig(?:ure)?s?|media"
    r"|assets|supp(?:l|lementary|lements?)?(?:_?data)?|part[-_ ]?\d+|\d+of\d+"
)
_PART = re.compile(rf"(?P<delivery>.*?)(?:(?:^|[-_. ])(?:{_KINDS}))", re.IGNORECASE | re.DOTALL)
_HAS_TEXTS = re.compile(r"xml|sgml|text|meta", re.IGNORECASE)


def delivery_of(path: Path, profile: Profile) -> str | None:
    """`issue9` for `issue9.xml.zip` and `issue9.pdf.zip`. None if it is not named like a part."""
    stem, container = split_suffix(path.name)
    if not (profile.journal_articles and container):
        return None
    if profile.delivery_parts:
        found = re.search(profile.delivery_parts, path.name, re.IGNORECASE)
    else:
        found = _PART.fullmatch(stem)
    return (found["delivery"] or "").strip(". ") or "delivery" if found else None


def deliveries_among(paths: Iterable[Path], profile: Profile) -> dict[Path, tuple[str, list[Path]]]:
    """By its first part, the name and the parts of each delivery that has several.

    A signed archive stays a deposit of its own, since only then is its signature verified.
    """
    parts = defaultdict(list)
    for path in paths:
        if (name := delivery_of(path, profile)) and path.is_file() and not sidecars.signatures_of(path):
            parts[path.parent, name].append(path)
    return {found[0]: (name, found) for (_, name), found in parts.items() if found[1:]}


def may_lack_a_part(parts: list[Path], profile: Profile) -> bool:
    """Nothing says how many there are to be. One alone, or several without the texts, are surely not all."""
    if not delivery_of(parts[0], profile):
        return False
    return not (parts[1:] and any(_HAS_TEXTS.search(each.name) for each in parts))
