"""The journal of each kind of job. `jobs.journal` has the rules for changing one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from daitss.jobs.journal import Journal
from daitss.model import Outcome, Problem, unescape_name
from daitss.model.edits import Edit
from daitss.storage.values import Attempt


@dataclass(frozen=True)
class PendingVersion:
    """A version that a job has begun to write, and that the catalog does not have yet."""

    uri: str
    version: int
    stores: tuple[str, ...]
    descriptor: str = ""
    """The SHA-256 of its descriptor, which tells it from a rival of the same number. 0.2.0 kept none."""

    @property
    def attempt(self) -> Attempt:
        return Attempt(self.uri, self.version, self.descriptor)


@dataclass(frozen=True, kw_only=True)
class WorkflowJournal(Journal):
    """What the steps that all workflows share need to know: storing, reporting, aborting and closing."""

    notify: tuple[str, ...] = ()
    """Who is sent the job's report, beside the account."""
    writing: PendingVersion | None = None
    """Set before any store is written, and cleared with the commit, so that the write can be undone."""
    held_for: str = ""
    """Why the job was held, once an operator has aborted it."""
    refusal: str = ""
    """Why the job failed, if it did."""

    @property
    def is_deposit(self) -> bool:
        """Only a deposit has its workspace before it has a job. That holds the only copy of the package."""
        return bool(self.workspace)


@dataclass(frozen=True, kw_only=True)
class DepositJournal(WorkflowJournal):
    """Preprocessing, then ingest or rejection."""

    content: str | None = None
    """A digest of all the files as the archive first read them."""


@dataclass(frozen=True, kw_only=True)
class UpdateJournal(WorkflowJournal):
    """A deposit once it has gone over to the package that it updates, or a request only to remove files."""

    by: str = ""
    remove: tuple[str, ...] = ()
    """Locations, with their names escaped."""
    complete: bool = False
    """Whether to remove every file of the depositor's that the update lacks."""
    settings: tuple[tuple[str, str], ...] = ()
    unchanged: bool = False
    """Whether it turned out to need no new version."""
    warnings: tuple[tuple[str, str, str | None], ...] = ()
    """Those about the update itself, as (code, message, escaped path). The package keeps earlier ones too."""

    @property
    def own_warnings(self) -> list[Problem]:
        return [Problem(code, message, path and unescape_name(path)) for code, message, path in self.warnings]

    @property
    def locations_to_remove(self) -> set[str]:
        return set(map(unescape_name, self.remove))


@dataclass(frozen=True, kw_only=True)
class RightsJournal(WorkflowJournal):
    """One change: to rights statements, to the legal holds, or to the retention date."""

    by: str = ""
    note: str = ""
    files: tuple[str, ...] = ()
    """The ids of the files that the statements are about, in place of the package."""
    added: tuple[dict[str, Any], ...] = ()
    removed: tuple[dict[str, Any], ...] = ()
    """Statements, as `model.rights` writes them."""
    placed: str = ""
    released: str = ""
    """A hold, by the time at which it was placed."""
    retain_until: str | None = None
    """A day, or empty for none."""

    @property
    def is_change(self) -> bool:
        """Whether the job is one. Any job's journal can be read as this class."""
        return (
            bool(self.added or self.removed or self.placed or self.released) or self.retain_until is not None
        )


class Delivery(StrEnum):
    OUTGOING = "outgoing"
    """As a tar in outgoing/."""
    FOLDER = "folder"
    """As a folder, to the command that waits for it."""


@dataclass(frozen=True)
class DipOrder:
    """A request for the DIPs of a whole collection, which gets one answer."""

    id: str
    collection: str
    title: str
    embargoed: int = 0
    """How many of the collection's packages were left out for an embargo."""


@dataclass(frozen=True, kw_only=True)
class DisseminationJournal(WorkflowJournal):
    """A request for a DIP, or a refresh, which is the same with nothing to deliver."""

    by: str = ""
    deliver: Delivery | None = None
    normalized: bool = False
    """Whether the DIP is to have the normalized files too."""
    deferred: bool = False
    """Whether this is a refresh that stores the new version which a delivered DIP could not wait for."""
    dip: str = ""
    """Where the tar was delivered, relative to the home."""
    sha256: str = ""
    """Of the tar."""
    missing: tuple[str, ...] = ()
    """The lost files that the DIP lacks, with their names escaped."""
    order: DipOrder | None = None
    """Set if it was asked for with its collection. It then has no letter of its own."""


@dataclass(frozen=True, kw_only=True)
class CorrectionJournal(WorkflowJournal):
    by: str = ""
    description: Mapping[str, Any] = field(default_factory=dict)
    """New values for fields of the package's `Description`."""
    settings: tuple[tuple[str, str], ...] = ()
    """Further new values, by the names of `model.describing`."""
    file: str = ""
    """The id of the file to describe, in place of the package."""
    collection: str | None = None
    """The id of the collection that is to hold the package, or empty for none. With None it stays."""
    edits: tuple[Edit, ...] = ()
    """Changes from a form or a spreadsheet, to the package and to any of its files."""
    ark: str = ""
    """The ARK to give it, unless it has one of its own by then."""

    @property
    def is_correction(self) -> bool:
        """Whether the job is one. Any job's journal can be read as this class."""
        return bool(
            self.description or self.settings or self.edits or self.ark or self.collection is not None
        )


@dataclass(frozen=True, kw_only=True)
class WithdrawalJournal(WorkflowJournal):
    request: str
    requested_by: str
    approved_by: str
    note: str
    files: tuple[str, ...] = ()
    """The ids of the files to erase. With none, the whole package is withdrawn."""


@dataclass(frozen=True, kw_only=True)
class AuditJournal(WorkflowJournal):
    survey: bool = False
    """Whether to look at each store as a whole, rather than at the packages that are due."""
    repair: bool = False
    """For a job that stands for a package's lock: whether its holder was repairing the package."""


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    note: str


@dataclass(frozen=True, kw_only=True)
class ReadOnlyJournal(WorkflowJournal):
    """A job that only reads a package, such as a new virus scan."""

    result: Result | None = None


@dataclass(frozen=True)
class TrialRoute:
    steps: tuple[str, ...]
    options: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class TrialJournal(ReadOnlyJournal):
    format: str
    routes: tuple[TrialRoute, ...]
    files: tuple[str, ...]
    """The ids of the files to try each route on."""


@dataclass(frozen=True, kw_only=True)
class ActionJournal(ReadOnlyJournal):
    """A rule's action on one package."""

    action: str
    package: str
    """Its IEID. An audit's job has none of its own, so that it does not lock the package while it reads."""
