"""Archival Resource Keys (draft-kunze-ark), with the check character of the NOID tool. Internal.

A package's ARK is its IEID in other letters. So no counter must survive the catalog, no two packages can
have the same one, and a job that is tried again makes the same one.
"""

import re
from dataclasses import replace
from urllib.parse import unquote

from .description import Description, Identifier

SCHEME = "ark"
BETANUMERIC = "0123456789bcdfghjkmnpqrstvwxz"

_LENGTH = 15  # 29 to this power is the first to exceed the number of IEIDs.
_ARK = re.compile(r"(?:^|/)ark:/*([0-9a-z-]+)/+([^/?#.]+)", re.IGNORECASE)
_HYPHENS = re.compile(r"[-\u2010-\u2015\s]")


def check_character(text: str) -> str:
    """It changes with any one character, or if two neighbours are swapped, in up to 28 characters."""
    total = sum(place * max(BETANUMERIC.find(each), 0) for place, each in enumerate(text, 1))
    return BETANUMERIC[total % len(BETANUMERIC)]


def _blade(ieid: str) -> str:
    number, base = int(ieid[1:].replace("_", ""), 36), len(BETANUMERIC)
    return "".join(BETANUMERIC[number // base**power % base] for power in reversed(range(_LENGTH)))


def ark_of(ieid: str, naan: str, shoulder: str) -> str:
    name = f"{naan}/{shoulder}{_blade(ieid)}"
    return f"ark:/{name}{check_character(name)}"


def base_name(typed: str) -> str:
    """`NAAN/NAME` without a resolver, hyphens or qualifiers, none of which count. Empty if it is no ARK."""
    found = _ARK.search(_HYPHENS.sub("", unquote(typed)))
    return f"{found[1]}/{found[2]}".lower() if found else ""


def is_mistyped(typed: str, naan: str) -> bool:
    name = base_name(typed)
    return name.startswith(f"{naan}/") and check_character(name[:-1]) != name[-1]


def is_own(identifier: str, ieid: str) -> bool:
    """Whether it was made for this package, under whatever NAAN, and did not merely come with it."""
    return base_name(identifier)[:-1].endswith(_blade(ieid))


def own_ark(description: Description, ieid: str) -> str:
    arks = (each.value for each in description.identifiers if each.scheme == SCHEME)
    return next((each for each in arks if is_own(each, ieid)), "")


def with_ark(description: Description, ark: str) -> Description:
    if not ark or Identifier(ark, SCHEME) in description.identifiers:
        return description
    others = (each for each in description.identifiers if each.value != ark)
    fields = (each for each in description.fields if each != ("identifier", ark))
    return replace(
        description, identifiers=(*others, Identifier(ark, SCHEME)), fields=(*fields, ("identifier", ark))
    )
