"""How a job of any workflow stops: closed, aborted by an operator, failed or held."""

from dataclasses import replace

from daitss import disk
from daitss.catalog.connection import Session
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import job_queue
from daitss.jobs import outbox
from daitss.jobs.job_context import JobContext
from daitss.jobs.journal import Journal
from daitss.model import Problem, State, Unavailable

from .dissemination import orders
from .ingest import storing, updating
from .journals import DisseminationJournal, WorkflowJournal
from .recovery import event_log
from .reporting import tell_of_failure
from .steps import Step

_RESTARTABLE = (Step.REINGEST, Step.DESCRIBE, Step.ARRANGE, Step.RIGHTS, Step.UPDATE, Step.CATCH_UP)


def close(job: JobContext[WorkflowJournal]) -> None:
    """The submission is removed only once its report has left.

    A mail server may take ten minutes over a letter, so no worker speaks to one. The scheduler sends the
    report, and housekeeping then removes the submission.
    """
    if outbox.send_unless_by_smtp(job.archive, job.workspace.folder.name) or not job.journal.is_deposit:
        job.check_lease()
        disk.remove(job.workspace.folder)
    storing.undo(job)  # A DIP may have been delivered while its new version could not be stored or undone.
    if job.ieid and not job.journal.is_deposit:
        event_log.mirror(job)
    with job.archive.transaction() as session:
        job_queue.finish(session, job.record, job.journal.refusal)
        orders.answer_if_last(job.archive, session, job.record)


def abort(job: JobContext[WorkflowJournal]) -> None:
    """Give up a held job. A deposit goes to rejects/, so that it is not lost."""
    storing.undo(job)
    if job.step != Step.ABORT:
        return  # The stores proved to have the whole deposit, so it is archived.
    if not job.journal.is_deposit:
        refusal = f"An operator gave up the work: {job.journal.held_for}"
        job.advance(Step.CLOSE, replace(job.journal, refusal=refusal))
        return
    # Why it was held can name the archive's own disks, which is no business of the depositor's.
    problem = Problem("aborted", "An operator gave up the work on it. It may be sound: ask for a retry.")
    if job.ieid != job.journal.workspace:
        updating.hand_back(job, Step.REJECT, [problem])
        return
    with job.advancing(Step.REJECT) as session:
        packages.set_problems(session, job.ieid, [problem], [])


def fail(job: JobContext[WorkflowJournal], reason: str) -> bool:
    """End a request that cannot be met. A deposit never fails, nor does a job that has begun to write."""
    if job.journal.is_deposit or job.journal.writing:
        return False
    with job.advancing(Step.CLOSE, replace(job.journal, refusal=reason)) as session:
        tell_of_failure(job, session, f"The request on {job.ieid} failed", reason)
    close(job)
    return True


def release_package(job: JobContext[DisseminationJournal]) -> bool:
    """Work on an archived package starts afresh after an outage, so that it keeps no DIP waiting."""
    if job.step not in _RESTARTABLE or job.journal.deliver:
        return False
    try:
        storing.undo(job)
        if job.step != Step.UPDATE:  # Its files need not be examined again, and it is sealed anew anyway.
            job.drop_results()
    except (Unavailable, OSError):
        return False
    return True


def record_hold(job: JobContext[Journal], session: Session) -> None:
    """A deposit shows as held. An archived package keeps its state, whatever becomes of a job on it."""
    packages.move_deposit(session, job.journal.workspace or job.ieid, State.HELD)
