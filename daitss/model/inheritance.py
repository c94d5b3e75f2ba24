"""What a package brings from the repository that kept it before. Internal."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .package import Link, Role

# The measures of the `transfer` event, by which a package is known to have been taken over already.
SYSTEM, IDENTIFIER = "system", "identifier"
FILES_OFFERED, BYTES_OFFERED = "files_offered", "bytes_offered"
FILES_KEPT, BYTES_KEPT = "files_kept", "bytes_kept"
VERIFIED, UNVERIFIED, MISSING = "files_verified", "files_unverified", "files_missing"
UNREAD, FINGERPRINT = "records_unread", "fingerprint"


def fingerprint_of(digests: Iterable[bytes]) -> str:
    """Of an AIP, from each file's SHA-256. Names are left out, since containers spell them differently."""
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()


def offer_key(system: str, identifier: str) -> str:
    """What two copies of one AIP have in common, whatever their names and wrappings."""
    return f"{system} {identifier}"


@dataclass(frozen=True, slots=True)
class Derivation:
    """That the earlier system made a file from another."""

    kind: str
    """In that system's word, such as `preservation`, `thumbnail` or `normalized`."""
    sources: tuple[str, ...] = ()
    """The other file if it came too, or each of several that it was made from or may have been."""


@dataclass(frozen=True, slots=True)
class Layout:
    """How a package stood before DAITSS exported it, and so how it is to stand again."""

    name: str
    originals: str
    """The export's folder that holds the depositor's files."""
    places: Mapping[str, tuple[str, Role]]
    """By its path in the export, each file's own path and role, in their own order."""
    empty_folders: tuple[str, ...]
    links: tuple[Link, ...]


@dataclass(frozen=True, slots=True)
class Inheritance:
    """Files are named by their paths as sent until Preprocessing ends, and by their locations after.

    The same holds for the `files` and `outputs` of the events that came with the package, since no file
    has its id before Ingest.
    """

    system: str
    identifier: str
    files: int
    bytes: int
    """Of all that was offered."""
    verified: int = 0
    """The files for which the system's own record has a checksum."""
    unverified: int = 0
    """The files of content for which it has none."""
    missing: int = 0
    """The files that it lists, and that did not come."""
    derivations: Mapping[str, Derivation] = field(default_factory=dict)
    layout: Layout | None = None
    unread: int = 0
    """Its records and descriptions that are damaged."""
    fingerprint: str = ""

    @property
    def folder(self) -> str:
        """Where below aip-files/ an export's own records go, with what its archive had made."""
        return f"from-{self.identifier}"


@dataclass(frozen=True, slots=True)
class Offer:
    """An earlier system's AIP as it lies in a folder, before anything in it is verified."""

    system: str
    identifier: str
    files: int
    bytes: int
    suffix: str = ""
    """That of its container, such as `.7z`, whatever the file is called."""

    @property
    def key(self) -> str:
        return offer_key(self.system, self.identifier)
