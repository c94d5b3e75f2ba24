"""PREMIS events and agents, and the problems reported to a depositor."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum

from daitss import __version__

from .names import printable
from .verdict import Value


class EventType(StrEnum):
    """What kind of thing an `Event` records, in the Library of Congress preservation event vocabulary.

    Each member's docstring says when this archive records it. `Event.type` may be a plain string, so compare
    with `==` and not with `is`.
    """

    ACCESSION = "accession"
    """The archive received the package from its depositor."""
    APPRAISAL = "appraisal"
    """A person let a held deposit through."""
    CAPTURE = "capture"
    """Files that localization needs were downloaded, or copied from the schema catalog."""
    CREATION = "creation"
    """The archive generated a descriptor for a deposit that had none."""
    DEACCESSION = "deaccession"
    """Two people decided to withdraw the package."""
    DELETION = "deletion"
    """Files were removed: from the stores by a withdrawal, or from a deposit by a preprocessing profile."""
    DIGEST_CALCULATION = "message digest calculation"
    """The SHA-256 and MD5 digests of files were calculated."""
    DISSEMINATION = "dissemination"
    """The package was delivered as a DIP."""
    FIXITY_CHECK = "fixity check"
    """Files were compared with their stated checksums or, if the event names no files, stored copies were."""
    FORMAT_IDENTIFICATION = "format identification"
    """The formats of files were identified."""
    INGESTION = "ingestion"
    """The deposit became an archived package, or a new version of one."""
    METADATA_EXTRACTION = "metadata extraction"
    """A preprocessing profile took descriptive metadata from names."""
    METADATA_MODIFICATION = "metadata modification"
    """A person corrected the package's description."""
    MIGRATION = "migration"
    """A file was converted to the format that succeeds it, or that was tried. The original is kept."""
    MODIFICATION = "modification"
    """Localized copies of files were made, or that was tried. The originals are unchanged."""
    NORMALIZATION = "normalization"
    """A file was converted to a format that is easier to preserve, or that was tried."""
    PACKAGE_MERGING = "information package merging"
    """An update was joined to the package. Its `files` were taken out, and its `outputs` put in."""
    POLICY_ASSIGNMENT = "policy assignment"
    """A person changed the package's rights, legal holds or retention date."""
    QUARANTINE = "quarantine"
    """Files were set apart for a time. The archive does not record this itself."""
    RECOVERY = "recovery"
    """Damaged files of a stored copy were restored from a sound one."""
    REPLICATION = "replication"
    """The package was copied to a further store."""
    SIGNATURE_GENERATION = "digital signature generation"
    """A DIP was signed."""
    SIGNATURE_VALIDATION = "digital signature validation"
    """A signature that came with the deposit was checked."""
    TRANSFER = "transfer"
    """The package was taken over from another repository, and compared with that repository's own record."""
    UNPACKING = "unpacking"
    """A container, such as a ZIP file, was unpacked, or a package was taken out of its enclosing folder."""
    VALIDATION = "validation"
    """Files were validated against their formats, or a descriptor against a profile's rules."""
    VIRUS_CHECK = "virus check"
    """Files were scanned for viruses or, with the outcome `not-scanned`, could not be."""


class Outcome(StrEnum):
    """How an event, or a rule's action on a package, ended. A check that was not made is never a success."""

    SUCCESS = "success"
    """The work was done, or the check was made and passed."""
    WARNING = "warning"
    """It was done, with something that a person should look at."""
    FAILURE = "failure"
    """The work could not be done, or the check found a fault."""
    NOT_SCANNED = "not-scanned"
    """A virus check did not really scan the files, so they are not known to be clean."""
    UNCHECKED = "unchecked"
    """Any other check could not be made or finished, so nothing is known either way."""


@dataclass(frozen=True, slots=True)
class Agent:
    """A program, person or organization that took part in an event, as PREMIS describes it.

    A plugin need not make these: the archive derives them from the plugin's name, `version` and `tools`.
    """

    name: str
    """The name of the program or organization, or what identifies the person."""
    version: str = ""
    """The version of a program. It is empty for other agents."""
    kind: str = "software"
    """The PREMIS agent type: `software`, `person` or `organization`. Other repositories may use other words.
    """
    note: str = ""
    """Whatever else tells agents apart. For a scanner or identifier, it is its signatures' version."""

    @property
    def id(self) -> str:
        """A digest of the four fields, so one agent at one version has the same id in every package."""
        stated = printable("\n".join((self.name, self.version, self.kind, self.note)))
        return hashlib.sha256(stated.encode()).hexdigest()[:16]


DAITSS = Agent("DAITSS", __version__)


def now() -> datetime:
    """Return the present time in UTC."""
    return datetime.now(UTC)


@dataclass(frozen=True, slots=True)
class Event:
    """Something that was done to a package, as a PREMIS event. `Package.events` is the package's history.

    Files that were treated alike, with the same result, share one event. The archive makes the events, from
    what plugins yield and return.
    """

    type: str
    """The value of an `EventType`, or any text if the event came from another repository."""
    outcome: str
    """The value of an `Outcome`, or any text if the event came from another repository."""
    detail: str = ""
    """What was done, for people to read."""
    note: str = ""
    """What came of it, for people to read."""
    files: tuple[str, ...] = ()
    """The `FileRecord.id` of each file that was acted on. With none, the event is of the whole package."""
    outputs: tuple[str, ...] = ()
    """The `FileRecord.id` of each file that it made and that was kept."""
    agents: tuple[Agent, ...] = (DAITSS,)
    """The programs and people that took part."""
    measures: Mapping[str, Value] = field(default_factory=dict)
    """Facts for programs to read, such as a conversion's `route`, its `seconds` and its comparisons."""
    stated_in: str = ""
    """For an event that came with the deposit, the submitted file that tells of it. Otherwise it is empty.

    Such an event is only the depositor's claim, so it must not count as a check that this archive made.
    """
    time: datetime = field(default_factory=now)
    """When it happened, with a time zone."""
    id: str = field(default_factory=lambda: os.urandom(16).hex())
    """A random identifier, which stays the same in the catalog, the stored log and every later descriptor."""


@dataclass(frozen=True, slots=True)
class Problem:
    """An error or a warning about a package, as its depositor's report gives it.

    An error rejects the package, and a warning is kept in `Package.warnings`. Format plugins and actions
    yield a `Finding` instead.
    """

    code: str
    """A stable identifier that scripts and the manual use, such as `checksum-mismatch`."""
    message: str
    """The cause and then the remedy, in sentences for the depositor."""
    file: str | None = None
    """The path of the file concerned, or None if it concerns the package as a whole."""
