"""Stores an account's hierarchy as a package is stored, so that it is audited, repaired and copied as one."""

from pathlib import Path

from daitss.aip.hierarchy import MIME, write_hierarchy
from daitss.catalog import accounts
from daitss.catalog.collections import changes, units
from daitss.catalog.holdings import events, packages
from daitss.fixity import verify
from daitss.jobs.job_context import JobContext
from daitss.model import (
    Agreement,
    Description,
    EventType,
    FileRecord,
    Format,
    IngestLevel,
    Package,
    Role,
    Status,
    Verdict,
)
from daitss.model.provenance import now
from daitss.model.submission import SubmittedFile
from daitss.workflows.ingest import storing
from daitss.workflows.ingest.draft import Draft
from daitss.workflows.journals import WorkflowJournal
from daitss.workflows.steps import Step

_HOW_TO_READ = (
    "This object is not a deposit. Each line of its files is one collection of the account, in JSON, with "
    "its id, title, level, the id of its parent, its position among that parent's collections, and its "
    "description. A package is in the last collection that its own descriptor names."
)


def store_hierarchy(job: JobContext[WorkflowJournal]) -> None:
    """Every change since the last version goes into one new version. With none, there is nothing to do."""
    if draft := storing.sealed_draft(job) or _draft(job):
        storing.store(job, draft, "Changed collections", Step.CLOSE)
    else:
        job.advance(Step.CLOSE)


def _draft(job: JobContext[WorkflowJournal]) -> Draft | None:
    account = job.record.account
    with job.archive.transaction() as session:
        units.lock(session, account)
        if not (news := changes.unstored(session, account)):
            return None
        held = units.of_account(session, account)
        # A rebuild makes the account from this object, and must learn from it whether that lists projects.
        owner = accounts.find(session, account)
        project = owner.projects[0] if owner and owner.projects else account
        holding = packages.receive_hierarchy(session, job.ieid, account)
        # Each version tells only of its own changes, so that the descriptor does not grow with every edit.
        history = events.of_package(session, job.ieid)
        kept = [event for event in history if event.type != EventType.METADATA_MODIFICATION]
    folder = job.workspace.scratch("hierarchy")
    package = Package(
        job.ieid,
        holding.uri or job.archive.settings.archive.uri_prefix + job.ieid,
        holding.name,
        Agreement(account, project),
        Description(f"The collections of {account}", fields=(("description", _HOW_TO_READ),)),
        holding.time if holding.version else now(),
        now(),
        holding.version + 1,
        tuple(_record(str(number), path) for number, path in enumerate(write_hierarchy(held, folder), 1)),
        events=(*kept, *news),
    )
    return Draft(package, folder)


def _record(id: str, path: Path) -> FileRecord:
    found = verify(SubmittedFile(path.name, path, path.stat().st_size))
    verdict = Verdict(Format("JSON Lines", mime=MIME), Status.UNCHECKED, IngestLevel.INTACT)
    return FileRecord(id, path.name, Role.GENERATED, found.size, found.sha256, found.md5, verdict)
