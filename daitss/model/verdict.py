"""What is known of one file's format."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum

Value = str | int | float | bool
"""The types that a piece of metadata may have. XML, JSON and Postgres can hold all of them."""
MOST_FINDINGS = 100
CREATING_APPLICATION = "creating_application"
DOCUMENT_TYPE = "document_type"
TYPED_NAME = "^[A-Z]+: "
"""How the name of a document type's format begins, as a regular expression."""


class Status(StrEnum):
    """How well a file conforms to its format. The most severe of its findings decides."""

    VALID = "valid"
    """It breaks no rule that the validator checks."""
    WELL_FORMED = "well-formed"
    """Its syntax is right, but there was no schema to validate it against."""
    INVALID = "invalid"
    """It can be parsed, but breaks a rule of its format."""
    MALFORMED = "malformed"
    """It cannot be parsed as the format that it is or claims to be."""
    UNCHECKED = "unchecked"
    """No validator knows its format, or the validator could not finish. It may be good or bad."""

    @property
    def sound(self) -> bool:
        """Whether it is `valid` or `well-formed`. Such a file can have full preservation.

        So can an invalid one whose action plan tolerates its faults. Any other is kept bit for bit, but is
        not converted.
        """
        return self in (Status.VALID, Status.WELL_FORMED)


class Severity(StrEnum):
    """What a finding does to the file's status. The most severe finding decides."""

    FATAL = "fatal"
    """The most severe. The file cannot be parsed as this format, and is `malformed`."""
    ERROR = "error"
    """The file can be parsed but breaks a rule of the format, and is `invalid`."""
    UNCHECKED = "unchecked"
    """A check that the verdict needs could not be made, so the file is `unchecked`."""
    UNVALIDATED = "unvalidated"
    """The file is sound, but there is no schema to validate it against, so it is `well-formed`."""
    WARNING = "warning"
    """Something is unusual or risky, but breaks no rule. It does not change the status."""
    INFO = "info"
    """The least severe. It is only a remark, and does not change the status."""


class IngestLevel(IntEnum):
    """How much the archive could establish about a file, on the German National Library's scale.

    Each level needs the one before. The archive works it out from what `DataFile.parse` yields, and a policy
    can demand a lowest level of deposits.
    """

    INTACT = 0
    """Its checksums are known. A file that is unidentified, or sound as no format, stops here."""
    IDENTIFIED = 1
    """Its format is known. It stops here if it has an `Inhibitor`, or if no validator finished reading it.

    So does a malformed file that is sound as plain text.
    """
    UNRESTRICTED = 2
    """It has no `Inhibitor`. It stops here if the validator yielded no `Property` and no `Bitstream`."""
    CHARACTERISED = 3
    """Technical metadata was extracted. It stops here if it is invalid, or could not be fully validated."""
    VALID = 4
    """It is valid, or it is well-formed and names no schema or DTD."""


@dataclass(frozen=True, slots=True)
class Finding:
    """One fault or remark, which `DataFile.parse` yields about a file, or `Action.run` about a package.

    Of a file's findings the archive keeps 100, at most 10 with one code, and says how many it left out. The
    first of each severity is always kept, so the limits never change the status.
    """

    code: str
    """A stable identifier for the kind of fault, by convention starting with the format: `tiff-date`."""
    severity: Severity
    """How serious it is, which decides the file's status or the action's outcome."""
    message: str
    """A sentence for the depositor that says what was found and what was expected.

    For a file, it is cut short after 1,000 characters.
    """
    offset: int | None = None
    """Where the fault is, in bytes from the start of the file, or None if that is not known."""


_STATUS = {
    Severity.FATAL: Status.MALFORMED,
    Severity.ERROR: Status.INVALID,
    Severity.UNCHECKED: Status.UNCHECKED,
    Severity.UNVALIDATED: Status.WELL_FORMED,
}


def status_of(findings: Iterable[Finding]) -> Status:
    """Return the status that the most severe of these findings gives. With no findings it is `valid`."""
    severities = {finding.severity for finding in findings}
    return next((status for severity, status in _STATUS.items() if severity in severities), Status.VALID)


def deciding(findings: Iterable[Finding], status: Status) -> list[Finding]:
    """Return the findings that gave a file this status."""
    return [finding for finding in findings if _STATUS.get(finding.severity) is status]


@dataclass(frozen=True, slots=True)
class Format:
    """The format that a file was identified as, by PRONOM's signatures or by its validator."""

    name: str
    """PRONOM's name for it, or else the `DataFile.name`. It is `Bytestream` for a file of no known format."""
    puid: str | None = None
    """Its PRONOM identifier, such as `fmt/353`, or None. The file's action plan is found by this."""
    version: str = ""
    """The version of the format, such as `1.4` for a PDF. It is empty if unknown."""
    mime: str = "application/octet-stream"
    """The MIME type of the identified format, which may differ from the one that the depositor stated."""


