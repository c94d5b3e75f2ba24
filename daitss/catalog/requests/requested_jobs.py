"""The jobs that people have requested on archived packages, whether finished or not."""

from collections.abc import Collection

from sqlalchemy import or_, select

from daitss.catalog.connection import Session
from daitss.catalog.jobs.job_queue import COLUMNS, Job
from daitss.catalog.tables import jobs


def latest(session: Session, accounts: Collection[str] | None, ieid: str, most: int) -> list[Job]:
    """DIPs and corrections: the unfinished ones, then the rest, newest first.

    A collection's DIPs are listed as one order, and each only among its own package's requests.
    """
    table = jobs.c
    wanted = select(*COLUMNS).where(
        table.ieid == ieid if ieid else table.ieid.is_not(None) & ~table.journal.has_key("order"),
        ~table.background,
        table.queue == "dissemination",
        # A journal is stored without its defaults, so only a DIP's has `DisseminationJournal.deliver`, and
        # only a correction's has one of these others of `CorrectionJournal`. Released names never change.
        or_(
            *map(
                table.journal.has_key, ("deliver", "remove", "description", "settings", "edits", "collection")
            )
        ),
    )
    if accounts is not None:
        wanted = wanted.where(table.account.in_(accounts))
    ordered = wanted.order_by(table.finished.is_not(None), table.id.desc()).limit(most)
    return [Job(*row) for row in session.execute(ordered)]
