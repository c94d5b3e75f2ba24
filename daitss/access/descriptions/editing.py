"""Edits of one description, and the job that stores a package's edits."""

from collections.abc import Sequence
from dataclasses import dataclass

from daitss.access.actor import Actor, Right
from daitss.access.holdings.package_lookup import archived_holding
from daitss.access.requests.corrections import file_to_describe
from daitss.catalog.connection import Session
from daitss.catalog.holdings import file_descriptions
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.jobs import job_queue
from daitss.model import Description, UsageError
from daitss.model.edits import Comparison, Edit, Values, compare, is_stamp_of, stamp, values_of
from daitss.workflows.journals import CorrectionJournal
from daitss.workflows.steps import Step, submit


@dataclass(frozen=True)
class Described:
    """A package, or one of its files, with the values that its fields have now."""

    holding: Holding
    file: str = ""
    """The file's id."""
    path: str = ""
    description: Description | None = None

    @property
    def values(self) -> dict[str, list[str]]:
        return values_of(self.description or Description())

    @property
    def stamp(self) -> str:
        return stamp(self.holding.ieid, self.file, self.values)


def to_edit(actor: Actor, ieid: str, file: str = "") -> Described:
    """`file` is a path or an id, or empty for the package itself."""
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.DEPOSIT)
        if not file:
            return Described(holding, description=holding.description)
        known = file_descriptions.of_packages(session, [holding.ieid])[holding.ieid]
        named = [each for each in known if each.path == file] or [each for each in known if each.id == file]
        id = named[0].id if named else file_to_describe(session, holding.ieid, file)
        own = next(each for each in known if each.id == id)
        return Described(holding, own.id, own.path, own.description)


def is_being_corrected(actor: Actor, subject: Described) -> bool:
    with actor.archive.transaction() as session:
        return bool(job_queue.unfinished(session, ieid=subject.holding.ieid, steps=[Step.DESCRIBE]))


def edit(actor: Actor, subject: Described, typed: Values, stamped: str) -> Comparison:
    """Store what the person changed, unless any of it conflicts with what somebody else has."""
    if not is_stamp_of(stamped, subject.holding.ieid, subject.file):
        raise UsageError("This form is not the one for that description. Open its page again.")
    found = compare(subject.file, subject.values, typed, stamped)
    if found.edits and not found.conflicts:
        with actor.archive.transaction() as session:
            submit_edits(actor, session, subject.holding.ieid, found.edits)
    return found


def submit_edits(actor: Actor, session: Session, ieid: str, edits: Sequence[Edit]) -> int:
    """All of a package's edits make one version. Returns the job's id."""
    holding = archived_holding(actor, session, ieid, Right.DEPOSIT)
    # By id, since the log outlasts a withdrawal and the files' names must not.
    files = list(dict.fromkeys(each.file for each in edits if each.file))
    of_files = f" of file {files[0]}" if len(files) == 1 else f" of {len(files)} files" if files else ""
    note = ", ".join(dict.fromkeys(each.field for each in edits)) + of_files
    actor.log(session, "correct description", holding.account, holding.ieid, note)
    journal = CorrectionJournal(by=actor.person.email, edits=tuple(edits))
    return submit(session, Step.DESCRIBE, journal, ieid=holding.ieid, account=holding.account)
