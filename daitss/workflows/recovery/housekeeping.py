"""Finishes intakes that a crash cut short, and clears from work/ what is provably no longer needed."""

import logging
import time
from datetime import timedelta
from pathlib import Path

from daitss import disk
from daitss.archive import Archive
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import job_queue, queued_mail
from daitss.jobs import scratch
from daitss.jobs.job_context import workspace_of
from daitss.jobs.workspace import Workspace
from daitss.model import State
from daitss.workflows.collections import changes
from daitss.workflows.preprocessing import intake, partial_uploads

_UNCOLLECTED_DIP = timedelta(days=1)
_FINISHED_JOBS = timedelta(days=30)


def tidy(archive: Archive) -> None:
    folders = list(archive.home.work.glob("E*"))  # The folder of any job on a package begins with its IEID.
    with archive.transaction() as session:
        job_queue.forget_finished(session, _FINISHED_JOBS)
        changes.resume(session)
        in_use = (
            {workspace_of(archive.home, job).folder for job in job_queue.unfinished(session)}
            if folders
            else ()
        )
    partial_uploads.remove_abandoned(archive.home)
    for folder in folders:
        try:
            if folder.suffix == scratch.SUFFIX:
                scratch.remove_if_abandoned(folder)
            elif folder not in in_use and intake.IEID.match(folder.name):
                _tidy(archive, folder)
        except OSError as error:
            logging.getLogger("daitss").warning("%s could not be tidied: %s", folder, error)


def _tidy(archive: Archive, folder: Path) -> None:
    """Remove a folder that no unfinished job claims, if its content is provably elsewhere.

    A deposit's folder may hold the only copy of what was sent. So it goes only when the package has its N
    copies and its report has left, or when the submission has been moved to rejects/. A later job's folder
    holds only what the stores have too.
    """
    ieid, _, job = folder.name.partition(".")
    with archive.transaction() as session:
        holding = packages.find(session, ieid)
        busy = job_queue.unfinished(session, ieid=ieid) or queued_mail.is_queued(session, folder.name)
        copies = len(packages.copies_of(session, holding.ieid)) if holding else 0
    if busy:
        return
    if job:
        waiting = (
            folder.suffix == ".dip"
            and time.time() - folder.stat().st_mtime < _UNCOLLECTED_DIP.total_seconds()
        )
        needless = not waiting
    elif holding is None:
        intake.recover(archive, Workspace(folder))
        return
    elif holding.state is State.REJECTED:
        needless = not any(Workspace(folder).sent.glob("*"))
    else:
        needless = copies >= archive.settings.storage.copies
    if needless:
        disk.remove(folder)
