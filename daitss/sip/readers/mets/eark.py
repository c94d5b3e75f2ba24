"""What E-ARK adds to METS: a folder for each representation, with a METS file of its own, and ancestors."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

from daitss.model import Collection, Description
from daitss.model.hierarchy import LONGEST_ID, tidy_id
from daitss.sip.finding_aids.elements import fields_of, level_of
from daitss.sip.parsing.xml import Element

_REPRESENTATION = re.compile(r"representations/([^/]+)/", re.IGNORECASE)
_PACKAGING = re.compile(r"(metadata|schemas|documentation)/.*|mets\.xml", re.IGNORECASE | re.DOTALL)
_MOST_ANCESTORS = 200
_REPRESENTATION_METS = re.compile(r"representations/[^/]+/mets\.xml", re.IGNORECASE)


def representation_of(path: str) -> str:
    """`rep1` for `representations/rep1/data/a.tif`; empty for a file that is in none."""
    found = _REPRESENTATION.match(path)
    return found[1] if found else ""


def is_representation_mets(path: str) -> bool:
    """It must be read even if the descriptor lists it as a mere file, or its checksums go unverified."""
    return bool(_REPRESENTATION_METS.fullmatch(path))


def grouping_in(record: Element) -> Collection | None:
    """The level and fields, as yet with no id, of a record in EAD that describes more than an item."""
    unit = record.find("{*}archdesc")
    if unit is None or (level := level_of(unit)) in ("", "item"):
        return None
    return Collection("", Description(fields=fields_of(unit)), level)


def collections_of(
    ancestors: list[str], description: Description, grouping: Collection | None, paths: Iterable[str]
) -> tuple[Collection, ...]:
    """From the top down. A package that only describes a fonds or a series is itself the last of them."""
    own, trail = tidy_id(description.entity_id), []
    if own and grouping and all(map(_PACKAGING.fullmatch, paths)):
        described = Description(description.title, fields=grouping.description.fields)
        trail.append(Collection(own, described, grouping.level))
    ids = dict.fromkeys(tidy_id(unquote(href)) for href in ancestors[:_MOST_ANCESTORS])
    trail += (Collection(id, Description()) for id in ids if id != own)
    return tuple(each for each in reversed(trail) if each.id.strip("./") and len(each.id) <= LONGEST_ID)
