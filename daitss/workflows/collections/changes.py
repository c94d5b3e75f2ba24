"""Has each change to a hierarchy stored.

A change commits to the catalog together with a record of it and with a job. The job stores the hierarchy as
it then stands, and the records go with the commit of that version. So no change is ever left unnoticed.
"""

from datetime import timedelta

from daitss.catalog.collections import changes
from daitss.catalog.connection import Session
from daitss.catalog.jobs import job_queue
from daitss.model.hierarchy import hierarchy_ieid
from daitss.model.provenance import now
from daitss.workflows.journals import WorkflowJournal
from daitss.workflows.steps import Step, submit

_REST = timedelta(days=1)


def note_change(session: Session, account: str, person: str, note: str) -> int:
    """Call in the transaction of the change. Returns the id of the job that stores it."""
    changes.add(session, account, person, note)
    return _submit(session, account)


def _submit(session: Session, account: str) -> int:
    return submit(session, Step.ARRANGE, WorkflowJournal(), ieid=hierarchy_ieid(account), account=account)


def resume(session: Session, rest: timedelta = _REST) -> None:
    """Queue a job for changes that have none, as after a restore. One that failed waits for `rest`."""
    for account in changes.accounts_with_any(session):
        jobs = job_queue.of_package(session, hierarchy_ieid(account))
        if all(job.finished and (not rest or job.finished < now() - rest) for job in jobs):
            _submit(session, account)


def under_way(session: Session) -> list[job_queue.Job]:
    return job_queue.unfinished(session, steps=[Step.ARRANGE])
