"""What must stand before a withdrawal deletes anything, whether of a package or of some of its files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from daitss import disk
from daitss.catalog.connection import Session
from daitss.catalog.holdings import packages
from daitss.catalog.requests import withdrawals
from daitss.catalog.requests.withdrawals import RequestState
from daitss.jobs.job_context import JobContext
from daitss.jobs.workspace import Workspace
from daitss.model import Refused
from daitss.storage.values import Consent
from daitss.workflows.journals import WithdrawalJournal
from daitss.workflows.reporting import tell_of_failure
from daitss.workflows.rights import holds
from daitss.workflows.steps import Step


def list_of_doomed(workspace: Workspace) -> Path:
    """The file with the names of what is to be deleted. Once it exists, the deletion must be finished.

    It is kept beside the results rather than among them, since a restart of the machine drops those.
    """
    return workspace.folder / "files-to-delete.json"


def require_consent(job: JobContext[WithdrawalJournal], session: Session) -> Consent:
    """The job alone proves nothing: since it was queued, its approval may have gone or a hold come.

    The request stays locked until the transaction ends, and whoever places a hold takes the same lock.
    """
    request = withdrawals.find(session, job.journal.request)
    expected = (RequestState.APPROVED, job.record.id, job.ieid, tuple(job.journal.files))
    if not request or (request.state, request.job, request.ieid, tuple(request.files)) != expected:
        raise Refused(f"No approved request stands for withdrawing {job.ieid}. Ask for it again.")
    if not list_of_doomed(job.workspace).exists():
        holds.require_none(session, job.ieid)
    return Consent(packages.get(session, job.ieid).uri, request.requested_by, request.approved_by)


def commit_to_deleting(job: JobContext[WithdrawalJournal], names: set[str]) -> set[str]:
    """Record the files to delete, and return them with those of earlier tries, whose inventories may be gone.

    This is the last moment at which a legal hold can stop the withdrawal.
    """
    path = list_of_doomed(job.workspace)
    names = names.union(json.loads(path.read_bytes()) if path.exists() else ())
    with job.archive.transaction() as session:
        require_consent(job, session)
        with disk.replacing(path) as draft:
            draft.write_text(json.dumps(sorted(names)))
            disk.sync(draft)
        disk.sync(path.parent)
    return names


@contextmanager
def cancelling_if_refused(job: JobContext[WithdrawalJournal]) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        # Nothing has been deleted. Waiting would keep `rebuild`, which may be the remedy, off the package.
        with job.advancing(Step.CLOSE, replace(job.journal, refusal=str(refusal))) as session:
            if isinstance(refusal, holds.OnHold):
                withdrawals.revoke_approval(session, job.journal.request)
            else:
                withdrawals.close(session, job.journal.request, RequestState.CANCELLED)
            tell_of_failure(job, session, f"The withdrawal of {job.ieid} was not carried out", str(refusal))
