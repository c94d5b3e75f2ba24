"""Sends the one report that sums up a batch, when the last of its members has been decided."""

from itertools import groupby

from daitss.catalog.connection import Session
from daitss.catalog.deposits import batches
from daitss.catalog.holdings import packages
from daitss.jobs import outbox
from daitss.jobs.job_context import JobContext
from daitss.reports.batches import Outcome, batch_report
from daitss.workflows.journals import WorkflowJournal
from daitss.workflows.reporting import recipients_of, write_report


def report_if_last(job: JobContext[WorkflowJournal], session: Session) -> None:
    """An operator's batch may be for several accounts. Each hears only of its own packages."""
    if not (batch := batches.claim_report(session, job.journal.workspace)):
        return
    by_account = groupby(sorted(batch.members, key=lambda each: each.account), lambda each: each.account)
    for number, (account, own) in enumerate(by_account):
        members = list(own)
        outcomes = [
            Outcome(one.path, one.package, one.state, *packages.problems(session, one.package))
            for one in members
        ]
        report = batch_report(batch.name, outcomes)
        if account:
            write_report(
                job, session, report, job.archive.home.outgoing / account / f"{members[0].ieid}.batch"
            )
        outbox.enqueue(
            job.archive, session, f"{batch.id}.batch-{number}", report, recipients_of(job, session, account)
        )
