"""Takes packages from the drop folders once they have stopped changing.

It looks rather than waits to be told, because network filesystems send no change notifications.
"""

import logging
import os
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from itertools import chain, count, zip_longest
from pathlib import Path
from typing import TypeVar

from daitss import disk
from daitss.archive import Archive
from daitss.catalog import accounts
from daitss.catalog.accounts import Account
from daitss.catalog.deposits.blocked_drops import BlockedDrop
from daitss.isolation import Bounds, Sandbox, SandboxFailed, within_memory
from daitss.model import Problem, Unavailable
from daitss.model.arrival import Arrival
from daitss.preloading import preload_readers
from daitss.sip import sidecars
from daitss.sip.checksum_sources.outside import absent_from
from daitss.sip.journals.parts import deliveries_among, may_lack_a_part
from daitss.sip.package_root import package_name
from daitss.sip.upload_state import fingerprint, is_temporary, looks_unfinished
from daitss.workflows.preprocessing import blocked_drops, intake

T = TypeVar("T")
_TAKEN_AT_ONCE = 50
# What a look into one drop may cost. A drop that needs more gets the longer wait.
_LOOK_SECONDS = 20
_LOOK_BYTES = 1 << 30
_log = logging.getLogger("daitss")


@dataclass(frozen=True)
class _Drop:
    path: Path
    account: Account
    sidecars: list[Path]
    arriving: list[Path]
    """The uploads that may yet become its sidecars or, for a lone sidecar, its package."""
    lists: list[Path]
    """The lists of checksums beside it that name it, and may name other drops too."""
    delivery: str = ""
    """If it is one of several archives that a publisher sent as one, their name. `parts` are the others."""
    parts: tuple[Path, ...] = ()


@dataclass
class _Sighting:
    fingerprint: Hashable
    since: float
    unfinished: bool | None = None
    obstacle: str = ""
    next_try: float = 0


class Watcher:
    def __init__(self) -> None:
        self._seen: dict[Path, _Sighting] = {}
        self._used_lists: dict[tuple[Path, Hashable], set[str]] = {}
        """For each shared list as it then was, the names of the drops that were taken with a copy of it."""
        self._recorded: set[BlockedDrop] | None = None
        self._sandbox: Sandbox | None = None

    def look(self, archive: Archive) -> None:
        with archive.transaction() as session:
            owners = {account.code.casefold(): account for account in accounts.every(session)}
        by_account, blocked = [], set()
        for folder in archive.home.incoming.glob("*"):
            if not (account := owners.get(folder.name.casefold())):
                continue  # `doctor` tells of it.
            try:
                by_account.append(list(_drops(folder, account)))
            except OSError as error:
                reason = f"The archive cannot list it: {error.strerror}. Let the archive's user read it."
                blocked.add(blocked_drops.blocked(archive, folder, account.code, reason))
        # Each account gets a few at a time, so that one's thousand packages do not delay another's one.
        drops = [drop for drop in chain.from_iterable(zip_longest(*by_account)) if drop]
        self._seen = {drop.path: self._seen[drop.path] for drop in drops if drop.path in self._seen}
        taken = 0
        for drop in drops:
            has_room = taken < _TAKEN_AT_ONCE or drop.path not in self._seen
            if has_room and self._has_stopped_changing(archive, drop):
                taken += self._take(archive, drop)
        self._record(archive, drops, blocked)

    def _has_stopped_changing(self, archive: Archive, drop: _Drop) -> bool:
        state = tuple(map(fingerprint, (drop.path, *drop.parts, *drop.sidecars, *drop.arriving, *drop.lists)))
        sighting, watch = self._seen.get(drop.path), archive.settings.watch
        if sighting is None or sighting.fingerprint != state:
            self._seen[drop.path] = _Sighting(state, time.monotonic())
            return False
        still = time.monotonic() - sighting.since
        if still < watch.settle_seconds or time.monotonic() < sighting.next_try:
            return False
        if sighting.unfinished is None:
            sighting.unfinished = not os.path.islink(drop.path) and (
                _awaits_sidecar(drop)
                or may_lack_a_part([drop.path, *drop.parts], drop.account.policy.profile)
                or any(self._looks_unfinished(archive, drop, each) for each in (drop.path, *drop.parts))
            )
        return not sighting.unfinished or still >= watch.incomplete_seconds

    def _looks_unfinished(self, archive: Archive, drop: _Drop, path: Path) -> bool:
        profile = drop.account.policy.profile
        arguments = (
            path.absolute(),
            archive.settings.limits,
            profile.plain_folders or profile.journal_articles,
        )
        try:
            look = within_memory, _LOOK_BYTES, looks_unfinished
            return bool(self._look_into(archive, drop.path, *look, *arguments))
        except (SandboxFailed, MemoryError):
            return True
        except Exception:
            # The job reads it again, and is held with the reason. Here it must only stop no other drop.
            _log.exception("%s could not be looked into", drop.path)
            return True

    def _take(self, archive: Archive, drop: _Drop) -> bool:
        sighting = self._seen[drop.path]
        try:
            absent: tuple[Problem, ...] = ()
            is_list = sidecars.is_list(drop.path)
            came = self._used_lists.pop((drop.path, fingerprint(drop.path)), None) if is_list else None
            if came and not (absent := self._absent_from(archive, drop.path, came)):
                # All that it names has been taken, each with a copy, so it is no deposit of its own.
                drop.path.unlink()
                return False
            if not (obstacle := blocked_drops.obstacle(drop.path, archive.home.work)):
                arrival = Arrival(warnings=absent).to_json()
                path = _gathered(drop) if drop.parts else drop.path
                receipt = intake.Receipt(path.name, drop.account.code, arrival=arrival)
                ieid = intake.take(archive, path, receipt, () if drop.parts else drop.lists)
                for each in drop.lists:
                    names = (path.name for path in (drop.path, *drop.parts, *drop.sidecars))
                    self._used_lists.setdefault((each, fingerprint(each)), set()).update(names)
                _log.info("took %s", drop.path, extra={"ieid": ieid})
                del self._seen[drop.path]
                return True
        except OSError as error:
            if not os.path.lexists(drop.path):
                return False  # Its sender took it back.
            obstacle = f"The archive cannot move it: {error.strerror}. It is taken once that is mended."
        if not sighting.obstacle:
            _log.warning("%s cannot be taken yet: %s", drop.path, obstacle)
        # The mending may be to the drop folder or to work/, which changes nothing in the drop.
        sighting.obstacle, sighting.next_try = (
            obstacle,
            time.monotonic() + archive.settings.watch.settle_seconds,
        )
        return False

    def _absent_from(self, archive: Archive, shared: Path, came: set[str]) -> tuple[Problem, ...]:
        try:
            return self._look_into(archive, shared, absent_from, shared.absolute(), came)
        except (SandboxFailed, Unavailable):
            return (Problem("checksum-unverified", "It could not be read. Send it again.", shared.name),)

    def _look_into(self, archive: Archive, drop: Path, function: Callable[..., T], *args: object) -> T:
        """A drop is a stranger's, so it is read by a child that sees only that account's drop folder."""
        self._sandbox = self._sandbox or Sandbox(Bounds.of(archive.config), preload_readers)
        return self._sandbox.call(function, *args, seconds=_LOOK_SECONDS, reads=[drop.absolute().parent])

    def _record(self, archive: Archive, drops: list[_Drop], blocked: set[BlockedDrop]) -> None:
        """A drop that is still being waited for keeps what was last said of it."""
        undecided = set()
        for drop in drops:
            if sighting := self._seen.get(drop.path):
                found = blocked_drops.blocked(archive, drop.path, drop.account.code, sighting.obstacle)
                blocked |= {found} if found.reason else set()
                undecided |= set() if found.reason else {found.path}
        if self._recorded is None:
            self._recorded = blocked_drops.recorded(archive)
        blocked |= {each for each in self._recorded if each.path in undecided}
        if blocked != self._recorded:
            blocked_drops.record(archive, blocked)
            self._recorded = blocked


