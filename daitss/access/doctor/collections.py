"""Whether the stores have every change to the accounts' collections."""

from collections.abc import Iterator

from daitss.archive import Archive
from daitss.catalog.collections import changes
from daitss.catalog.jobs import job_queue
from daitss.catalog.jobs.job_queue import JobState
from daitss.model.hierarchy import hierarchy_ieid

from . import Diagnosis, warning


def examine(archive: Archive) -> Iterator[Diagnosis]:
    """A change that is simply on its way is no trouble."""
    with archive.transaction() as session:
        behind = {
            account: job_queue.of_package(session, hierarchy_ieid(account))
            for account in changes.accounts_with_any(session)
        }
    for account, jobs in behind.items():
        # The oldest that is unfinished holds up the others.
        jobs = sorted(jobs, key=lambda job: job.id)
        job = next((each for each in jobs if not each.finished), jobs[-1] if jobs else None)
        if job is None or job.finished:
            remedy = "It is tried again within a day, or at once by `daitss rebuild`."
        elif job.state == JobState.HELD:
            remedy = f"When that is mended, run `daitss held resume {job.ieid}`."
        elif job.failures:
            remedy = "It will be tried again."
        else:
            continue
        said = (
            f"The stores lack the latest changes to {account}'s collections.",
            job.message if job else "",
            remedy,
        )
        yield warning("collections", " ".join(filter(None, said)))
