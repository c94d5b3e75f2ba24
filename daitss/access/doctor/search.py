"""Whether searches find all that they should."""

from collections.abc import Iterator

from daitss.access.actor import Actor
from daitss.access.holdings import search
from daitss.catalog.holdings.search import Selection
from daitss.reports.wording import counted

from . import Diagnosis, ok


def examine(actor: Actor) -> Iterator[Diagnosis]:
    """Neither is a fault: the index is a cache, and most archives hold scans that have no text."""
    backlog = search.backlog_of(actor, Selection())
    if backlog.waiting or backlog.unread:
        waiting = f"Waiting to be indexed: {counted(backlog.waiting, 'package')}. " * bool(backlog.waiting)
        unread = f"Not read in full: {counted(backlog.unread, 'file')}. " * bool(backlog.unread)
        yield ok("search", f"{waiting}{unread}`daitss index` does what is left, and lists what it cannot.")
