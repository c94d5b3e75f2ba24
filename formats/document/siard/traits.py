"""What gives a PostgreSQL database's views their meaning, and has no place in SIARD's metadata.

It is kept as a further file in header/, which SIARD allows. It is data and not SQL, so a restore can trust it
no less than it does a table's name.
"""

import json
from dataclasses import asdict, dataclass, fields

TRAITS = "header/postgresql.json"


@dataclass(frozen=True)
class Label:
    """One value of an enumeration. They are listed in their order."""

    schema: str
    type: str
    text: str


@dataclass(frozen=True)
class Collation:
    """One that the database's users made."""

    schema: str
    name: str
    provider: str
    locale: str
    deterministic: str


@dataclass(frozen=True)
class ColumnTraits:
    schema: str
    table: str
    name: str
    type: str
    """Its type, or the one that its domain rests on."""
    collation_schema: str
    collation: str
    """Empty unless it has one of its own."""


@dataclass(frozen=True)
class Inheritance:
    schema: str
    table: str
    parent_schema: str
    parent: str


@dataclass(frozen=True)
class UninheritedCheck:
    schema: str
    table: str
    name: str


@dataclass(frozen=True)
class Traits:
    locale: str
    """By which the database orders text."""
    labels: tuple[Label, ...]
    collations: tuple[Collation, ...]
    columns: tuple[ColumnTraits, ...]
    inheritances: tuple[Inheritance, ...]
    uninherited_checks: tuple[UninheritedCheck, ...]


RECORDS = (Label, Collation, ColumnTraits, Inheritance, UninheritedCheck)
"""Of each of the lists in `Traits`, in order."""


def written(traits: Traits) -> str:
    return json.dumps(asdict(traits), indent=1, ensure_ascii=False)


def read_traits(data: bytes) -> Traits:
    """Raises ValueError if it is not as we write it."""
    try:
        found = json.loads(data)
        lists = [
            tuple(record(*(str(each[part.name]) for part in fields(record))) for each in found[field.name])
            for record, field in zip(RECORDS, fields(Traits)[1:], strict=True)
        ]
        return Traits(str(found["locale"]), *lists)
    except (LookupError, TypeError):
        raise ValueError("a part of it is missing") from None
