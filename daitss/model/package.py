"""An archived package at one version."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum

from .description import Collection, Description
from .names import escape_name
from .provenance import Event, Problem
from .verdict import IngestLevel, Verdict

DESCRIPTOR = "descriptor.xml"
"""The name of the archive's own METS descriptor, at the top of each stored version and each DIP."""
DIP_INDEX = "index.html"
"""The page at the top of a DIP that shows it to a person."""
DIP_CHECKSUMS = "checksums.sha256"
"""The list at the top of a DIP that `sha256sum -c` reads."""


class Origin(StrEnum):
    """Who a file came from. It follows from the file's `Role`."""

    DEPOSITOR = "depositor"
    """The depositor sent it. Its bytes and its name are kept exactly as they came."""
    ARCHIVE = "archive"
    """The archive made it, fetched it, or set it aside in Preprocessing."""


class Role(StrEnum):
    """Why a file is in a package."""

    CONTENT = "content"
    """What the depositor sent to be preserved, as opposed to its packaging."""
    DESCRIPTOR = "descriptor"
    """The descriptor that the depositor sent. The archive's own descriptor is not among a package's files."""
    METADATA = "metadata"
    """Other submitted packaging: nested descriptors, metadata files, a bag's tag files."""
    GENERATED = "generated"
    """Made or set aside in Preprocessing, such as a plain folder's descriptor or a deposit's signature."""
    MIGRATED = "migrated"
    """Converted to the format that succeeds its source's. It stands for its source from `current` on."""
    NORMALIZED = "normalized"
    """Converted to a format that is easier to preserve. It stands for its source in `normalized` alone."""
    LOCALIZED = "localized"
    """A copy of its source whose references, such as to schemas, lead to files within the package."""
    FETCHED = "fetched"
    """A schema or the like that a localized file needs."""

    @property
    def origin(self) -> Origin:
        """Who a file in this role came from."""
        submitted = self in (Role.CONTENT, Role.DESCRIPTOR, Role.METADATA)
        return Origin.DEPOSITOR if submitted else Origin.ARCHIVE

    @property
    def folder(self) -> str:
        """The top folder of such files in an AIP or a DIP: `sip-files` or `aip-files`."""
        return "sip-files" if self.origin is Origin.DEPOSITOR else "aip-files"


class PreservationLevel(StrEnum):
    """What the archive undertakes for a file. The account's policy and the file's verdict decide it."""

    FULL = "full"
    """Its bytes are kept, and it is migrated, normalized or localized if its format's action plan says so."""
    BIT = "bit"
    """Its bytes are kept, and nothing is derived from it.

    A file that was not found sound gets no more, unless its action plan provides for that.
    """


class State(StrEnum):
    """Where a package stands, from its receipt to its withdrawal."""

    PENDING = "pending"
    """Received, and not yet archived or rejected."""
    HELD = "held"
    """Not yet archived, and stopped until its cause is removed or an operator decides."""
    ARCHIVED = "archived"
    """Every copy was written and verified. Damage that is found later does not change the state."""
    REJECTED = "rejected"
    """Refused, and in no store. If it is sent again or retried, it gets a new IEID."""
    WITHDRAWN = "withdrawn"
    """Deleted at the request of two people. Only its tombstone remains."""


@dataclass(frozen=True, slots=True)
class Withdrawal:
    """Who had a package or a file deleted, when and why, as the record that remains of it says."""

    time: datetime
    """When the withdrawal was carried out, in UTC."""
    requested_by: str
    """The person who requested it, usually as an e-mail address."""
    approved_by: str
    """The second person, who approved it."""
    note: str
    """The reason that was given with the request."""


@dataclass(frozen=True, slots=True)
class FileRecord:
    """What the archive knows of one file of a package. It does not hold the file's bytes, or open them."""

    id: str
    """Unique in the package: `0` is the submitted descriptor, `7` an original, `7-mig-0` its successor."""
    path: str
    """Below `sip-files/` for a depositor's file, with its original name; else below `aip-files/`.

    Folders are parted by `/`. It may hold control characters and bytes that are not UTF-8, so pass it through
    `escape_name` or `printable` before it goes into XML, a database or a message.
    """
    role: Role
    """Why it is in the package."""
    size: int
    """Its length in bytes."""
    sha256: str
    """The SHA-256 of its bytes, in lower-case hexadecimal. Stores address and verify it by this."""
    md5: str
    """The MD5 of its bytes, in lower-case hexadecimal, as a second digest."""
    verdict: Verdict
    """What its examination found: its format, its validity and its technical metadata."""
    preservation_level: PreservationLevel = PreservationLevel.BIT
    """Whether its format's action plan applies to it."""
    stated_mime: str = ""
    """The MIME type that the submitted descriptor gave, if any. What the archive found is in `verdict`."""
    group: str = ""
    """The depositor's own representation that it belongs to, such as an E-ARK `rep1`. Mostly empty."""
    source: str = ""
    """The `id` of the file that this one was derived from. Empty unless it is a derivative."""
    made_by: str = ""
    """For a derivative, the route that made it; for a fetched file, its URL. Otherwise empty."""
    superseded: bool = False
    """True for a derivative that is out of date, or a file that an update replaced or removed.

    It is still described, but only earlier versions hold it.
    """
    modified: datetime | None = None
    """When it was last changed before it was sent, if that is known.

    It is in UTC, or has no time zone where the sender's zone is unknown, as it is in most zips.
    """
    mode: int | None = None
    """The permission bits that it came with, such as `0o644`, if it came with any."""
    original_name: bytes = b""
    """The bytes of its name in the zip that it came in, if those were in a code page and not in UTF-8."""
    description: Description | None = None
    """What the depositor said of this file in particular, with any corrections."""
    erased: Withdrawal | None = None
    """Set if its bytes were deleted from every version. It is then superseded too."""
    derived_as: str = ""
    """If an earlier repository made it from another file, as what, such as `preservation` or `thumbnail`.

    That is only the other repository's word. This archive has not compared the two files.
    """
    derived_from: str = ""
    """The `id` of that other file, if it is known and came too."""
    possible_sources: tuple[str, ...] = ()
    """In place of that, the `id` of each of several files that it was made from, or may have been."""

    @property
    def made_from(self) -> tuple[str, ...]:
        """The `id` of each file whose content it has, or may have."""
        return tuple(filter(None, (self.source, self.derived_from, *self.possible_sources)))

    @property
    def is_derivative(self) -> bool:
        """Whether it was made from another file, by this archive or by an earlier one."""
        return bool(self.source or self.derived_as)

    @property
    def origin(self) -> Origin:
        """Whether it is the depositor's or the archive's."""
        return self.role.origin

    @property
    def location(self) -> str:
        """Where the file is in a DIP, such as `sip-files/pages/0007.tif`."""
        return f"{self.role.folder}/{self.path}"

    @property
    def logical_path(self) -> str:
        """Where the file is in a stored version: its `location`, after `escape_name`."""
        return escape_name(self.location)


