"""Finds the package that a deposit is a new version of, if it is one."""

from dataclasses import dataclass, replace

from daitss.catalog.connection import Session
from daitss.catalog.deposits import updates
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import job_queue
from daitss.jobs.compact_list import CompactList
from daitss.jobs.job_context import Held, JobContext
from daitss.model import Problem, State
from daitss.model.plain_data import plain_data
from daitss.model.submission import Succession
from daitss.workflows.journals import DepositJournal
from daitss.workflows.preprocessing.preprocessing import Deposit
from daitss.workflows.steps import Step

_WAIT_SECONDS = 1


@plain_data
@dataclass(frozen=True)
class Predecessor:
    ieid: str = ""
    """Empty if the deposit is to be a package of its own."""
    first_id: int = 0
    errors: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()


def gives_way(job: JobContext[DepositJournal], deposit: Deposit) -> bool:
    """Hand the job back if what it follows may still be on its way, as when both were dropped together."""
    follows = deposit.submission.follows
    if not follows or follows.ieid or deposit.submission.errors or job.workspace.has("predecessor"):
        return False
    with job.archive.transaction() as session:
        ahead = updates.deposit_ahead(session, job.record, follows.identifiers, Step.PREPROCESS)
        if ahead and ahead.state != job_queue.JobState.HELD:
            job_queue.release(session, job.record, _WAIT_SECONDS)
            return True
    if ahead:
        raise Held(
            "predecessor-held",
            f"It is marked {follows.status}, and follows {ahead.ieid}, which is held. Deal with that first.",
        )
    return False


def predecessor_of(job: JobContext[DepositJournal], deposit: Deposit) -> Predecessor:
    """Decided once, so that every try numbers the files alike."""
    if not (follows := deposit.submission.follows):
        return Predecessor()

    def decide() -> Predecessor:
        account = deposit.agreement.account
        with job.archive.transaction() as session:
            found = (
                _named(session, account, follows)
                if follows.ieid
                else _marked(session, account, follows, job.record.id)
            )
            if not found.ieid:
                return found
            updates.enter(session, job.ieid, job.record.id)
            count = sum(1 for _ in deposit.files)
            return replace(found, first_id=updates.reserve_ids(session, job.ieid, found.ieid, count))

    return job.workspace.once("predecessor", decide)


def _named(session: Session, account: str, follows: Succession) -> Predecessor:
    holding = packages.find(session, follows.ieid)
    if holding and holding.account == account and holding.state is State.ARCHIVED:
        return Predecessor(holding.ieid)
    message = (
        f"It is to update {follows.ieid}, but {account or 'its account'} has no such archived package. "
        "Check the IEID, or send it as a new package."
    )
    return Predecessor(errors=(Problem("update-impossible", message),))


def _marked(session: Session, account: str, follows: Succession, job: int) -> Predecessor:
    """It is never rejected for this, nor does the archive guess: it is then kept as a package of its own."""
    why = "it gives no identifier, such as an OBJID, by which to find an earlier package"
    for identifier in follows.identifiers:
        known = updates.known_as(session, account, identifier)
        later = updates.sent_after(session, job, known)
        found = [ieid for ieid in known if ieid not in later] or known
        if len(found) == 1:
            return Predecessor(found[0])
        if found:
            why = f"several packages have the identifier {identifier} ({', '.join(found)})"
            break
        if follows.is_optional:
            return Predecessor()
        why = f"no archived package of {account} has the identifier {' or '.join(follows.identifiers)}"
    message = (
        f"It is marked {follows.status}, but {why}. It is kept as a package of its own, and no other is "
        "changed. To update one, send it again with that package's IEID as its OBJID, or use --update."
    )
    return Predecessor(warnings=(Problem("replaces-nothing", message),))


def following(deposit: Deposit, predecessor: Predecessor) -> Deposit:
    """The deposit with what the search found, and with its files numbered after the predecessor's."""
    submission, first = deposit.submission, predecessor.first_id
    told = replace(
        submission,
        errors=(*submission.errors, *predecessor.errors),
        warnings=(*submission.warnings, *predecessor.warnings),
    )
    if not first:
        return replace(deposit, submission=told)
    return replace(
        deposit,
        submission=told,
        files=CompactList.of((str(int(id) + first), file) for id, file in deposit.files),
        elsewhere={str(int(id) + first): path for id, path in deposit.elsewhere.items()},
    )
