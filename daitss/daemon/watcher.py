"""Takes packages from the drop folders once they have stopped changing.

It looks rather than waits to be told, because network filesystems send no change notifications.
"""

import logging
import time
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path

from ..catalog import accounts
from ..sip.arrival import fingerprint, is_temporary, looks_unfinished
from ..workflows import intake
from ..workflows.archive import Archive

_TAKEN_AT_ONCE = 50
_log = logging.getLogger("daitss")


@dataclass
class _Sighting:
    fingerprint: Hashable
    since: float
    unfinished: bool | None = None
    failed: bool = False


class Watcher:
    def __init__(self) -> None:
        self._seen: dict[Path, _Sighting] = {}

    def look(self, archive: Archive) -> None:
        with archive.transaction() as session:
            codes = {account.code.casefold(): account.code for account in accounts.every(session)}
        folders = [folder for folder in archive.home.incoming.glob("*") if folder.name.casefold() in codes]
        # The accounts take turns, so that one's thousand packages do not delay another's one.
        drops = [drop for drop in chain.from_iterable(zip_longest(*map(_drops, folders))) if drop]
        self._seen = {drop: self._seen[drop] for drop in drops if drop in self._seen}
        taken = 0
        for drop in drops:
            try:
                if (taken < _TAKEN_AT_ONCE or drop not in self._seen) and self._is_settled(archive, drop):
                    ieid = intake.take(archive, drop, codes[drop.parent.name.casefold()])
                    _log.info("took %s", drop, extra={"ieid": ieid})
                    del self._seen[drop]
                    taken += 1
            except OSError as error:
                if drop in self._seen and not self._seen[drop].failed:
                    self._seen[drop].failed = True
                    _log.warning("%s cannot be taken yet: %s", drop, error)

    def _is_settled(self, archive: Archive, drop: Path) -> bool:
        state, watch = fingerprint(drop), archive.settings.watch
        sighting = self._seen.get(drop)
        if sighting is None or sighting.fingerprint != state:
            self._seen[drop] = _Sighting(state, time.monotonic())
            return False
        still = time.monotonic() - sighting.since
        if still < watch.settle_seconds:
            return False
        if sighting.unfinished is None:
            sighting.unfinished = not drop.is_symlink() and looks_unfinished(drop, archive.settings.limits)
        return not sighting.unfinished or still >= watch.incomplete_seconds


def _drops(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if not is_temporary(path.name))