def typed_name(carrier: str, document_type: str) -> str:
    """Name the format of a document type, such as one DTD, which shares the PUID of its carrier."""
    return f"{carrier}: {document_type}"


def document_type_in(name: str) -> str:
    """Undo `typed_name`. The result is empty for the name of any other format."""
    return name.partition(": ")[2] if re.match(TYPED_NAME, name) else ""


@dataclass(frozen=True, slots=True)
class Inhibitor:
    """A restriction on using a file, in PREMIS terms. `DataFile.parse` yields one for each that it finds.

    Any inhibitor keeps the file at ingest level 1, but does not change its status. If it keeps the parser
    from checking the content, yield an UNCHECKED finding as well.
    """

    kind: str
    """The mechanism, such as `password protection`, `encryption` or `DRM`."""
    target: str = "all content"
    """What it restricts, such as `print` or `modify`."""


class ReferenceKind(StrEnum):
    """Why a file names another. Localization brings all kinds but LINK into the package."""

    SCHEMA = "schema"
    """A schema that the file is validated against, or that a schema imports or includes."""
    DTD = "dtd"
    """An external document type definition."""
    ENTITY = "entity"
    """An external entity. It is a fragment, so it need not be sound by itself."""
    STYLESHEET = "stylesheet"
    """A stylesheet that is needed to display the file."""
    LINK = "link"
    """Another work, which is recorded but never resolved or fetched."""


@dataclass(frozen=True, slots=True)
class Reference:
    """Something outside a file that the file names.

    `DataFile.parse` yields one for each, whether or not `Resolver.locate` finds it. The first 1,000 are kept,
    and localization hands them back to `DataFile.localize`.
    """

    kind: ReferenceKind
    """What the file needs it for."""
    target: str
    """The URL or relative path, as the file writes it."""
    name: str = ""
    """The schema's namespace or the public identifier, if there is one. The catalog is also searched by it.
    """


@dataclass(frozen=True, slots=True)
class BitstreamRecord:
    """The stored form of a `daitss.plugin.Bitstream`, which can be read without the plugin that made it."""

    kind: str
    """`image`, `audio`, `video`, `text`, `multimedia` or `miscellaneous`, unless a plugin has its own kind.
    """
    metadata: Mapping[str, Value]
    """The bitstream's fields by name, without those that were None."""


PASSED, FAILED, UNCHECKED = "passed", "failed", "unchecked"


@dataclass(frozen=True, slots=True)
class Conformance:
    """A file's claim to meet a standard beyond its format, and what became of that claim.

    `DataFile.parse` yields one for each claim: as `unchecked`, or as `failed` where it is certain of that.
    Only an `Authority` can pass a claim. The result does not change the file's status.
    """

    claim: str
    """What the file says that it is, such as `PDF/A-2b`."""
    result: str
    """`passed`, `failed` or `unchecked`."""
    by: str = ""
    """The tool that judged it, with its version. It is empty if none did."""
    note: str = ""
    """Why it failed, or why it was not checked."""


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the archive concluded about one file's format. A plugin reads it as `FileRecord.verdict`.

    The archive builds it from PRONOM's identification and from what one `DataFile.parse` yielded. It is
    stored with the package, and made afresh when the package is ingested again.
    """

    format: Format
    """What the file is. A malformed file is recorded as plain text or `Bytestream`, not as what it claims."""
    status: Status
    """How well it conforms to the format that `validator` names."""
    ingest_level: IngestLevel
    """How much could be established about it."""
    basis: str = ""
    """What the identification rests on, for people: the PRONOM match, libmagic's opinion and the validator.
    """
    validator: str = ""
    """The `DataFile.name` of the plugin that judged the file, which is also its action plan's `format`.

    It is empty if no plugin judged it.
    """
    purported: str = ""
    """The `DataFile.name` of the format that it seemed to be, if it is recorded as another. Otherwise empty.
    """
    findings: tuple[Finding, ...] = ()
    """The faults and remarks, from the validator and from the archive itself."""
    metadata: Mapping[str, Value] = field(default_factory=dict)
    """The value of each `Property` that the validator yielded, by name."""
    bitstreams: tuple[BitstreamRecord, ...] = ()
    """The streams of content inside it, in the order in which the validator yielded them."""
    inhibitors: tuple[Inhibitor, ...] = ()
    """The restrictions on using it, each once."""
    references: tuple[Reference, ...] = ()
    """What it names outside itself, each once."""
    conformance: tuple[Conformance, ...] = ()
    """The claims of conformance that were recorded for it. With none, nothing is known of any."""
    signature_puid: str | None = None
    """The PRONOM identifier of what its bytes look like. A malformed file keeps it, though not its format."""

    @property
    def reidentified(self) -> bool:
        """Whether it is recorded as another format than it seemed to be, being mislabelled or malformed."""
        return bool(self.purported)
