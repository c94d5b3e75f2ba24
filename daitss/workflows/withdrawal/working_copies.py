"""Removes the copies of a package's bytes that lie outside the stores: in work/, and as DIPs."""

from daitss import disk
from daitss.catalog.deposits import updates
from daitss.jobs.job_context import JobContext
from daitss.workflows.journals import WithdrawalJournal


def remove_working_copies(job: JobContext[WithdrawalJournal], account: str) -> None:
    home = job.archive.home
    with job.archive.transaction() as session:
        # An update stays in work/ under its own IEID until its report has left.
        updated_by = [home.work / receipt for receipt in updates.receipts_of(session, job.ieid)]
    dips = (home.outgoing / account).glob(f"*{job.ieid}-*.tar*")
    for path in (*home.work.glob(f"{job.ieid}*"), *updated_by, *dips):
        if path != job.workspace.folder:
            disk.remove(path)
