"""Lets held jobs go on: at an operator's word, or by themselves after an outage."""

import logging
from dataclasses import replace

from daitss.archive import Archive
from daitss.catalog.connection import Session
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import job_queue
from daitss.catalog.jobs.job_queue import Job
from daitss.jobs import outages
from daitss.jobs.journal import Journal
from daitss.model import State
from daitss.workflows.journals import Delivery, DisseminationJournal

from . import leftovers


def resume(session: Session, job: Job, step: str, journal: Journal, failures: int = 0) -> bool:
    """False if the job is no longer held."""
    changes = journal.changes_to(job)
    if (request := DisseminationJournal.of(job)).deliver:
        # The command that waited for a DIP as a folder ended with the hold, so it now goes to outgoing/.
        changes |= replace(request, deliver=Delivery.OUTGOING).changes_to(job)
    if not job_queue.resume(session, job, step, changes, failures):
        return False
    packages.move_deposit(session, journal.workspace or job.ieid or "", State.PENDING)
    return True


def resume_after_outages(archive: Archive) -> None:
    """Each job that is due gets one try, with its retries already spent, and is held again if that fails."""
    outages.end_impossible_waits(archive)
    for job in outages.due_for_retry(archive):
        journal = Journal.of(job)
        tried = replace(journal, outage_tries=journal.outage_tries + 1)
        with archive.transaction() as session:
            if resume(session, job, job.step, tried, failures=archive.settings.workers.retries):
                logging.getLogger("daitss").info("trying again", extra={"ieid": job.ieid, "job": job.id})
    leftovers.sweep(archive)
