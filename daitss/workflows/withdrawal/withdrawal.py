"""Withdrawal: remove a package's content from every store, DIP and working copy, and leave a tombstone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from daitss.catalog.connection import CatalogDown
from daitss.catalog.holdings import packages
from daitss.catalog.requests import withdrawals
from daitss.catalog.requests.withdrawals import RequestState
from daitss.catalog.stores import fixity, leftovers
from daitss.catalog.stores.leftovers import Leftover
from daitss.jobs import webhooks
from daitss.jobs.job_context import JobContext
from daitss.model import Agent, Event, EventType, Outcome, Package, Unavailable, Withdrawal
from daitss.model.provenance import DAITSS, now
from daitss.reports.packages import withdrawal_report
from daitss.storage.values import CatalogBehind, Consent, Copy, Version
from daitss.workflows.ingest import storing
from daitss.workflows.ingest.draft import Draft
from daitss.workflows.journals import WithdrawalJournal
from daitss.workflows.reporting import publish
from daitss.workflows.steps import Step

from . import caches
from .consent import cancelling_if_refused, commit_to_deleting, require_consent
from .working_copies import remove_working_copies


def withdraw(job: JobContext[WithdrawalJournal]) -> None:
    """Replace every copy with a tombstone. This is the only workflow that deletes an archived package.

    The catalog changes last. Until then it says where the copies are, so a try that is cut short is simply
    run again, and a package never shows as withdrawn while a store that is known to hold it still does.
    """
    archive = job.archive
    with cancelling_if_refused(job):
        with archive.transaction() as session:
            # From the catalog, since a try that was cut short may have removed every descriptor already.
            package = packages.whole(session, job.ieid)
            holders = [copy.store for copy in packages.copies_of(session, job.ieid)]
            consent = require_consent(job, session)
        remove_working_copies(job, package.agreement.account)
        names = _stores_for_tombstone(job, package, holders)
        draft, descriptor = storing.seal(job, Draft(_tombstone(job, package), job.workspace.folder))
        tombstone = draft.package
        version = Version(package.uri, tombstone.version, tombstone.modified, "Withdrawal", [descriptor])
        copies = archive.stores.withdraw(
            version, names, consent, job.check_lease, partial(commit_to_deleting, job)
        )
        unreached = _erase_elsewhere(job, consent, package.version, names)
        _commit(job, tombstone, copies, unreached)


def _stores_for_tombstone(
    job: JobContext[WithdrawalJournal], package: Package, holders: Sequence[str]
) -> list[str]:
    stores = job.archive.stores
    if unknown := [name for name in holders if name not in stores.names]:
        raise Unavailable(
            f"The store {unknown[0]} holds a copy, and is not in daitss.toml. Put it back there."
        )
    if set(holders).intersection(stores.active):
        return list(holders)
    return [*holders, *stores.choose(package.uri)]  # A retired store is given no tombstone.


def _commit(
    job: JobContext[WithdrawalJournal], tombstone: Package, copies: Sequence[Copy], unreached: Sequence[str]
) -> None:
    settings = job.archive.settings
    report = withdrawal_report(tombstone, settings.archive.name)
    with job.advancing(Step.CLOSE) as session:
        packages.record(
            session, tombstone, copies[0].inventory_sha256, {copy.store: now() for copy in copies}
        )
        leftovers.add(session, job.ieid, [Leftover(name, tombstone.uri, 0) for name in unreached])
        if len(copies) < settings.storage.copies:
            fixity.revisit_now(session, [job.ieid])
        caches.forget(job.archive, session, job.ieid)
        withdrawals.close(session, job.journal.request, RequestState.DONE)
        withdrawals.forget_paths(session, job.ieid)
        webhooks.enqueue(session, webhooks.Topic.WITHDRAWN, job.ieid, request=job.journal.request)
        publish(job, session, report, tombstone.agreement.account, f"{job.ieid}.withdrawal")
    job.log.info("withdrawn")


def _erase_elsewhere(
    job: JobContext[WithdrawalJournal], consent: Consent, version: int, holders: Sequence[str]
) -> list[str]:
    """A store that the catalog does not know to hold it may yet. Returns those to look in when they are back.

    Only one that is known to hold part of it is waited for.
    """
    stores, unreached = job.archive.stores, []
    with job.archive.transaction() as session:
        suspects = {each.store for each in leftovers.of_package(session, job.ieid)}
    for name, state in stores.quick_states([name for name in stores.names if name not in holders]).items():
        try:
            if not state.online:
                raise Unavailable(state.reason)
            stores.erase(consent, version, name, job.check_lease)
        except CatalogBehind as later:
            job.log.warning("%s", later)
        except Unavailable as trouble:
            if name in suspects or isinstance(trouble, CatalogDown):
                raise
            unreached += [] if state.retired else [name]
    return unreached


def _tombstone(job: JobContext[WithdrawalJournal], package: Package) -> Package:
    """Identity, description and the package's own provenance: nothing of its files."""
    gone = Withdrawal(now(), job.journal.requested_by, job.journal.approved_by, job.journal.note)
    people = (Agent(gone.requested_by, kind="person"), Agent(gone.approved_by, kind="person"))
    decided = f"Requested by {gone.requested_by} and approved by {gone.approved_by}."
    events = (
        *(event for event in package.events if not event.files and not event.outputs),
        Event(
            EventType.DEACCESSION, Outcome.SUCCESS, decided, gone.note, agents=people, time=job.record.created
        ),
        Event(
            EventType.DELETION, Outcome.SUCCESS, "Removed every version from every store.", agents=(DAITSS,)
        ),
    )
    return replace(
        package,
        version=package.version + 1,
        modified=gone.time,
        files=(),
        links=(),
        retain_until=None,
        events=events,
        warnings=(),
        withdrawal=gone,
    )
