"""A SIP of any kind, once it has been read. Internal: not part of the public surface."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from .description import Collection, Description
from .inheritance import Inheritance
from .package import Agreement, Link, Role
from .provenance import Event, Problem


@dataclass(frozen=True, slots=True)
class Claim:
    """A checksum or size that a package states for one of its files."""

    measure: str
    """`size`, `crc32`, `adler32` or a hashlib name such as `sha256`."""
    value: str
    """Lower-case hexadecimal, or decimal for a size."""
    stated_in: str
    """The descriptor or manifest that states it."""
    binding: bool = True
    """Whether a file that differs is rejected. If not, the claim may be stale, and earns only a warning."""


def has_checksum(claims: Iterable[Claim]) -> bool:
    return any(claim.measure != "size" for claim in claims)


class FileDetails(NamedTuple):
    """What came with a file beside its name and its bytes. `FileRecord` has a field for each."""

    modified: datetime | None = None
    mode: int | None = None
    original_name: bytes = b""


_NO_DETAILS = FileDetails()


@dataclass(frozen=True, slots=True)
class SubmittedFile:
    """One file to archive, with what the package says of it. Nothing in it has been verified yet."""

    path: str
    """Its original name within the SIP, with `/` between folders."""
    location: Path
    """Where its bytes are now."""
    size: int
    role: Role = Role.CONTENT
    claims: tuple[Claim, ...] = ()
    mime: str = ""
    """The MIME type that the package states."""
    group: str = ""
    """The sender's own representation, such as an E-ARK `rep1`."""
    details: FileDetails = _NO_DETAILS
    description: Description | None = None

    @property
    def has_checksum(self) -> bool:
        return has_checksum(self.claims)


@dataclass(frozen=True, slots=True)
class Succession:
    """That a deposit is to be the next version of an archived package, and how to find that one."""

    ieid: str = ""
    """If its depositor named the package."""
    status: str = ""
    """Otherwise the word by which the deposit is marked, such as `REPLACEMENT`."""
    identifiers: tuple[str, ...] = ()
    """And what it calls the earlier package, the surest first."""
    complete: bool = False
    """Whether it has all of the new version's files, so that any other is left out."""
    is_optional: bool = False
    """Whether it is as likely to be the first, as an article is. Then nothing is amiss if none is found."""


@dataclass(frozen=True, slots=True)
class Submission:
    name: str
    root: Path
    """The folder that the files' paths are relative to."""
    files: tuple[SubmittedFile, ...] = ()
    """Every file to archive, the descriptor first."""
    empty_folders: tuple[str, ...] = ()
    description: Description = field(default_factory=Description)
    agreements: tuple[Agreement, ...] = ()
    """The distinct agreements that the descriptor states; a part left blank is an empty string."""
    errors: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()
    events: tuple[Event, ...] = ()
    """Earlier provenance and what Preprocessing changed. Only with an `inheritance` do any name files."""
    links: tuple[Link, ...] = ()
    collections: tuple[Collection, ...] = ()
    """Those above it, from the top down: as it names them, and after Preprocessing as they stand."""
    follows: Succession | None = None
    inheritance: Inheritance | None = None
    """Set if it is the AIP of an earlier repository."""
