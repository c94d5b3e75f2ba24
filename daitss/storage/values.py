"""What callers hand to the stores, and what they get back."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from daitss.model import DaitssError, Refused
from daitss.model.plain_data import plain_data

from .damage import Damage

LeaseCheck = Callable[[], None]
"""Raises if the job has lost its lease or its lock. It is called from other threads, one at a time."""


@plain_data
@dataclass(frozen=True, slots=True)
class Entry:
    """One file of a version that is to be written. `logical_path` is its name within the package."""

    logical_path: str
    sha256: str
    md5: str
    size: int
    source: Path | None
    """Where its bytes are now. It may be None only if an earlier version holds them."""


@dataclass(frozen=True)
class Consent:
    """The two people who asked for a package, or some of its files, to be withdrawn."""

    object_id: str
    requested_by: str
    approved_by: str


@dataclass(frozen=True)
class Erasure:
    """The bytes that are to leave every version of an object, by their SHA-256."""

    consent: Consent
    digests: frozenset[str]


@dataclass(frozen=True)
class Version:
    """A version that is to be written. A retry must pass equal values, so that it writes the same bytes."""

    object_id: str
    number: int
    created: datetime
    message: str
    entries: Sequence[Entry]
    """Every file of the version, changed or not."""
    erasure: Erasure | None = None
    """What its inventory is to leave out of the earlier versions too."""


@dataclass(frozen=True)
class Copy:
    """A store's copy that has been published and read back, for the caller to commit to the catalog."""

    store: str
    version: int
    inventory_sha256: str


@dataclass(frozen=True)
class Attempt:
    """A version that a job began to write, as its journal has it."""

    object_id: str
    number: int
    descriptor_sha256: str = ""
    """Tells it from any other version of that number. Journals of release 0.2.0 lack it."""


@dataclass(frozen=True)
class Discardable:
    """Proof that an attempt may be deleted.

    Make one only from the answer of `safeguard.check_discardable`, or from the catalog's record that
    the attempt was given up.
    """

    attempt: Attempt


@dataclass(frozen=True)
class Retrieved:
    """What `Stores.retrieve` could not get, and the damage that it met."""

    missing: Sequence[str] = ()
    """The logical paths that could not be had."""
    offline: Mapping[str, str] = field(default_factory=dict)
    """Why each store that might have had them is offline, by name. If there is none, they are lost."""
    damage: Sequence[Damage] = ()
    """What was found wrong on the way, whether or not another copy made up for it."""
    missing_content: Collection[str] = ()
    """The stored paths of `missing`."""


@dataclass(frozen=True)
class StoreState:
    """Whether a store can be used just now. Each reason is empty when it does not apply."""

    name: str
    location: str
    retired: bool
    reason: str = ""
    """Why it is offline, with the remedy."""
    device: str = ""
    free_bytes: int | None = None
    read_only_reason: str = ""
    """Why this home may only read it, with the remedy."""
    no_delete_reason: str = ""
    """Why this home may add to it but delete nothing, with the remedy."""

    @property
    def writable(self) -> bool:
        return not (self.reason or self.read_only_reason or self.retired)

    @property
    def online(self) -> bool:
        return not self.reason


@dataclass(frozen=True)
class StoredObject:
    """An object as one store holds it. With no readable inventory, its head is 0 and `fault` says why."""

    object_id: str
    folder: str
    head: int = 0
    inventory_sha256: str = ""
    tombstone: bool = False
    fault: str = ""


class CatalogBehind(Refused):
    """A store holds a later version than the catalog knows of."""


class Unrecoverable(DaitssError):
    """Every store answered, and none holds these files sound."""

    def __init__(self, object_id: str, paths: Sequence[str]) -> None:
        super().__init__(object_id, paths)
        self.object_id = object_id
        self.paths = tuple(paths)

    @property
    def what_is_lost(self) -> str:
        more = f" and {len(self.paths) - 5} more" if len(self.paths) > 5 else ""
        return f"No store has a sound copy of {', '.join(self.paths[:5])}{more} of {self.object_id}."

    def __str__(self) -> str:
        return f"{self.what_is_lost} Put a sound copy back in one store, then run `daitss audit --repair`."