@dataclass(frozen=True, slots=True)
class Representation:
    """A complete set of files that renders the package. `Package.representations` works them out."""

    name: str
    """`original`, `current` or `normalized`.

    `original` is the depositor's files. `current` has migrated and localized files in place of their sources,
    and also the generated and fetched files, and what an earlier repository derived. `normalized` has
    normalized files in place of their sources.
    """
    files: tuple[FileRecord, ...]
    """Its files. One file may be in several representations."""


@dataclass(frozen=True, slots=True)
class Agreement:
    """Whose a package is: the account and project that it was deposited under."""

    account: str
    """The code of the affiliate's account. Rights and policy are by account."""
    project: str
    """The code of one of that account's projects."""


@dataclass(frozen=True, slots=True)
class Link:
    """A symbolic link that came in a deposit. It is recorded and given back, and never followed."""

    path: str
    """Where it stands, below `sip-files/`. It may hold any bytes, as a file's path may."""
    target: str
    """What it points to, as it was written: a path from the link's own folder, within the package."""


@dataclass(frozen=True, slots=True)
class LegalHold:
    """An order that nothing of a package be deleted. Its release is an event, and removes it."""

    time: datetime
    """When it was placed, in UTC."""
    by: str
    """The person who placed it, usually as an e-mail address."""
    note: str
    """The reason that was given."""


@dataclass(frozen=True, slots=True)
class Package:
    """One version of an AIP: all that its descriptor says. A change to it is stored as a new version."""

    ieid: str
    """The archive's identifier (Intellectual Entity ID), of the form `E[0-9A-Z]{8}_[0-9A-Z]{6}`."""
    uri: str
    """The setting `archive.uri_prefix` at its ingest, and the IEID. It is the id of the OCFL object."""
    name: str
    """The name that it was deposited under. It need not be unique, and may hold any bytes, as a path may."""
    agreement: Agreement
    """The account and project that it belongs to."""
    description: Description
    """Its title and other descriptive metadata, with any corrections."""
    ingested: datetime
    """When its first version was made, in UTC."""
    modified: datetime
    """When this version was made, in UTC."""
    version: int = 1
    """The number of this version, counted from 1."""
    files: tuple[FileRecord, ...] = ()
    """Every file that is described, the superseded ones too. `stored_files` leaves those out."""
    empty_folders: tuple[str, ...] = ()
    """The deposit's empty folders, as paths below `sip-files/`.

    A store cannot hold a folder, so the descriptor lists them and a DIP makes them again. The catalog does
    not keep them: a package that was read from there has none.
    """
    events: tuple[Event, ...] = ()
    """Its history, with any events that came with it from another repository."""
    warnings: tuple[Problem, ...] = ()
    """What its depositor should know of, but did not stop it from being archived."""
    withdrawal: Withdrawal | None = None
    """Set on a tombstone, which has no files."""
    links: tuple[Link, ...] = ()
    """The deposit's symbolic links. A store cannot hold one, so a DIP makes them again from this list."""
    collections: tuple[Collection, ...] = ()
    """Its place in its account's hierarchy, from the top down to the collection that directly holds it."""
    holds: tuple[LegalHold, ...] = ()
    """The legal holds that stand on it."""
    retain_until: date | None = None
    """The day on which to review whether it is still to be kept. Nothing is deleted because of it."""

    @property
    def stored_files(self) -> tuple[FileRecord, ...]:
        """The files whose bytes this version holds: all but the superseded."""
        return tuple(file for file in self.files if not file.superseded)

    @property
    def ingest_level(self) -> IngestLevel:
        """The lowest level among the depositor's files."""
        levels = (file.verdict.ingest_level for file in self.stored_files if file.origin is Origin.DEPOSITOR)
        return min(levels, default=IngestLevel.INTACT)

    @property
    def representations(self) -> tuple[Representation, ...]:
        """The original, and each later representation that differs from the one before it."""
        stored = self.stored_files
        original = tuple(file for file in stored if file.origin is Origin.DEPOSITOR and not file.derived_as)
        support = tuple(
            file for file in stored if file.derived_as or file.role in (Role.FETCHED, Role.GENERATED)
        )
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
    """`files`, with each replaced by what was derived from it in these roles, if anything was."""
    successors = defaultdict(list)
    for file in stored:
        if file.role in roles:
            successors[file.source].append(file)
    # A derivative names the original as its source, even where another derivative now stands for that.
    return tuple(
        successor
        for file in files
        for successor in successors.get(file.id) or (file.source and successors.get(file.source)) or (file,)
    )
