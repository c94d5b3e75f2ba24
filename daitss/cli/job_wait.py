"""Waits for a job that stores a new version of a package."""

from daitss.cli.session import CommandSession
from daitss.model import Refused


def wait_until_done(session: CommandSession, number: int, what: str, meanwhile: str = "") -> None:
    """Raises Refused, with `what` as its subject, if the job fails or stalls."""
    from daitss.jobs.waiting import wait_for

    [job] = wait_for(session.actor.archive, [number], session.check)
    if job.state != "done":
        later = "" if job.finished else f" It goes on under `daitss up` once that is mended. {meanwhile}"
        raise Refused(f"{what} is not stored. {job.message}{later}".rstrip())
