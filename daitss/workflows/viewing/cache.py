"""The folders of access copies: how one enters the cache, and the ways in which it leaves.

A folder enters or leaves only under `access_copies.lock`, with its row. A withdrawal takes that lock in the
transaction that records it. So a copy that is being made just then either enters before, and is removed with
the others, or comes after, and finds that it is no longer wanted.

A crash can leave a row without its folder, which is made again when it is missed, or a folder without its
row, which `tidy` removes.
"""

from collections.abc import Callable, Collection
from datetime import timedelta
from pathlib import Path

from daitss import disk
from daitss.archive import Archive
from daitss.catalog import accounts
from daitss.catalog.connection import Session
from daitss.catalog.holdings import access_copies, packages
from daitss.catalog.holdings.access_copies import Entry
from daitss.catalog.holdings.packages import Holding
from daitss.jobs import scratch
from daitss.model import State

from .parts import THUMBNAIL, pages_in

BLOCK = 4096
"""What an entry counts for beside its files, so that the cache's limit bounds their number too."""


def _top(archive: Archive) -> Path:
    return archive.home.work / "access-copies"


def folder_of(archive: Archive, entry: Entry) -> Path:
    """Its files are named 0, 1 and so on."""
    return _top(archive) / entry.key.ieid / entry.token


def is_whole(archive: Archive, entry: Entry) -> bool:
    """Whether a ready copy still has its files. Someone may have deleted them to make room."""
    count = 1 if entry.key.part == THUMBNAIL else len(pages_in(entry.key.part, entry.pages))
    return all((folder_of(archive, entry) / str(number)).exists() for number in range(count))


def scratch_prefix(ieid: str) -> str:
    return f"{ieid}.viewing"


def viewable(session: Session, ieid: str) -> Holding | None:
    """The package, if the cache may hold copies of it."""
    holding = packages.find(session, ieid)
    account = holding and holding.state is State.ARCHIVED and accounts.find(session, holding.account)
    return holding if account and account.policy.access_copies else None


def add(
    archive: Archive, entry: Entry, made: Path, pages: int, note: str, is_current: Callable[[Session], bool]
) -> None:
    """Move in the folder `made`, if its copy is still wanted and `is_current`, and make room for it."""
    size = BLOCK + sum(path.stat().st_size for path in made.iterdir())
    if size > archive.settings.viewing.cache_bytes:
        reason = "Its copy is larger than the whole cache. An operator can raise viewing.cache_megabytes."
        fail(archive, entry, reason, timedelta(minutes=10))
        return
    # After a power cut, a row must not vouch for files that never reached the disk.
    disk.sync_trees([made])
    with archive.transaction() as session:
        access_copies.lock(session)
        if not is_current(session):
            access_copies.remove(session, [entry.token])
        elif access_copies.finish(session, entry.token, size, pages, note, None):
            disk.remove(place := folder_of(archive, entry))
            place.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            made.rename(place)
            _keep_within_limit(archive, session)


def fail(archive: Archive, entry: Entry, reason: str, retry: timedelta) -> None:
    """Remember why, so that it is not tried again at every visit."""
    with archive.transaction() as session:
        access_copies.finish(session, entry.token, BLOCK, 0, reason, retry)


def _keep_within_limit(archive: Archive, session: Session) -> None:
    for ieid, token in access_copies.remove_beyond(session, archive.settings.viewing.cache_bytes):
        disk.remove(_top(archive) / ieid / token)


def forget(archive: Archive, session: Session, ieid: str) -> None:
    """Remove a package's copies, and the files of any that is being made."""
    access_copies.lock(session)
    access_copies.remove_package(session, ieid)
    for folder in (
        _top(archive) / ieid,
        *archive.home.work.glob(f"{scratch_prefix(ieid)}.*{scratch.SUFFIX}"),
    ):
        disk.remove(folder)


def clear(archive: Archive, codes: Collection[str] | None = None) -> None:
    """Remove the copies of these accounts, or of all."""
    with archive.transaction() as session:
        ieids = set(access_copies.packages_of(session, codes))
    # One package at a time, so that no withdrawal waits long for the lock.
    for ieid in ieids.union(_on_disk(archive) if codes is None else ()):
        with archive.transaction() as session:
            forget(archive, session, ieid)


def tidy(archive: Archive) -> None:
    """Remove what a crash, a restore or a rebuild has left, and meet a limit that has been lowered."""
    with archive.transaction() as session:
        access_copies.lock(session)
        _keep_within_limit(archive, session)
        ieids = {*access_copies.packages_of(session), *_on_disk(archive)}
    for ieid in ieids:
        with archive.transaction() as session:
            access_copies.lock(session)
            if not viewable(session, ieid):
                forget(archive, session, ieid)
                continue
            known, own = set(access_copies.tokens_of(session, ieid)), _top(archive) / ieid
            for folder in own.glob("*") if known else [own]:
                if folder.name not in known:
                    disk.remove(folder)


def _on_disk(archive: Archive) -> list[str]:
    return [folder.name for folder in _top(archive).glob("E*")]
