"""Erasure: the withdrawal of some files from every version of a package, which leaves a record of each.

1. `erase` stores a new version in the usual way. Its inventory lacks the files in every version, and its
   descriptor says that they were erased. A crash before the commit leaves the package as it was.
2. `purge` then deletes their bytes, which nothing names any more. It is repeated until every copy is done.
"""

from collections.abc import Collection
from dataclasses import replace

from daitss.archive import Archive
from daitss.catalog.deposits import updates
from daitss.catalog.holdings import packages
from daitss.catalog.requests import withdrawals
from daitss.catalog.requests.withdrawals import RequestState
from daitss.catalog.stores import leftovers as listed_leftovers
from daitss.jobs import webhooks
from daitss.jobs.job_context import JobContext
from daitss.model import (
    Agent,
    Event,
    EventType,
    FileRecord,
    Outcome,
    Package,
    Refused,
    Unavailable,
    Withdrawal,
)
from daitss.model.erasing import erased_with, why_not_erasable
from daitss.model.provenance import DAITSS, now
from daitss.reports.updates import erasure_report
from daitss.reports.wording import counted
from daitss.storage.values import Consent, Erasure, LeaseCheck, Unrecoverable
from daitss.workflows.dissemination import fetching
from daitss.workflows.dissemination.retrieval import holders
from daitss.workflows.ingest import storing
from daitss.workflows.ingest.draft import Draft
from daitss.workflows.journals import WithdrawalJournal
from daitss.workflows.recovery import leftovers
from daitss.workflows.reporting import publish
from daitss.workflows.steps import Step

from . import caches
from .consent import cancelling_if_refused, commit_to_deleting, require_consent
from .working_copies import remove_working_copies


def erase(job: JobContext[WithdrawalJournal]) -> None:
    """Store the version that lacks the files."""
    with cancelling_if_refused(job):
        with job.archive.transaction() as session:
            consent = require_consent(job, session)
        draft = storing.sealed_draft(job) or _next_version(job)
        if draft is None:  # A try that was cut short turned out to have published it everywhere.
            job.advance(Step.PURGE)
            return
        holding, names = fetching.archived(job), _stores_that_can_delete(job)
        erasure = Erasure(consent, _erased_content(draft.package))
        commit_to_deleting(job, job.archive.stores.places_of(erasure, names, holding.inventory_sha256))
        storing.store(job, draft, "Erasure", Step.PURGE, erasure)


def _next_version(job: JobContext[WithdrawalJournal]) -> Draft | None:
    journal = job.journal
    try:
        stored = fetching.fetch(job, fetching.archived(job), content=False)
    except Unrecoverable as lost:
        raise Refused(str(lost)) from lost
    package, asked = stored.package, set(journal.files)
    if all(file.erased for file in package.files if file.id in asked):
        return None
    # An update may have come between the request and its approval.
    if reason := why_not_erasable(package.files, asked):
        raise Refused(reason)
    gone, doomed = (
        Withdrawal(now(), journal.requested_by, journal.approved_by, journal.note),
        erased_with(package.files, asked),
    )
    names = {
        name for file in package.stored_files if file.id in doomed for name in (file.path, file.location)
    }
    event = Event(
        EventType.DELETION,
        Outcome.SUCCESS,
        "Erased files from every version.",
        f"Requested by {gone.requested_by} and approved by {gone.approved_by}: {gone.note}",
        files=tuple(file.id for file in package.files if file.id in doomed),
        agents=(DAITSS, Agent(gone.requested_by, kind="person"), Agent(gone.approved_by, kind="person")),
    )
    cleared = stored.changed(
        files=tuple(_record_of(file, gone) if file.id in doomed else file for file in package.files),
        events=tuple(_without_words(each, doomed) for each in package.events),
        warnings=tuple(each for each in package.warnings if each.file not in names),
    )
    return cleared.adding([event]).next_version()


def _record_of(file: FileRecord, gone: Withdrawal) -> FileRecord:
    """That it existed: its name, size, digests and format. What was said of it or read from it goes."""
    bare = replace(file.verdict, findings=(), metadata={}, bitstreams=(), references=(), conformance=())
    return replace(file, verdict=bare, description=None, superseded=True, erased=file.erased or gone)


def _without_words(event: Event, doomed: Collection[str]) -> Event:
    """A note on a file may quote it, or its description."""
    is_theirs = event.files and all(id in doomed for id in event.files)
    return replace(event, note="") if is_theirs and event.type != EventType.DELETION else event


def _erased_content(package: Package) -> frozenset[str]:
    """The digests to delete. A derivative may have the very bytes of another file's, which then stay."""
    kept = {file.sha256 for file in package.files if not file.erased}
    return frozenset(file.sha256 for file in package.files if file.erased) - kept


def _stores_that_can_delete(job: JobContext[WithdrawalJournal]) -> list[str]:
    """Every store that holds any of the package must take part, or the bytes would outlive their erasure."""
    archive, names = job.archive, list(holders(job.archive, job.ieid))
    with archive.transaction() as session:
        listed = [copy.store for copy in packages.copies_of(session, job.ieid)]
        suspects = [each.store for each in listed_leftovers.of_package(session, job.ieid)]
    for name in (name for name in listed if name not in archive.stores.active):
        raise Refused(
            f"The store {name} holds a copy of {job.ieid}, and is retired or not in daitss.toml. "
            f"Let `daitss store retire {name}` finish, and then ask again."
        )
    for state in archive.stores.states(names).values():
        if trouble := state.reason or state.read_only_reason or state.no_delete_reason:
            raise Unavailable(trouble)
    leftovers.clear(archive, job.ieid, job.check_lease, required=suspects)
    return names


def purge(job: JobContext[WithdrawalJournal]) -> None:
    """Delete the bytes from every copy, and only then call the request done."""
    archive, journal = job.archive, job.journal
    with archive.transaction() as session:
        package = packages.whole(session, job.ieid)
    remove_working_copies(job, package.agreement.account)
    delete_erased(archive, package, commit_to_deleting(job, set()), job.check_lease)
    asked = [file for file in package.files if file.id in set(journal.files)]
    paths, gone = list(dict.fromkeys(file.path for file in asked)), asked[0].erased
    assert gone
    with job.advancing(Step.CLOSE) as session:
        caches.forget(archive, session, job.ieid)
        withdrawals.close(session, journal.request, RequestState.DONE)
        webhooks.enqueue(session, webhooks.Topic.UPDATED, job.ieid, version=package.version)
        name = f"{job.ieid}-{package.version}.erasure"
        report = erasure_report(package, paths, gone, updates.rejected_of(session, job.ieid))
        publish(job, session, report, package.agreement.account, name)
    job.log.info("erased %s", counted(len(paths), "file"))


def delete_erased(
    archive: Archive, package: Package, known: Collection[str], check_lease: LeaseCheck
) -> dict[str, list[str]]:
    """Delete what any copy still has of the package's erased files. The caller has the package to itself.

    `known` are the places where their bytes are known to have been. Returns what went, by store.
    """
    gone = next(file.erased for file in package.files if file.erased)
    erasure = Erasure(Consent(package.uri, gone.requested_by, gone.approved_by), _erased_content(package))
    with archive.transaction() as session:
        inventory = packages.get(session, package.ieid).inventory_sha256
    names = [name for name in holders(archive, package.ieid) if name in archive.stores.active]
    return archive.stores.purge(erasure, known, names, inventory, check_lease)