def _drops(folder: Path, account: Account) -> Iterator[_Drop]:
    entries = [folder / name for name in os.listdir(folder)]
    uploads = sorted(path for path in entries if is_temporary(path.name))
    groups = sidecars.grouped(set(entries).difference(uploads))
    shared = sidecars.shared_lists(groups)
    packages = [path for path in groups if path not in shared]
    deliveries = deliveries_among(packages, account.policy.profile)
    further_parts = {part for _, parts in deliveries.values() for part in parts[1:]}
    for path in (path for path in packages if path not in further_parts):
        name, parts = deliveries.get(path, ("", [path]))
        stem = f"{package_name(path)}." if uploads and not (name or _is_lone_sidecar(path)) else ""
        arriving = [each for each in uploads if each.name.lstrip(".").startswith(stem)]
        beside = [sidecar for part in parts for sidecar in groups[part]]
        lists = [each for each in shared if any(part in shared[each] for part in parts)]
        yield _Drop(path, account, beside, arriving, lists, name, tuple(parts[1:]))


def _gathered(drop: _Drop) -> Path:
    """A folder of the delivery's archives. If this is cut short, that folder is a drop like any other."""
    names = (f"{drop.delivery}-{number}" if number > 1 else drop.delivery for number in count(1))
    folder = next(path for name in names if not os.path.lexists(path := drop.path.with_name(name)))
    folder.mkdir()
    for path in (*drop.sidecars, drop.path, *drop.parts):
        path.rename(folder / path.name)
    for path in drop.lists:
        disk.copy(path, folder / path.name)
    return folder


def _is_lone_sidecar(path: Path) -> bool:
    return sidecars.is_signature(path) or sidecars.is_list(path)


def _awaits_sidecar(drop: _Drop) -> bool:
    try:
        if (
            _is_lone_sidecar(drop.path)
            or drop.arriving
            or any(not path.stat().st_size for path in drop.sidecars)
        ):
            return True
        return drop.account.policy.require_signature and not sidecars.seems_signed(drop.path)
    except OSError:
        return True
