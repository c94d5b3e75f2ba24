"""Paging through the log of who did what. `reports` exports it."""

from ..catalog import activity
from ..catalog.activity import Act
from ..catalog.search import Selection
from .door import Door, Forbidden, Right
from .holdings import narrowed
from .reports import Scope


def page_of_activity(door: Door, scope: Scope, start: int, most: int) -> list[Act]:
    """Newest first, for the accounts where the person has the right to reports."""
    if door.accounts(Right.REPORT) == []:
        raise Forbidden("The activity log is for those with the right to reports. An operator can grant it.")
    asked = Selection([scope.account] if scope.account else None)
    with door.archive.transaction() as session:
        accounts = narrowed(door, session, asked, Right.REPORT).accounts
        return list(activity.listed(session, accounts, scope.person, *scope.period(), start, most))
