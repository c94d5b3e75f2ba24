"""The scheduler's duty of making the access copies that have been asked for, with a thread for each lane."""

import logging
import threading
import time
from collections.abc import Sequence

from daitss.archive import Archive
from daitss.catalog.holdings import access_copies
from daitss.catalog.holdings.access_copies import Entry
from daitss.isolation import Bounds, Sandbox
from daitss.model import DaitssError

from . import cache, making
from .parts import Lane

# Thumbnails share one reading of the inventory and one child, which cost more than most of them do.
_AT_ONCE = {Lane.THUMBNAILS: 16, Lane.QUICK: 1, Lane.SLOW: 1}
_TIDY_SECONDS = 3600
_log = logging.getLogger("daitss")


def _next_in(archive: Archive, lane: Lane) -> Sequence[Entry]:
    with archive.transaction() as session:
        return access_copies.next_in(session, lane, _AT_ONCE[lane])


def _forget_failures(archive: Archive) -> None:
    """What failed under other settings may succeed under these."""
    with archive.transaction() as session:
        access_copies.remove_failed(session)


def _tidy(archive: Archive) -> None:
    try:
        cache.tidy(archive)
    except (DaitssError, OSError) as trouble:
        _log.warning("the access copies could not be tidied: %s", trouble)


class _Maker(threading.Thread):
    """Works until its lane is empty."""

    def __init__(self, archive: Archive, lane: Lane) -> None:
        super().__init__(name=f"access copies: {lane}", daemon=True)
        self.archive, self._lane = archive, lane
        self._sandbox = Sandbox(Bounds.of(archive.config))
        self._in_hand: Sequence[Entry] = ()
        self._is_stopped = False

    def run(self) -> None:
        try:
            with self._sandbox:
                while not self._is_stopped and (entries := _next_in(self.archive, self._lane)):
                    self._in_hand, archive = entries, self.archive
                    making.make(archive, self._sandbox, entries)
                    self._in_hand = ()
                    if archive.settings != self.archive.settings:
                        _forget_failures(self.archive)
        except DaitssError as trouble:
            _log.warning("%s: %s", self.name, trouble)

    def stop_if_unwanted(self) -> None:
        """After a withdrawal, say, there is no point in encoding a film to its end."""
        if entries := self._in_hand:
            with self.archive.transaction() as session:
                is_wanted = any(access_copies.by_token(session, each.token) for each in entries)
            if not is_wanted and entries is self._in_hand:
                self._is_stopped = True
                self._sandbox.retire()


class Lanes:
    """Only the scheduler that holds the duty works in them, so an entry needs no lease.

    If its process dies, the entry is still there for the next. If two ever make one copy, the first wins.
    """

    def __init__(self) -> None:
        self._makers: dict[Lane, _Maker] = {}
        self._tidied: tuple[float, int] | None = None
        self._settings: object = None

    def attend(self, archive: Archive) -> None:
        # At the start too, since they may have been changed while no scheduler ran.
        if archive.settings != self._settings:
            _forget_failures(archive)
            self._settings = archive.settings
        self._makers = {lane: maker for lane, maker in self._makers.items() if maker.is_alive()}
        for maker in self._makers.values():
            maker.archive = archive
            maker.stop_if_unwanted()
        with archive.transaction() as session:
            busy = access_copies.busy_lanes(session)
        for lane in set(map(Lane, busy)).difference(self._makers):
            self._makers[lane] = _Maker(archive, lane)
            self._makers[lane].start()
        # At the start, every hour, and when the limit is changed.
        if (now := (time.monotonic() // _TIDY_SECONDS, archive.settings.viewing.cache_bytes)) != self._tidied:
            self._tidied = now
            threading.Thread(target=_tidy, args=[archive], name="access copies: tidy", daemon=True).start()
