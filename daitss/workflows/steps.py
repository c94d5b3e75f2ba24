"""The steps that a job can be at, and how to start one. The names are stored, so they never change."""

from datetime import timedelta
from enum import StrEnum

from daitss.catalog.connection import Session
from daitss.catalog.jobs import job_queue

from .journals import WorkflowJournal


class Queue(StrEnum):
    """A worker can be started for some of these only, with `daitss worker --queue`."""

    PREPROCESSING = "preprocessing"
    INGEST = "ingest"
    DISSEMINATION = "dissemination"
    WITHDRAWAL = "withdrawal"
    AUDIT = "audit"


class Step(StrEnum):
    PREPROCESS = "preprocess"
    INGEST = "ingest"
    REPORT = "report"
    REJECT = "reject"
    UPDATE = "update"
    REPORT_UPDATE = "report-update"
    REINGEST = "reingest"
    DELIVER = "deliver"
    DESCRIBE = "describe"
    ARRANGE = "arrange"
    RIGHTS = "rights"
    WITHDRAW = "withdraw"
    ERASE = "erase"
    PURGE = "purge"
    ABORT = "abort"
    AUDIT = "audit"
    REPLICATE = "replicate"
    RESCAN = "rescan"
    CATCH_UP = "catch-up"
    TRIAL = "trial"
    ACT = "act"
    CLOSE = "close"


# The steps that a job can begin with. A later step runs in the queue of the one before.
_QUEUES = {
    Step.PREPROCESS: Queue.PREPROCESSING,
    Step.REINGEST: Queue.DISSEMINATION,
    Step.DESCRIBE: Queue.DISSEMINATION,
    Step.ARRANGE: Queue.DISSEMINATION,
    Step.UPDATE: Queue.DISSEMINATION,
    Step.RIGHTS: Queue.DISSEMINATION,
    Step.WITHDRAW: Queue.WITHDRAWAL,
    Step.ERASE: Queue.WITHDRAWAL,
    Step.AUDIT: Queue.AUDIT,
    Step.REPLICATE: Queue.AUDIT,
    Step.RESCAN: Queue.AUDIT,
    Step.CATCH_UP: Queue.AUDIT,
    Step.TRIAL: Queue.DISSEMINATION,
    Step.ACT: Queue.AUDIT,
}


def submit(
    session: Session,
    step: Step,
    journal: WorkflowJournal,
    *,
    ieid: str | None = None,
    account: str = "",
    background: bool = False,
    delay: timedelta | None = None,
) -> int:
    """Queue a job and return its id. A background job gives way to all others."""
    return job_queue.add(
        session,
        step,
        _QUEUES[step],
        journal.to_json(),
        ieid=ieid,
        account=account,
        background=background,
        delay=delay,
    )
