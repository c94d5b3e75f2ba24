"""An account's hierarchy of collections. Internal: not part of the public surface."""

import base64
import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .description import Collection, Description
from .errors import UsageError
from .names import printable

LONGEST_ID = 200
HIERARCHY_PREFIX = "ECOLL"

LEVELS = ("fonds", "subfonds", "collection", "series", "subseries", "file", "item")
"""The usual levels of description, from the top down. Any other word is taken too."""

# ISAD(G), 2nd edition, section 3, in its order. Those from `abstract` on are not in it.
OPEN_ELEMENTS = {
    "identifier": "Reference code",
    "date": "Dates",
    "extent": "Extent and medium",
    "creator": "Creator",
    "history": "Administrative or biographical history",
    "provenance": "Archival history",
    "acquisition": "Source of acquisition",
    "description": "Scope and content",
    "appraisal": "Appraisal and destruction",
    "accruals": "Accruals",
    "arrangement": "Arrangement",
    "access": "Conditions of access",
    "reproduction": "Conditions of reproduction",
    "language": "Language",
    "physical": "Physical and technical requirements",
    "finding-aids": "Finding aids",
    "originals": "Location of originals",
    "copies": "Location of copies",
    "related": "Related material",
    "publications": "Publications",
    "note": "Note",
    "processing": "Archivist's note",
    "rules": "Rules or conventions",
    "described": "Date of description",
    "abstract": "Abstract",
    "subject": "Subjects",
    "repository": "Repository",
    "container": "Box and folder",
    "system-id": "Identifier in another system",
}
SYSTEM_ID = "system-id"
AUDIENCE, INTERNAL = "audience", "internal"
"""A collection with this field and value is for staff only, and so is all below it."""


def staff_only(name: str) -> str:
    """The twin of a field, which holds those of its values that are for staff only."""
    return f"{INTERNAL}-{name}"


def open_name(name: str) -> str:
    return name.removeprefix(staff_only(""))


ELEMENTS = {
    **{
        field: words
        for name, label in OPEN_ELEMENTS.items()
        for field, words in ((name, label), (staff_only(name), f"{label} (staff only)"))
    },
    AUDIENCE: "Audience",
}
"""The fields that describe a collection, and their labels."""
_LISTS = (
    "identifier",
    "date",
    "extent",
    "creator",
    "language",
    "subject",
    "repository",
    "container",
    SYSTEM_ID,
)
LISTS = (*_LISTS, *map(staff_only, _LISTS))
"""Each value of these is one line. The other fields are prose, with a blank line between paragraphs."""
_RANKS = {name: rank for rank, name in enumerate(ELEMENTS)}


@dataclass(frozen=True, slots=True)
class Unit:
    """A collection at its place in the hierarchy: in ISAD(G)'s words, a unit of description."""

    id: str
    title: str = ""
    """Empty while it is known only as some package's ancestor."""
    level: str = ""
    parent: str = ""
    """Empty at the top."""
    position: int = 0
    """Its rank among those of the same parent. There may be gaps."""
    fields: tuple[tuple[str, str], ...] = ()
    """Its description, by the names in `ELEMENTS`. A name may repeat."""
    finding_aid: str = ""
    """For one that was imported, the id of the collection at the top of its finding aid."""
    source_id: str = ""
    """What that finding aid called it: a component's `id` attribute, or the `eadid` of the whole."""

    @property
    def label(self) -> str:
        return self.title or self.id

    def values(self, field: str) -> tuple[str, ...]:
        return tuple(value for name, value in self.fields if name == field)

    @property
    def is_internal(self) -> bool:
        return (AUDIENCE, INTERNAL) in self.fields

    def differences(self, other: "Unit") -> list[str]:
        """The names of what the other has otherwise, but for its position."""
        names = [name for name in ("title", "level", "parent") if getattr(self, name) != getattr(other, name)]
        stated = sorted(
            {name for name, _ in (*self.fields, *other.fields)} & _RANKS.keys(), key=_RANKS.__getitem__
        )
        return names + [name for name in stated if self.values(name) != other.values(name)]

    def brief(self) -> Collection:
        """What the descriptor of a package in it repeats of it."""
        return Collection(self.id, Description(self.title), self.level)


