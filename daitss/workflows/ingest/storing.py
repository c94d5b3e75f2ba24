"""Stores a draft as a new version, in the order that "archived" promises.

1. Seal: the descriptor is written once and saved in the workspace, so every try stores the same bytes.
2. Journal the version and its stores (`writing`), before any of them is touched.
3. Write each copy, make it durable and read it back (`storage.writing`).
4. Commit: one transaction records the version, clears `writing` and moves the job on.

A crash before 2 leaves nothing in a store. One between 2 and 4 leaves a version that the catalog does not
have, but that the journal names: the next try finishes it, or `undo` removes it.
"""

import os
from collections.abc import Collection, Iterable
from dataclasses import replace

from daitss.aip.writing import write_descriptor
from daitss.catalog.connection import Session
from daitss.catalog.holdings import packages
from daitss.catalog.stores import fixity
from daitss.catalog.stores import leftovers as listed_leftovers
from daitss.catalog.stores.leftovers import Leftover
from daitss.fixity import verify
from daitss.jobs import webhooks
from daitss.jobs.job_context import JobContext
from daitss.model import Package, State, Unavailable
from daitss.model.package import DESCRIPTOR
from daitss.model.provenance import now
from daitss.model.submission import SubmittedFile
from daitss.storage.store import StoreError
from daitss.storage.values import Attempt, CatalogBehind, Copy, Entry, Erasure, Version
from daitss.workflows.collections import placing
from daitss.workflows.dissemination.retrieval import holders
from daitss.workflows.journals import PendingVersion, WorkflowJournal
from daitss.workflows.recovery import leftovers, rebuild
from daitss.workflows.steps import Step

from .draft import Draft

_SEAL = "sealed"


def sealed_draft(job: JobContext[WorkflowJournal]) -> Draft | None:
    """The draft that an earlier try sealed, if one did. It must be stored as it is, or undone first."""
    if not job.workspace.has(_SEAL):
        return None
    draft: Draft = job.workspace.load(_SEAL)[0]
    if job.journal.writing or draft.package.version == 1:
        return draft
    # The journal knows of no write. After a restore, the seal may follow another version than the newest.
    job.drop_results(f"{_SEAL}.*")
    job.drop_results("fetched.*")
    return None


def seal(job: JobContext[WorkflowJournal], draft: Draft) -> tuple[Draft, Entry]:
    """Write the descriptor, once. A later try gets the first draft back, whatever it passes here."""

    def describe() -> tuple[Draft, Entry]:
        path = job.workspace.scratch("descriptor") / DESCRIPTOR
        write_descriptor(draft.package, path)
        found = verify(SubmittedFile(DESCRIPTOR, path, path.stat().st_size))
        return draft, Entry(DESCRIPTOR, found.sha256, found.md5, found.size, path)

    return job.workspace.once(_SEAL, describe)


def store(
    job: JobContext[WorkflowJournal], draft: Draft, message: str, then: Step, erasure: Erasure | None = None
) -> Draft:
    """Write every copy, make it durable, read it back, and only then commit to the catalog."""
    draft, descriptor = seal(job, draft)
    package = draft.package
    entries = [descriptor, *_entries(draft)]
    version = Version(package.uri, package.version, package.modified, message, entries, erasure)
    try:
        copies = _write(job, version, Attempt(package.uri, package.version, descriptor.sha256))
    except CatalogBehind:
        # The catalog has been put back to a time when this deposit, since archived, was still under way.
        if (
            package.version == 1
            and job.journal.is_deposit
            and (stored := _adopt(job, package.uri, then, job.archive.settings.storage.copies))
        ):
            return replace(draft, package=stored)
        undo(job)
        raise
    with job.advancing(then, replace(job.journal, writing=None)) as session:
        packages.record(session, package, copies[0].inventory_sha256, {copy.store: now() for copy in copies})
        placing.settle(session, package, job.journal.is_deposit)
        _announce(job, session, package)
    job.log.info("stored version %d in %s", package.version, ", ".join(copy.store for copy in copies))
    return draft


def _announce(job: JobContext[WorkflowJournal], session: Session, package: Package) -> None:
    """In the transaction that makes a deposit archived. A later version is no news."""
    if job.ieid == job.journal.workspace and not package.withdrawal:
        webhooks.enqueue(session, webhooks.Topic.ARCHIVED, job.ieid, uri=package.uri)


def _entries(draft: Draft) -> Iterable[Entry]:
    for file in draft.package.stored_files:
        present = draft.on_disk is None or file.id in draft.on_disk
        yield Entry(
            file.logical_path, file.sha256, file.md5, file.size, draft.locate(file) if present else None
        )


