"""PREMIS events and agents, and the problems reported to a depositor."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum

from .. import __version__
from .names import printable
from .pickling import quickly_pickled
from .verdict import Value


class EventType(StrEnum):
    """Terms of the Library of Congress preservation event vocabulary."""

    ACCESSION = "accession"
    APPRAISAL = "appraisal"
    CAPTURE = "capture"
    CREATION = "creation"
    DEACCESSION = "deaccession"
    DELETION = "deletion"
    DIGEST_CALCULATION = "message digest calculation"
    DISSEMINATION = "dissemination"
    FIXITY_CHECK = "fixity check"
    FORMAT_IDENTIFICATION = "format identification"
    INGESTION = "ingestion"
    METADATA_EXTRACTION = "metadata extraction"
    METADATA_MODIFICATION = "metadata modification"
    MIGRATION = "migration"
    MODIFICATION = "modification"
    NORMALIZATION = "normalization"
    PACKAGE_MERGING = "information package merging"
    QUARANTINE = "quarantine"
    RECOVERY = "recovery"
    REPLICATION = "replication"
    SIGNATURE_GENERATION = "digital signature generation"
    SIGNATURE_VALIDATION = "digital signature validation"
    UNPACKING = "unpacking"
    VALIDATION = "validation"
    VIRUS_CHECK = "virus check"


class Outcome(StrEnum):
    SUCCESS = "success"
    WARNING = "warning"
    FAILURE = "failure"
    NOT_SCANNED = "not-scanned"
    UNCHECKED = "unchecked"


@quickly_pickled
@dataclass(frozen=True, slots=True)
class Agent:
    name: str
    version: str = ""
    kind: str = "software"
    note: str = ""
    """For a tool, the version of its signatures."""

    @property
    def id(self) -> str:
        """The same in every package, for the same agent at the same version."""
        stated = printable("\n".join((self.name, self.version, self.kind, self.note)))
        return hashlib.sha256(stated.encode()).hexdigest()[:16]


DAITSS = Agent("DAITSS", __version__)


def now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True, slots=True)
class Event:
    """Something done to a package. Files that were treated alike, with the same result, share one event."""

    type: str
    """An EventType, unless the event came from another repository."""
    outcome: str
    detail: str = ""
    """What was done."""
    note: str = ""
    """What came of it."""
    files: tuple[str, ...] = ()
    """Ids of the files acted on; none means the package as a whole."""
    outputs: tuple[str, ...] = ()
    """Ids of the files that it made."""
    agents: tuple[Agent, ...] = (DAITSS,)
    measures: Mapping[str, Value] = field(default_factory=dict)
    stated_in: str = ""
    """For provenance that came with the package, the submitted file that tells of it."""
    time: datetime = field(default_factory=now)
    id: str = field(default_factory=lambda: os.urandom(16).hex())


@quickly_pickled
@dataclass(frozen=True, slots=True)
class Problem:
    """An error or a warning about a package. The message gives the cause and then the remedy."""

    code: str
    message: str
    file: str | None = None
