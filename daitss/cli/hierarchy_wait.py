"""Waits until changes to collections are in the stores, since a command's workers may stop when it ends."""

from collections.abc import Collection

from .output import complain
from .session import CommandSession


def wait_until_stored(session: CommandSession, jobs: Collection[int]) -> bool:
    """False, having said why, if some are not stored yet."""
    from daitss.jobs.waiting import wait_for

    troubled = [job for job in wait_for(session.actor.archive, jobs, session.check) if job.state != "done"]
    for job in {job.account: job for job in troubled}.values():
        complain(f"The catalog has the change to {job.account}'s collections, but the stores do not yet.")
        complain(job.message)
    return not troubled
