"""Waits for jobs to end, on behalf of a command."""

import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from daitss.archive import Archive
from daitss.catalog.connection import CatalogDown, Session
from daitss.catalog.jobs import job_queue, shared_state
from daitss.catalog.jobs.job_queue import Job, JobState

from .journal import Journal

_OUTAGE_TRIES = 120


def wait_for(archive: Archive, ids: Collection[int], check: Callable[[], None]) -> Iterator[Job]:
    """Each job as it ends or stalls. `check` raises if the workers have gone."""
    waiting, outages = set(ids), 0
    while waiting:
        try:
            with archive.catalog.dedicated_connection() as connection:
                connection.listen()
                outages = 0
                while waiting:
                    with archive.transaction() as session:
                        restoring = bool(shared_state.get(session, shared_state.RESTORING))
                        ended = [
                            end
                            for job in job_queue.by_id(session, waiting)
                            if (end := _end(archive, session, job, restoring))
                        ]
                    waiting -= {job.id for job in ended}
                    yield from ended
                    if waiting and not ended:
                        check()
                        connection.wait(1)
                        time.sleep(min(len(waiting) / 1000, 1))
        except CatalogDown:
            if (outages := outages + 1) > _OUTAGE_TRIES:
                raise
            check()
            time.sleep(0.5)


def _end(archive: Archive, session: Session, job: Job, restoring: bool) -> Job | None:
    """The job if it has ended; as held, if it or the one ahead of it will not end without a person."""

    def stalled(job: Job) -> bool:
        return job.state == JobState.HELD or job.failures > archive.settings.workers.retries

    if job.finished:
        return job
    if stalled(job):
        return replace(job, state=JobState.HELD)
    if restoring and not job.started:
        message = "A restore was cut short, and no work begins until `daitss rebuild` has finished it."
        return replace(job, state=JobState.HELD, cause="unavailable", message=message)
    is_shared = job.ieid and job.ieid != Journal.of(job).workspace  # A deposit has its IEID to itself.
    ahead = job_queue.unfinished(session, ieid=job.ieid) if is_shared else ()
    for other in (other for other in ahead if stalled(other) and _holds_up(other, job)):
        message = f"It waits for earlier work on {job.ieid}, which has stopped: {other.message}"
        if other.state == JobState.HELD:
            message += f" Then run `daitss held resume {job.ieid}`, or `daitss held abort {job.ieid}`."
        return replace(job, state=JobState.HELD, cause=other.cause, message=message)
    return None


def _holds_up(other: Job, job: Job) -> bool:
    """The same rule as in `job_queue.claim`."""
    return other.started or (not job.started and other.step == job.step and not other.background)
