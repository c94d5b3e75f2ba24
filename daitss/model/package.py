"""An archived package at one version."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from .names import escape_name
from .pickling import quickly_pickled
from .provenance import Event, Problem
from .verdict import IngestLevel, Verdict

DESCRIPTOR = "descriptor.xml"


class Origin(StrEnum):
    DEPOSITOR = "depositor"
    ARCHIVE = "archive"


class Role(StrEnum):
    """Why a file is in a package."""

    CONTENT = "content"
    DESCRIPTOR = "descriptor"
    """The submitted descriptor."""
    METADATA = "metadata"
    """Other submitted packaging: nested descriptors, metadata files, a bag's tag files."""
    GENERATED = "generated"
    """Made in Preprocessing, such as a descriptor for a plain folder."""
    MIGRATED = "migrated"
    NORMALIZED = "normalized"
    LOCALIZED = "localized"
    FETCHED = "fetched"
    """A schema or the like that a localized file needs."""

    @property
    def origin(self) -> Origin:
        submitted = self in (Role.CONTENT, Role.DESCRIPTOR, Role.METADATA)
        return Origin.DEPOSITOR if submitted else Origin.ARCHIVE

    @property
    def folder(self) -> str:
        return "sip-files" if self.origin is Origin.DEPOSITOR else "aip-files"


class PreservationLevel(StrEnum):
    FULL = "full"
    BIT = "bit"


class State(StrEnum):
    PENDING = "pending"
    HELD = "held"
    ARCHIVED = "archived"
    REJECTED = "rejected"
    WITHDRAWN = "withdrawn"


@quickly_pickled
@dataclass(frozen=True, slots=True)
class FileRecord:
    id: str
    """Unique in the package: `0` is the submitted descriptor, `7` an original, `7-mig-0` its successor."""
    path: str
    """Below `sip-files/` for a depositor's file, with its original name; else below `aip-files/`."""
    role: Role
    size: int
    sha256: str
    md5: str
    verdict: Verdict
    preservation_level: PreservationLevel = PreservationLevel.BIT
    stated_mime: str = ""
    """The MIME type that the submitted descriptor gave."""
    group: str = ""
    """The depositor's own representation, such as an E-ARK `rep1`."""
    source: str = ""
    """The id of the file that this one was derived from."""
    made_by: str = ""
    """For a derivative, the route that made it; for a fetched file, its URL."""
    superseded: bool = False
    """Still described, but its bytes are only in earlier versions."""

    @property
    def origin(self) -> Origin:
        return self.role.origin

    @property
    def location(self) -> str:
        """Where the file is in a DIP."""
        return f"{self.role.folder}/{self.path}"

    @property
    def logical_path(self) -> str:
        """Where the file is in a stored version."""
        return escape_name(self.location)


@dataclass(frozen=True, slots=True)
class Representation:
    """A complete set of files that renders the package: `original`, `current` or `normalized`."""

    name: str
    files: tuple[FileRecord, ...]


@dataclass(frozen=True, slots=True)
class Agreement:
    account: str
    project: str


@dataclass(frozen=True, slots=True)
class Description:
    title: str = ""
    volume: str = ""
    issue: str = ""
    entity_id: str = ""
    fields: tuple[tuple[str, str], ...] = ()
    """Further descriptive text as (label, value), such as creators or a bag's `bag-info.txt`."""


@dataclass(frozen=True, slots=True)
class Withdrawal:
    time: datetime
    requested_by: str
    approved_by: str
    note: str


@dataclass(frozen=True, slots=True)
class Package:
    ieid: str
    uri: str
    name: str
    agreement: Agreement
    description: Description
    ingested: datetime
    modified: datetime
    """When this version was made."""
    version: int = 1
    files: tuple[FileRecord, ...] = ()
    empty_folders: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    warnings: tuple[Problem, ...] = ()
    withdrawal: Withdrawal | None = None
    """Set on a tombstone, which has no files."""

    @property
    def stored_files(self) -> tuple[FileRecord, ...]:
        return tuple(file for file in self.files if not file.superseded)

    @property
    def ingest_level(self) -> IngestLevel:
        """The lowest level among the depositor's files."""
        levels = (file.verdict.ingest_level for file in self.files if file.origin is Origin.DEPOSITOR)
        return min(levels, default=IngestLevel.INTACT)

    @property
    def representations(self) -> tuple[Representation, ...]:
        """The original, and each later representation that differs from the one before it."""
        stored = self.stored_files
        original = tuple(file for file in stored if file.origin is Origin.DEPOSITOR)
        support = tuple(file for file in stored if file.role in (Role.FETCHED, Role.GENERATED))
        current = _replaced(original + support, stored, (Role.MIGRATED, Role.LOCALIZED))
        normalized = _replaced(current, stored, (Role.NORMALIZED,))
        found = [Representation("original", original)] if original else []
        if current != original:
            found.append(Representation("current", current))
        if normalized != current:
            found.append(Representation("normalized", normalized))
        return tuple(found)


def _replaced(
    files: tuple[FileRecord, ...], stored: tuple[FileRecord, ...], roles: tuple[Role, ...]
) -> tuple[FileRecord, ...]:
    successors = defaultdict(list)
    for file in stored:
        if file.role in roles:
            successors[file.source].append(file)
    return tuple(
        successor
        for file in files
        for successor in successors.get(file.id) or (file.source and successors.get(file.source)) or (file,)
    )
