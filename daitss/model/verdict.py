"""What is known of one file's format."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum

from .pickling import quickly_pickled

Value = str | int | float | bool


class Status(StrEnum):
    VALID = "valid"
    WELL_FORMED = "well-formed"
    INVALID = "invalid"
    MALFORMED = "malformed"
    UNCHECKED = "unchecked"

    @property
    def sound(self) -> bool:
        return self in (Status.VALID, Status.WELL_FORMED)


class Severity(StrEnum):
    """What a finding does to the file's status. The first one listed that occurs decides."""

    FATAL = "fatal"
    """Not a sound instance of the format: `malformed`."""
    ERROR = "error"
    """Parses, but breaks a rule: `invalid`."""
    UNCHECKED = "unchecked"
    """A check that the verdict needs could not be made: `unchecked`."""
    UNVALIDATED = "unvalidated"
    """Sound, with no schema to be validated against: `well-formed`."""
    WARNING = "warning"
    INFO = "info"


class IngestLevel(IntEnum):
    """The German National Library's scale. Each level needs the one before."""

    INTACT = 0
    IDENTIFIED = 1
    UNRESTRICTED = 2
    CHARACTERISED = 3
    VALID = 4


@quickly_pickled
@dataclass(frozen=True, slots=True)
class Finding:
    code: str
    severity: Severity
    message: str
    offset: int | None = None


_STATUS = {
    Severity.FATAL: Status.MALFORMED,
    Severity.ERROR: Status.INVALID,
    Severity.UNCHECKED: Status.UNCHECKED,
    Severity.UNVALIDATED: Status.WELL_FORMED,
}


def status_given(findings: Iterable[Finding]) -> Status:
    severities = {finding.severity for finding in findings}
    return next((status for severity, status in _STATUS.items() if severity in severities), Status.VALID)


def deciding(findings: Iterable[Finding], status: Status) -> list[Finding]:
    """The findings that gave a file this status."""
    return [finding for finding in findings if _STATUS.get(finding.severity) is status]


@quickly_pickled
@dataclass(frozen=True, slots=True)
class Format:
    name: str
    puid: str | None = None
    version: str = ""
    mime: str = "application/octet-stream"


@dataclass(frozen=True, slots=True)
class Inhibitor:
    """A restriction, in PREMIS terms: a kind such as `password protection` and a target such as `print`."""

    kind: str
    target: str = "all content"


class ReferenceKind(StrEnum):
    SCHEMA = "schema"
    DTD = "dtd"
    ENTITY = "entity"
    STYLESHEET = "stylesheet"
    LINK = "link"
    """Another work: recorded, never fetched."""


@dataclass(frozen=True, slots=True)
class Reference:
    """Something outside a file that the file names. `name` is a namespace or public identifier."""

    kind: ReferenceKind
    target: str
    name: str = ""


@quickly_pickled
@dataclass(frozen=True, slots=True)
class BitstreamRecord:
    kind: str
    metadata: Mapping[str, Value]


@quickly_pickled
@dataclass(frozen=True, slots=True)
class Verdict:
    format: Format
    status: Status
    ingest_level: IngestLevel
    basis: str = ""
    """What the identification rests on."""
    validator: str = ""
    """The name of the DataFile that judged the file, which is also its action plan's; empty if none did."""
    purported: str = ""
    """The format that the file claimed to be, kept when it was re-identified as another."""
    findings: tuple[Finding, ...] = ()
    metadata: Mapping[str, Value] = field(default_factory=dict)
    bitstreams: tuple[BitstreamRecord, ...] = ()
    inhibitors: tuple[Inhibitor, ...] = ()
    references: tuple[Reference, ...] = ()

    @property
    def reidentified(self) -> bool:
        return bool(self.purported)
