"""Brings a stored package into a job's workspace, as a draft from which a new version can be made."""

from collections.abc import Collection, Iterable
from pathlib import Path

from daitss.aip.reading import read_descriptor
from daitss.catalog.holdings import events, packages
from daitss.catalog.holdings.packages import Holding
from daitss.jobs.job_context import JobContext
from daitss.model import Origin, Package, Problem, Refused, Role, State, Unavailable, unescape_name
from daitss.model.package import DESCRIPTOR
from daitss.storage.copies import missing_files_error
from daitss.workflows.collections import placing
from daitss.workflows.ingest.draft import Draft
from daitss.workflows.journals import WorkflowJournal

from .retrieval import retrieve

FILE_LOST = "file-lost"


def archived(job: JobContext[WorkflowJournal]) -> Holding:
    """The job's package. Raises Refused if it was withdrawn while the job waited."""
    with job.archive.transaction() as session:
        holding = packages.get(session, job.ieid)
    if holding.state is not State.ARCHIVED:
        raise Refused(f"{job.ieid} is {holding.state}, so nothing more can be done with it.")
    return holding


def fetch(
    job: JobContext[WorkflowJournal], holding: Holding, content: bool = True, partial: bool = False
) -> Draft:
    """The newest version, verified, from whichever copies are sound, with the events since it was stored.

    With `partial`, a file that is sound in no store is a warning rather than the end of the work.
    """
    job.drop_results("fetched-*")
    archive, folder = job.archive, job.workspace.scratch("fetched")

    def place(logical_path: str) -> Path | None:
        return folder / unescape_name(logical_path) if content or logical_path == DESCRIPTOR else None

    found = retrieve(archive, holding, place, own_job=job.record.id)
    if found.missing and (found.offline or not partial):
        raise missing_files_error(holding.uri, found.missing, found.offline)
    lost = set(found.missing)
    with archive.transaction() as session:
        later = [] if DESCRIPTOR in lost else events.of_package(session, holding.ieid, only_later=True)
        package = packages.whole(session, holding.ieid) if DESCRIPTOR in lost else None
    package = package or read_descriptor(folder / DESCRIPTOR)
    if package.collections:
        with archive.transaction() as session:
            package = placing.up_to_date(session, package)
    made = {file.id: folder / file.location for file in package.stored_files if file.origin is Origin.ARCHIVE}
    draft = Draft(package, folder / Role.CONTENT.folder, made, on_disk=None if content else frozenset())
    return draft.adding(later, _losses(package, lost))


def _losses(package: Package, lost: Collection[str]) -> Iterable[Problem]:
    if DESCRIPTOR in lost:
        yield Problem(
            FILE_LOST, "No store has the package's descriptor sound, so the catalog stands in for it."
        )
    for file in (file for file in package.stored_files if file.logical_path in lost):
        message = (
            "No store has a sound copy of it, so it is left out. If you still have it, tell the archive."
        )
        yield Problem(FILE_LOST, message, file.path)


def require_intact(job: JobContext[WorkflowJournal], fetched: Draft) -> None:
    """The files were verified as they were fetched, so any mismatch since is the working disk's."""
    if damaged := [each.file for each in fetched.errors if each.code == "checksum-mismatch"]:
        job.drop_results()
        raise Unavailable(f"{damaged[0]} changed in work/ after it was fetched. Check that disk.")


def losses_of(draft: Draft) -> list[Problem]:
    return [each for each in draft.package.warnings if each.code == FILE_LOST]