@dataclass(frozen=True, slots=True)
class Component:
    """A unit as a finding aid describes it, before it has been given an id here."""

    parent: int
    """The place of its parent in the finding aid's list. The first has -1."""
    title: str
    level: str = ""
    fields: tuple[tuple[str, str], ...] = ()
    source_id: str = ""
    own_id: str = ""
    """Its id in this archive, if the finding aid was exported from here."""

    def values(self, field: str) -> tuple[str, ...]:
        return tuple(value for name, value in self.fields if name == field)


@dataclass(frozen=True, slots=True)
class FindingAid:
    components: tuple[Component, ...]
    """The whole first, and then the rest in the document's order."""
    warnings: tuple[str, ...] = ()


def in_order(fields: Iterable[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    """In the order of `ELEMENTS`, without blanks or repeats, so that equal descriptions compare equal."""
    stated = dict.fromkeys((name, value) for name, value in fields if value and name in ELEMENTS)
    return tuple(sorted(stated, key=lambda field: _RANKS[field[0]]))


def element_named(typed: str) -> str:
    """By its name or its label, in any case."""
    word = "-".join(typed.lower().replace("_", " ").split())
    for name, label in ELEMENTS.items():
        if word in (name, "-".join(label.lower().split())):
            return name
    names = ", ".join((*OPEN_ELEMENTS, AUDIENCE))
    raise UsageError(f"A collection has no field {printable(typed)!r}. Use one of: {names}.")


def with_fields(
    fields: Iterable[tuple[str, str]], settings: Iterable[tuple[str, str]]
) -> tuple[tuple[str, str], ...]:
    """Each field that is named gets these values in place of those that it had. A blank one empties it."""
    given: dict[str, list[str]] = {}
    for typed, value in settings:
        name, lines = element_named(typed), list(filter(None, map(one_line, value.splitlines())))
        if name == AUDIENCE and (lines := [line.lower() for line in lines]) not in ([], [INTERNAL]):
            raise UsageError(f"The audience is {INTERNAL}, for staff only, or else blank.")
        given.setdefault(name, []).extend(lines if name in LISTS else ["\n\n".join(lines)])
    kept = [(name, value) for name, value in fields if name not in given]
    return in_order([*kept, *((name, value) for name, values in given.items() for value in values)])


def one_line(typed: str) -> str:
    return printable(re.sub(r"[ \t\r\n]+", " ", typed).strip())


def hierarchy_ieid(account: str) -> str:
    """The IEID of the stored object that holds an account's hierarchy.

    It follows from the account alone. So an archive that has lost its catalog never starts a second one, and
    a descriptor shows what it is by naming that account.
    """
    letters = base64.b32encode(hashlib.sha256(account.lower().encode()).digest()).decode()
    return f"{HIERARCHY_PREFIX}{letters[:4]}_{letters[4:10]}"


def is_hierarchy(ieid: str, account: str) -> bool:
    return ieid.startswith(HIERARCHY_PREFIX) and ieid == hierarchy_ieid(account)


def tidy_id(typed: str) -> str:
    """An id as it is kept and looked for, however its spaces and accents were typed."""
    return unicodedata.normalize("NFC", printable(" ".join(typed.split())))


def new_id(typed: str) -> str:
    """Raises UsageError unless a collection may be called so."""
    id = tidy_id(typed)
    if not id.strip("./") or len(id) > LONGEST_ID:
        raise UsageError(f"A collection needs an id of up to {LONGEST_ID} characters, such as MS-12.")
    return id


def in_tree_order(units: Iterable[Unit]) -> Iterator[tuple[int, Unit]]:
    """Each with its depth, and before those below it. One whose parent is not among them is at depth 0."""
    ranked = sorted(units, key=lambda unit: (unit.position, unit.id), reverse=True)
    ids, children = {unit.id for unit in ranked}, defaultdict(list)
    for unit in ranked:
        children[unit.parent if unit.parent in ids else ""].append(unit)
    waiting = [(0, unit) for unit in children[""]]
    while waiting:
        depth, unit = waiting.pop()
        yield depth, unit
        waiting += ((depth + 1, child) for child in children[unit.id])