def _write(job: JobContext[WorkflowJournal], version: Version, attempt: Attempt) -> tuple[Copy, ...]:
    """A deposit that one store fails goes to another. A later version must go where the package is."""
    archive, stores = job.archive, job.archive.stores
    with archive.transaction() as session:
        previous = packages.get(session, job.ieid).inventory_sha256 or None
    failed: dict[str, StoreError] = {}
    while True:
        try:
            names = _destinations(job, attempt, failed)
        except Unavailable as shortage:
            raise next(iter(failed.values()), shortage) from None
        try:
            leftovers.clear(archive, job.ieid, job.check_lease, required=names)
            return stores.write(version, names, previous, job.check_lease)
        except StoreError as error:
            spare = len(stores.active) - len(failed) > archive.settings.storage.copies
            if previous or not spare or error.store not in names:
                raise
            job.log.warning("going on without %s: %s", error.store, error)
            failed[error.store] = error


def _destinations(job: JobContext[WorkflowJournal], attempt: Attempt, avoid: Collection[str]) -> list[str]:
    """The stores to write to, journalled first so that an unfinished version can always be removed."""
    archive, stores = job.archive, job.archive.stores
    earlier = job.journal.writing
    begun = earlier.stores if earlier else ()
    holding = holders(archive, job.ieid) if attempt.number > 1 else begun
    names = [name for name in holding if name in stores.active and name not in avoid]
    if len(names) < archive.settings.storage.copies:
        names = list(stores.choose(attempt.object_id, names, avoid))
    writing = PendingVersion(attempt.object_id, attempt.number, tuple(names), attempt.descriptor_sha256)
    same = not earlier or earlier.descriptor in ("", attempt.descriptor_sha256)
    with job.advancing(job.step, replace(job.journal, writing=writing)) as session:
        # What an earlier try wrote elsewhere, or wrote differently, leaves the journal here.
        _list_as_leftovers(job, session, [name for name in begun if not (same and name in names)])
        for name in (name for name in names if attempt.number > 1 and name not in holding):
            # It is given the earlier versions too, which no undoing of this one takes back.
            fixity.add_copy(session, job.ieid, name, attempt.number - 1, now())
            fixity.mark_unfilled(session, name, job.ieid)
            fixity.revisit_now(session, [job.ieid])
    return names


def undo(job: JobContext[WorkflowJournal]) -> None:
    """Remove the version that this job began to write, or leave that until its stores are back.

    One that every store has published is recorded instead, and a deposit then goes on to its report: this
    catalog may be an old one, and its successor may have told the depositor that the package is safe.
    """
    if not (writing := job.journal.writing):
        return
    archive, step, attempt = job.archive, job.step, writing.attempt
    names = [name for name in writing.stores if name in archive.stores.names]
    with archive.transaction() as session:
        rejected = packages.get(session, job.ieid).state is State.REJECTED
    sent_is_kept = job.journal.is_deposit and any(map(os.path.lexists, job.workspace.sent.glob("*")))
    discardable = rejected or archive.stores.check_discardable(attempt, names, sent_is_kept)
    if not discardable:
        report = Step.REPORT if attempt.number == 1 else Step.REPORT_UPDATE
        if not _adopt(job, attempt.object_id, report if job.journal.is_deposit else step, 1):
            raise Unavailable(f"The stores of {job.ieid} changed while they were being read.")
        return
    with job.advancing(step, replace(job.journal, writing=None)) as session:
        _list_as_leftovers(job, session, names)
    leftovers.clear(archive, job.ieid, job.check_lease)


def _list_as_leftovers(job: JobContext[WorkflowJournal], session: Session, names: Collection[str]) -> None:
    """Hand the pending version in these stores to `leftovers`, which deletes it when each can be reached."""
    if names and (writing := job.journal.writing):
        left = [Leftover(name, writing.uri, writing.version, writing.descriptor) for name in names]
        listed_leftovers.add(session, job.ieid, left)


def _adopt(job: JobContext[WorkflowJournal], uri: str, then: str, fewest: int) -> Package | None:
    """Record the newest version that the stores have, if so many have. It was read back before that."""
    archive = job.archive
    held = {name: one for name, one in archive.stores.holders(uri, archive.stores.names).items() if one}
    package, digest = rebuild.read_newest(archive, uri, held)
    held = {name: one for name, one in held.items() if one.inventory_sha256 == digest}
    if len(held) < fewest:
        return None
    with job.advancing(then, replace(job.journal, writing=None)) as session:
        packages.record(session, package, digest, dict.fromkeys(held, now()))
        placing.settle(session, package, job.journal.is_deposit)
        _announce(job, session, package)
        fixity.revisit_now(session, [job.ieid])
    return package
