"""Which legal holds stand on a package. Whatever deletes asks here first."""

from datetime import datetime

from daitss.catalog.connection import Session
from daitss.catalog.holdings import retention
from daitss.catalog.jobs import job_queue
from daitss.model import LegalHold, Refused
from daitss.workflows.journals import RightsJournal
from daitss.workflows.steps import Step


class OnHold(Refused):
    """A legal hold forbids it."""

    def __init__(self, ieid: str, hold: LegalHold) -> None:
        super().__init__(
            f"{ieid} is under a legal hold, so nothing of it may be deleted or removed. {hold.by} placed it "
            f'on {hold.time:%Y-%m-%d}, with the reason "{hold.note}". Ask again once it has been released.'
        )


def standing(session: Session, ieid: str) -> list[LegalHold]:
    """The oldest first. A hold counts from the moment that it is asked for, though a store may be down.

    It counts until its release has been stored. The jobs are read first, so that a hold whose version is
    committed between the two queries is seen twice rather than never.
    """
    journals = map(RightsJournal.of, job_queue.unfinished(session, ieid=ieid, steps=[Step.RIGHTS]))
    asked = [
        LegalHold(datetime.fromisoformat(one.placed), one.by, one.note) for one in journals if one.placed
    ]
    return sorted({*asked, *retention.holds_on(session, ieid)}, key=lambda hold: hold.time)


def require_none(session: Session, ieid: str) -> None:
    if holds := standing(session, ieid):
        raise OnHold(ieid, holds[0])
