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
        yield ok(
            "search",
            f"Waiting to be indexed: {counted(backlog.waiting, 'package')}. Not read in full: "
            f"{counted(backlog.unread, 'file')}. `daitss index` does the work, and lists those files.",
        )
