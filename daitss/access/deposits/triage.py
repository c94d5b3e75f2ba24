"""Rejected packages and held work, and what an operator does about them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from daitss import disk
from daitss.access.actor import Actor, NotFound
from daitss.access.holdings.conditions import AssessedHolding, assessed
from daitss.catalog.connection import Session
from daitss.catalog.deposits import updates
from daitss.catalog.holdings import packages, search
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.jobs import job_queue
from daitss.catalog.jobs.job_queue import Job, JobState
from daitss.model import Problem, Refused, State, printable
from daitss.workflows.ingest import reject_folder
from daitss.workflows.journals import WorkflowJournal
from daitss.workflows.preprocessing import intake
from daitss.workflows.recovery import resuming
from daitss.workflows.steps import Step

_WAIVABLE = ("not-scanned", "preservation-failed", "content-changed")


class _Released(Refused):
    """The work was let go between being found and being acted on."""


@dataclass(frozen=True)
class Reject:
    holding: Holding
    errors: Sequence[Problem]
    folder: Path

    @property
    def causes(self) -> list[str]:
        return list(dict.fromkeys(error.code for error in self.errors))

    @property
    def quarantined(self) -> bool:
        return "virus-found" in self.causes


@dataclass(frozen=True)
class HeldWork:
    job: Job
    holding: AssessedHolding | None

    @property
    def key(self) -> str:
        """What commands call it: its package's IEID, or else its job's number.

        An update answers to its deposit's own IEID as well.
        """
        return self.job.ieid or str(self.job.id)


def _reject(actor: Actor, session: Session, holding: Holding) -> Reject:
    return Reject(
        holding, packages.problems(session, holding.ieid)[0], actor.archive.home.rejects / holding.ieid
    )


def list_rejects(actor: Actor) -> list[Reject]:
    """Those that await triage, oldest first."""
    selection = search.Selection(actor.accounts(), states=[State.REJECTED], untriaged=True)
    with actor.archive.transaction() as session:
        return [_reject(actor, session, holding) for holding in list(search.holdings(session, selection))]


def find_reject(actor: Actor, ieid: str) -> Reject:
    with actor.archive.transaction() as session:
        holding = actor.holding(session, ieid)
        if holding.state is not State.REJECTED:
            raise NotFound(f"{holding.ieid} is {holding.state}, not rejected.")
        if holding.disposition:
            raise NotFound(f"{holding.ieid} is no longer among the rejects: it was {holding.disposition}.")
        return _reject(actor, session, holding)


def retry_reject(actor: Actor, ieid: str, account: str = "", project: str = "") -> str:
    """Deposit a reject again, as it now stands in rejects/, under a new IEID."""
    actor.require_operator()
    reject = find_reject(actor, ieid)
    ieid = reject.holding.ieid
    try:
        receipt = intake.receipt_in(reject.folder)
        submission = reject_folder.submission_in(reject.folder, receipt.name)
        os.lstat(submission)
    except FileNotFoundError as error:
        raise Refused(f"{error.filename} has gone. Put it back, or discard this reject.") from error
    agreed = account or receipt.account, project or receipt.project
    again = intake.Receipt(receipt.name, *agreed, actor.person.email, arrival=receipt.arrival)
    new = intake.take(actor.archive, submission, again)
    with actor.archive.transaction() as session:
        packages.dispose(session, ieid, f"retried as {new}")
        actor.log(session, "retry", reject.holding.account, ieid, new)
    reject_folder.remove_reports(reject.folder)
    return new


def discard_reject(actor: Actor, ieid: str) -> None:
    """Delete a reject's folder for good. The catalog keeps its errors."""
    actor.require_operator()
    reject = find_reject(actor, ieid)
    with actor.archive.transaction() as session:
        packages.dispose(session, reject.holding.ieid, "discarded")
        actor.log(session, "discard", reject.holding.account, reject.holding.ieid)
        disk.remove(reject.folder)


def _held_work(actor: Actor, session: Session, job: Job) -> HeldWork:
    holding = packages.find(session, job.ieid or "")
    return HeldWork(job, next(assessed(actor, session, [holding])) if holding else None)


def list_held(actor: Actor) -> list[HeldWork]:
    actor.require_operator()
    with actor.archive.transaction() as session:
        return [_held_work(actor, session, job) for job in job_queue.held(session)]


def find_held(actor: Actor, key: str) -> HeldWork:
    actor.require_operator()
    wanted = printable(key).strip().upper()
    with actor.archive.transaction() as session:
        numbered = re.fullmatch(r"[0-9]{1,18}", wanted)
        ids = [int(wanted)] if numbered else updates.jobs_of(session, [wanted])
        for job in job_queue.by_id(session, ids) if ids else job_queue.unfinished(session, ieid=wanted):
            work = _held_work(actor, session, job)
            if job.state == JobState.HELD and wanted in (work.key, WorkflowJournal.of(job).workspace or None):
                return work
    raise NotFound(f"Nothing is held for {key}. Check it against the list of held work.")


def resume_held(actor: Actor, key: str, anyway: bool = False, restart: bool = False) -> HeldWork:
    """Let held work go on. `anyway` waives a policy's hold; `restart` does every step again."""
    try:
        work = find_held(actor, key)
        job, journal = work.job, WorkflowJournal.of(work.job)
        waived = dict(journal.waived)
        if job.cause == "approval-needed" or (anyway and job.cause in _WAIVABLE):
            waived[job.cause] = actor.person.email
        _release(actor, work, "resume", job.step, replace(journal, waived=waived, restart=restart))
    except (NotFound, _Released):
        if not (resumed := _resumed_by_itself(actor, key)):
            raise
        return resumed
    return work


def _resumed_by_itself(actor: Actor, key: str) -> HeldWork | None:
    """One who mends a store and then resumes the work may find that the archive was quicker."""
    with actor.archive.transaction() as session:
        found = job_queue.of_package(session, printable(key).strip().upper())
        resumed = [job for job in found if WorkflowJournal.of(job).outage_tries]
        return _held_work(actor, session, resumed[-1]) if resumed else None


def abort_held(actor: Actor, key: str) -> HeldWork:
    """Give up held work. A deposit goes to rejects/; an archived package stays as it was."""
    work = find_held(actor, key)
    _release(
        actor, work, "abort", Step.ABORT, replace(WorkflowJournal.of(work.job), held_for=work.job.message)
    )
    return work


def _release(actor: Actor, work: HeldWork, action: str, step: str, journal: WorkflowJournal) -> None:
    with actor.archive.transaction() as session:
        if not resuming.resume(session, work.job, step, journal):
            raise _Released(f"{work.key} is no longer held: someone else has just dealt with it.")
        actor.log(session, action, work.job.account, work.key, work.job.cause)
