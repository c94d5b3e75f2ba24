"""Legal holds, which forbid deletion, and retention dates, which bring a package up for review."""

from datetime import date

from daitss.access.actor import Actor, NotFound, Right
from daitss.access.holdings.package_lookup import archived_holding
from daitss.catalog.connection import Session
from daitss.catalog.holdings import retention
from daitss.catalog.holdings.retention import Kept
from daitss.catalog.jobs import job_queue
from daitss.catalog.requests import withdrawals
from daitss.catalog.requests.withdrawals import RequestState
from daitss.jobs.job_context import workspace_of
from daitss.model import LegalHold, Refused, UsageError
from daitss.model.provenance import now
from daitss.workflows.journals import RightsJournal
from daitss.workflows.rights import holds
from daitss.workflows.withdrawal.consent import list_of_doomed

from .statements import checked_note, hold_record, submit_change


def place_hold(actor: Actor, ieid: str, note: str) -> int:
    """It stands as soon as this returns. Returns the id of the job that stores it."""
    if not note.strip():
        raise UsageError("A legal hold needs a note that says why, such as the case that it is for.")
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.WITHDRAW)
        _stop_withdrawal(actor, session, holding.ieid)
        # It may have been carried out while its request was being waited for.
        archived_holding(actor, session, ieid, Right.WITHDRAW)
        journal = RightsJournal(by=actor.person.email, placed=now().isoformat(), note=checked_note(note))
        return submit_change(actor, session, holding, "place legal hold", journal)


def _stop_withdrawal(actor: Actor, session: Session, ieid: str) -> None:
    """One that is approved and has not started needs its approval again. One that has will see the hold."""
    request = withdrawals.find(session, ieid)
    if not (request and request.job and request.state == RequestState.APPROVED):
        return
    if job_queue.cancel(session, request.job):
        withdrawals.revoke_approval(session, request.id)
        actor.log(session, "revoke approval", request.account, ieid, request.id)
        return
    for job in job_queue.by_id(session, [request.job]):
        if not request.files and list_of_doomed(workspace_of(actor.archive.home, job)).exists():
            raise Refused(
                f"It is too late for a hold: the withdrawal {request.id} has begun to delete {ieid}. "
                "Tell an operator at once."
            )


def release_hold(actor: Actor, ieid: str, note: str, number: int | None = None) -> int:
    """Release one hold, by its place among those that stand. It counts until the job has stored that."""
    if not note.strip():
        raise UsageError("The release of a legal hold needs a note that says why.")
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.WITHDRAW)
        hold = _chosen(holding.ieid, holds.standing(session, holding.ieid), number, actor.person.email)
        journal = RightsJournal(
            by=actor.person.email, released=hold.time.isoformat(), note=checked_note(note)
        )
        return submit_change(actor, session, holding, "release legal hold", journal)


def _chosen(ieid: str, standing: list[LegalHold], number: int | None, by: str) -> LegalHold:
    """Holds are placed for different cases, so none is released merely because another is."""
    if not standing:
        raise Refused(f"No legal hold stands on {ieid}, so there is none to release.")
    if number is not None:
        if not 1 <= number <= len(standing):
            raise NotFound(f"{ieid} has no hold {number}. Check it against the package's holds.")
        return standing[number - 1]
    meant = standing if len(standing) == 1 else [hold for hold in standing if hold.by == by]
    if len(meant) != 1:
        listed = "; ".join(f'{place}, by {one.by}, "{one.note}"' for place, one in enumerate(standing, 1))
        raise UsageError(f"Several holds stand on {ieid}: {listed}. Say which to release, by its number.")
    return meant[0]


def set_retention(actor: Actor, ieid: str, day: date | None, note: str = "") -> int:
    """With None the package has no retention date. Returns the job's id."""
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.DEPOSIT)
        until = day.isoformat() if day else ""
        journal = RightsJournal(by=actor.person.email, retain_until=until, note=checked_note(note))
        return submit_change(actor, session, holding, "set retention date", journal)


def list_on_hold(actor: Actor, most: int | None = None) -> list[Kept]:
    with actor.archive.transaction() as session:
        return retention.on_hold(session, actor.accounts(), most)


def list_due(actor: Actor, most: int | None = None) -> list[Kept]:
    with actor.archive.transaction() as session:
        return retention.due(session, actor.accounts(), most)


def count_due(actor: Actor) -> int:
    with actor.archive.transaction() as session:
        return retention.count_due(session, actor.accounts())


def kept_record(kept: Kept) -> dict[str, object]:
    return {**kept._asdict(), "holds": [hold_record(*each) for each in enumerate(kept.holds, 1)]}
