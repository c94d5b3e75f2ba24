"""The parts in which a file's access copy is made and kept, and how one is asked for."""

import hashlib
import sys
from dataclasses import dataclass
from enum import StrEnum

from daitss.archive import Archive
from daitss.catalog.connection import Session
from daitss.catalog.holdings import file_index
from daitss.catalog.holdings.access_copies import Key
from daitss.catalog.holdings.packages import Holding
from daitss.model import FileRecord
from daitss.plugin import Medium, Viewer

from .viewers import viewer_for

THUMBNAIL = 0
"""The later parts are runs of pages, so that a glance at a long book does not draw all of it."""
PAGES_IN_A_RUN = 8
THUMBNAIL_SIDE = 240

_LARGE_FILE = 64 << 20
_TOO_LARGE_FOR_A_THUMBNAIL = 4 << 30
_LONG = {Medium.VIDEO: 60, Medium.SOUND: 1200}


class Lane(StrEnum):
    """Each makes one copy at a time, so a long film holds up no page, and viewing never takes many cores."""

    THUMBNAILS = "thumbnails"
    QUICK = "quick"
    SLOW = "slow"


def part_with(page: int) -> int:
    """Pages are counted from 1."""
    return (page - 1) // PAGES_IN_A_RUN + 1


def pages_in(part: int, count: int = sys.maxsize) -> range:
    """Their indexes, from 0, in a file of `count` pages."""
    return range((part - 1) * PAGES_IN_A_RUN, min(part * PAGES_IN_A_RUN, count))


def order_key(holding: Holding) -> Key:
    """The order of a package's pages is cached as if it were a copy of no file."""
    return Key(holding.ieid, "", 1, holding.inventory_sha256)


@dataclass(frozen=True)
class Showable:
    """A file, with the viewer that shows it."""

    ieid: str
    file: FileRecord
    viewer: type[Viewer]

    def key(self, part: int) -> Key:
        made_of = f"{self.file.sha256} {self.viewer.__module__} {self.viewer.__name__} {self.viewer.version}"
        return Key(self.ieid, self.file.id, part, hashlib.sha256(made_of.encode()).hexdigest()[:24])

    def lane(self, part: int) -> Lane:
        if self.file.size > _LARGE_FILE:
            return Lane.SLOW
        if part == THUMBNAIL:
            return Lane.THUMBNAILS
        return Lane.SLOW if self.playing_time > _LONG.get(self.viewer.medium, 0) else Lane.QUICK

    @property
    def has_thumbnail(self) -> bool:
        """Even a thumbnail needs the whole file read and verified."""
        return bool(self.viewer.thumbnail_type) and self.file.size < _TOO_LARGE_FOR_A_THUMBNAIL

    @property
    def playing_time(self) -> float:
        """In seconds. It is 0 if it does not play, or if nobody knows."""
        stated = (each.metadata.get("duration") for each in self.file.verdict.bitstreams)
        times = (each for each in stated if isinstance(each, int | float))
        return max(times, default=0) if self.viewer.medium in _LONG else 0


class Showing:
    """Says of each of a package's files how it is shown, or why it is not."""

    def __init__(self, archive: Archive, session: Session, ieid: str) -> None:
        self._archive, self._session, self._ieid = archive, session, ieid
        self._infected = file_index.infected_paths(session, ieid)

    def has_virus(self, file: FileRecord) -> bool:
        """A derivative is shunned with its source."""
        if not self._infected:
            return False
        sources = file_index.by_ids(self._session, self._ieid, [file.source]).values() if file.source else ()
        return any(each.path in self._infected for each in (file, *sources))

    def of(self, file: FileRecord) -> Showable | str:
        if self.has_virus(file):
            return "The scanner found a virus in this file, so the archive does not open it."
        if file.erased:
            return "This file was erased from every version."
        if file.superseded:
            return "This file is no longer in the package. Only an earlier version holds it."
        if not file.size:
            return "This file is empty."
        if viewer := viewer_for(file.verdict, self._archive.plans):
            return Showable(self._ieid, file, viewer)
        kind = file.verdict.purported or (file.verdict.format.puid and file.verdict.format.name)
        return (
            f"The archive has no viewer for {f'its format, {kind}' if kind else 'a file of unknown format'}."
        )
