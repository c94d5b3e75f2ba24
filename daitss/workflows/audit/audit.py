"""The scheduled audit, and the audit of chosen packages for a command.

Each copy's last check is in the catalog, so an audit that is stopped goes on from the oldest.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from datetime import timedelta
from itertools import islice

from daitss.archive import Archive
from daitss.catalog.connection import CatalogDown, Session
from daitss.catalog.holdings import events, packages
from daitss.catalog.jobs import job_queue, shared_state
from daitss.catalog.jobs.job_queue import LeaseLost
from daitss.catalog.stores import fixity
from daitss.jobs import outbox
from daitss.jobs.job_context import HandBack, JobContext
from daitss.model import Event, EventType, Outcome
from daitss.reports.packages import notice
from daitss.reports.wording import counted
from daitss.storage import Throttle
from daitss.storage.layout import EVENT_LOG
from daitss.workflows.journals import AuditJournal, WorkflowJournal
from daitss.workflows.recovery import leftovers
from daitss.workflows.steps import Step, submit
from daitss.workflows.withdrawal.erasure import delete_erased

from .auditor import DUE_AFTER, Auditor, Drain
from .findings import Checked
from .locking import lock_for_audit
from .store_survey import Survey, survey

_SWEEP_SECONDS = 30
_SWEEP_PACKAGES = 500
_OFFLINE_REST = timedelta(minutes=5)
_SURVEY_REST = timedelta(days=7)
_PATIENCE_SECONDS = 120
_MOST_AT_ONCE = 12
_OFFLINE, _SURVEY, _PLACEMENT = "offline stores", "survey of stores", "placement of copies"


def audit(job: JobContext[AuditJournal]) -> None:
    """A short stretch of the scheduled audit, so that other background jobs can run in between."""
    archive = job.archive
    if job.ieid:
        # This job stood for a lock on the package (see `locking`), and the lock's holder died.
        with job.advancing(Step.CLOSE) as session:
            fixity.revisit_now(session, [job.ieid] if job.journal.repair else [])
        return
    auditor = Auditor(archive, repair=True, throttle=throttle_for(job), scheduled=True)
    _tell_of_offline_stores(job, auditor)
    if job.journal.survey:
        _tell_of_survey(job, [survey(archive, name, repair=True) for name in auditor.online])
    else:
        _sweep(job, auditor)
    job.advance(Step.CLOSE)


def check_packages(
    archive: Archive, ieids: Iterable[str], repair: bool, drain: Drain | None = None
) -> Iterator[Checked]:
    """Audit these packages in this process, at full speed and several at once."""
    abandoned = threading.Event()
    if repair:
        leftovers.sweep(archive)

    def stop_if_abandoned(count: int) -> None:
        if abandoned.is_set():
            raise HandBack

    auditor = Auditor(archive, repair, throttle=stop_if_abandoned, patience=_PATIENCE_SECONDS, drain=drain)
    waiting, width = iter(ieids), min(os.cpu_count() or 1, _MOST_AT_ONCE)
    running: set[Future[Checked]] = set()
    with ThreadPoolExecutor(width) as pool:
        try:
            while running := running | {
                pool.submit(auditor.check, ieid) for ieid in islice(waiting, width - len(running))
            }:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
        finally:
            abandoned.set()


def finish_withdrawal(archive: Archive, ieid: str) -> dict[str, int]:
    """Delete a withdrawn package's files, or erased ones, from copies that missed that. Counts them.

    Only an operator starts this. A rebuild believes any one store's tombstone, so if the audit did it
    by itself, whoever could write to one store could destroy every copy.
    """
    with lock_for_audit(archive, ieid, True, _PATIENCE_SECONDS) as lock:
        with archive.transaction() as session:
            holding, copies = packages.get(session, ieid), packages.copies_of(session, ieid)
            package = packages.whole(session, ieid)
        if any(file.erased for file in package.files):
            gone = delete_erased(archive, package, (), lock.check)
        else:
            names = [copy.store for copy in copies if copy.store in archive.stores.names]
            gone = archive.stores.finish_withdrawal(
                leftovers.consent_to(holding),
                holding.version - 1,
                names,
                holding.inventory_sha256,
                lock.check,
            )
        counts = {store: count for store, paths in gone.items() if (count := len({*paths} - {EVENT_LOG}))}
        # A retired store is given no tombstone. Once it is emptied it has no copy, and so no damaged one.
        retired = [name for name in gone if name not in archive.stores.active]
        emptied = [name for name, held in archive.stores.holders(holding.uri, retired).items() if not held]
        with archive.transaction() as session:
            for name in emptied if holding.withdrawal else ():
                fixity.forget_copy(session, ieid, name)
            if counts:
                detail = f"Removed what the withdrawal had missed in {', '.join(counts)}."
                events.add(session, ieid, [Event(EventType.DELETION, Outcome.SUCCESS, detail)])
            # The event logs went too, since a stale one tells of the files. The audit writes them again.
            fixity.revisit_later(session, ieid, archive.settings.audit.period)
    return counts


def schedule(archive: Archive) -> None:
    """Queue a job if there is audit work to do and none is under way."""
    settings = archive.settings
    active = sorted(name for name, store in settings.stores.items() if not store.retired)
    placement = {"copies": settings.storage.copies, "stores": active}
    with archive.transaction() as session:
        if any(not other.ieid for other in job_queue.unfinished(session, steps=[Step.AUDIT, Step.REPLICATE])):
            return
        if shared_state.get(session, _PLACEMENT) != placement:
            shared_state.put(session, _PLACEMENT, placement)
            if len(active) >= settings.storage.copies and fixity.any_package(session):
                submit(session, Step.REPLICATE, WorkflowJournal(), background=True)
        elif (age := shared_state.age(session, _SURVEY)) is None:
            shared_state.put(session, _SURVEY, [])
        elif age > min(_SURVEY_REST, settings.audit.period):
            submit(session, Step.AUDIT, AuditJournal(survey=True), background=True)
        elif _due(archive, session, _stores_to_try(archive, session), 1):
            submit(session, Step.AUDIT, AuditJournal(), background=True)


def _stores_to_try(archive: Archive, session: Session) -> list[str]:
    """The stores, less those that were offline a moment ago."""
    age = shared_state.age(session, _OFFLINE)
    resting = age is not None and age < min([_OFFLINE_REST, *archive.settings.audit_periods().values()])
    offline = shared_state.get(session, _OFFLINE) if resting else ()
    return [name for name in archive.settings.stores if name not in offline]


def _due(archive: Archive, session: Session, stores: Sequence[str], most: int) -> list[str]:
    settings = archive.settings
    periods = {
        name: each for name, each in settings.audit_periods().items() if not settings.stores[name].retired
    }
    ages = {name: period * DUE_AFTER for name, period in periods.items() if name in stores}
    return fixity.due(session, ages, settings.audit.period, most)


def throttle_for(job: JobContext[WorkflowJournal]) -> Callable[[int], None]:
    """Keeps to the configured rate, and stops when the worker does."""
    rate = job.archive.settings.audit.bytes_per_second
    limit = Throttle(rate) if rate else None

    def throttle(count: int) -> None:
        job.pause_point()
        if limit:
            limit(count)

    return throttle


def _sweep(job: JobContext[AuditJournal], auditor: Auditor) -> None:
    archive, deadline = job.archive, time.monotonic() + _SWEEP_SECONDS
    with archive.transaction() as session:
        due = _due(archive, session, auditor.online, _SWEEP_PACKAGES)
    for ieid in due:
        job.pause_point()
        try:
            for trouble in auditor.check(ieid).troubles:
                job.log.warning("audit of %s: %s", ieid, trouble)
        except (HandBack, LeaseLost, CatalogDown):
            raise
        except Exception:
            # It is first in line, and would otherwise keep every other package from its audit.
            job.log.exception("audit of %s failed", ieid)
            with archive.transaction() as session:
                fixity.revisit_later(session, ieid, archive.settings.audit.period)
        if time.monotonic() > deadline:
            return


def _tell_of_offline_stores(job: JobContext[AuditJournal], auditor: Auditor) -> None:
    with job.archive.transaction() as session:
        known = shared_state.get(session, _OFFLINE) or ()
        shared_state.put(session, _OFFLINE, list(auditor.offline))
        for name, reason in auditor.offline.items():
            if name not in known and name in job.archive.stores.active:
                told = notice(f"Store {name} is offline", [reason, "Its copies are not audited meanwhile."])
                outbox.enqueue(job.archive, session, f"{job.workspace.folder.name}.{name}", told, [])


def _tell_of_survey(job: JobContext[AuditJournal], surveys: Sequence[Survey]) -> None:
    archive, copies = job.archive, job.archive.settings.storage.copies
    remarks = [remark for each in surveys for remark in _remarks(each)]
    with archive.transaction() as session:
        if short := fixity.short_of(session, copies, archive.stores.active):
            fixity.revisit_now(session, short)
            remarks.append(f"Some packages have fewer than {copies} whole copies. Run `daitss doctor`.")
        if set(remarks).difference(shared_state.get(session, _SURVEY) or ()):
            told = notice("The stores need attention", remarks)
            outbox.enqueue(archive, session, f"{job.workspace.folder.name}.survey-of-stores", told, [])
        shared_state.put(session, _SURVEY, remarks)


def _remarks(found: Survey) -> Iterator[str]:
    if found.trouble:
        yield found.trouble
    if found.damage:
        state = "repaired" if found.repaired else "still damaged"
        yield f"Store {found.store} had damage in its own files, now {state}: {', '.join(found.damage)}."
    if found.orphans:
        yield (
            f"Store {found.store} holds {counted(len(found.orphans), 'orphan')}, which the catalog does not "
            "place there. `daitss audit` lists them, and `daitss rebuild` takes in those that are packages."
        )
