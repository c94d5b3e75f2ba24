"""What has become of a deposit so far, for a page that follows it."""

from dataclasses import dataclass

from daitss.access import redaction
from daitss.access.actor import Actor
from daitss.access.holdings import holdings
from daitss.access.holdings.holdings import PackageView
from daitss.catalog.deposits.batches import Batch
from daitss.catalog.holdings import files
from daitss.catalog.jobs import job_queue
from daitss.model import State
from daitss.sip.package_root import BESIDE
from daitss.workflows.steps import Step

from .deposits import batch_of

_UNDECIDED = (State.PENDING, State.HELD)


@dataclass(frozen=True)
class Progress:
    view: PackageView
    batch: Batch | None
    is_update: bool
    """Whether it has become a new version of the package in `view`."""
    stage: int
    """While it is pending: 1 until it has been read, 2 while it is examined, and 3 while it is stored."""
    is_delayed: bool
    """Whether the archive has met trouble of its own, and will try again."""
    files: int
    bytes: int
    """Both are of the depositor's own files, without what the archive made."""
    paperwork: list[str]
    """The files of a batch that are in none of its packages, and are stored beside them."""

    @property
    def is_open(self) -> bool:
        """Whether there is more to come."""
        members = self.batch.members if self.batch else ()
        return self.view.holding.state in _UNDECIDED or any(each.state in _UNDECIDED for each in members)


def progress_of(actor: Actor, ieid: str) -> Progress:
    ieid = ieid.strip().upper()
    view = redaction.package_for(actor, holdings.show_package(actor, ieid, most_files=0))
    batch = batch_of(actor, ieid)
    members = [each.package for each in batch.members] if batch else []
    with actor.archive.transaction() as session:
        job = next(iter(job_queue.unfinished(session, ieid=ieid)), None)
        count, size = files.from_depositor(session, view.holding.ieid)
        paperwork = files.generated_in(session, members, f"{BESIDE}/batch")
    is_storing = not job or job.journal_json.get("writing")
    stage = 1 if job and job.step == Step.PREPROCESS else 3 if is_storing else 2
    is_update, is_delayed = view.holding.ieid != ieid, bool(job and job.failures)
    return Progress(view, batch, is_update, stage, is_delayed, count, size, paperwork)
