"""Tells an account when the retention dates of its packages have come. Nothing is deleted for that."""

import os
from itertools import groupby

from daitss.archive import Archive
from daitss.catalog import accounts
from daitss.catalog.holdings import retention
from daitss.jobs import outbox
from daitss.reports.packages import notice
from daitss.reports.wording import counted

_LEAD = (
    "The retention date of each of these packages has come. Nothing is deleted because of it. On a package's "
    "page in the console, under Rights, set a later date or remove the date. If the package is to go, ask "
    "for its withdrawal."
)


def tell_of_due(archive: Archive) -> None:
    """Once for each package and date, in one letter for each account."""
    with archive.transaction() as session:
        for code, due in groupby(retention.claim_untold(session), lambda each: each.account):
            rows = [(each.ieid, each.title or each.name, each.retain_until) for each in due]
            told = notice(
                f"{counted(len(rows), 'package')} of {code} to review",
                [_LEAD],
                (("IEID", "Package", "Retention date"), rows),
            )
            account = accounts.find(session, code)
            outbox.enqueue(
                archive, session, f"review.{os.urandom(8).hex()}", told, account.emails if account else ()
            )
