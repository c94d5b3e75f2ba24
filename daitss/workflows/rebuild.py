"""Restores the catalog of holdings from the stores, one package at a time."""

import tempfile
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from ..aip.reading import read_descriptor
from ..catalog import accounts, events, fixity, marks, packages, turns, withdrawals
from ..catalog.connection import CatalogDown, Session, take_turn
from ..catalog.packages import Holding
from ..catalog.withdrawals import RequestState
from ..model import DaitssError, Event, Package, Refused, Unavailable
from ..model.package import DESCRIPTOR
from ..storage.values import StoredObject
from . import event_log
from .archive import Archive
from .intake import IEID


class Result(StrEnum):
    RESTORED = "restored"
    UNCHANGED = "unchanged"
    BUSY = "busy"
    """A job has the package, and records it when it ends."""
    FAILED = "failed"


@dataclass(frozen=True)
class Rebuilt:
    subject: str
    """An object's id, or the name of a store that could not be listed."""
    result: Result
    reason: str = ""


def lost_catalog_warning(archive: Archive) -> str | None:
    """What to tell the operator if the stores hold packages that the catalog has lost."""
    with archive.transaction() as session:
        if marks.get(session, marks.RESTORING):
            return "A restore was cut short, so the catalog may be behind the stores. Run `daitss rebuild`."
        if fixity.any_package(session):
            return None
    for name in archive.stores.names:
        with suppress(DaitssError):
            if next(archive.stores.object_ids(name), None):
                # A first deposit enters the catalog before it is stored, and may have just done both.
                with archive.transaction() as session:
                    return None if fixity.any_package(session) else _lost(name)
    return None


def _lost(store: str) -> str:
    return (
        f"The catalog is empty, but the store {store} holds packages: the database was lost or replaced. "
        "Run `daitss restore` if there is a backup, or else `daitss rebuild`."
    )


def rebuild(archive: Archive, names: Sequence[str]) -> Generator[Rebuilt, None, bool]:
    """Take in every object of these online stores, changing none. Returns whether all could be listed."""
    listed: list[str] = []
    for name in names:
        try:
            for uri in archive.stores.object_ids(name):
                # Asking the earlier stores takes the place of a list of every package seen.
                if not archive.stores.any_has(uri, listed) and (done := _attempt(archive, uri, names)):
                    yield done
            listed.append(name)
        except CatalogDown:
            raise
        except Unavailable as error:
            yield Rebuilt(name, Result.FAILED, str(error))
    return len(listed) == len(names)


def _attempt(archive: Archive, uri: str, names: Sequence[str]) -> Rebuilt | None:
    ieid = uri[-16:] if IEID.fullmatch(uri[-16:]) else ""
    try:
        result = _rebuild_package(archive, uri, ieid, names)
    except CatalogDown:
        raise
    except DaitssError as error:
        return Rebuilt(uri, Result.FAILED, str(error))
    return Rebuilt(uri, result) if result else None


def _rebuild_package(archive: Archive, uri: str, ieid: str, names: Sequence[str]) -> Result | None:
    with archive.transaction() as session:
        since, known = turns.clock(session), packages.find(session, ieid)
        if ieid and turns.begun(session, ieid):
            return Result.BUSY
    held = archive.stores.holders(uri, names)
    if not held:
        return None
    newest = max(map(_rank, held.values()))
    if known and known.version and (bool(known.withdrawal), known.version) >= newest:
        package, digest = None, known.inventory_sha256
    elif newest[1]:
        package, digest = _read_newest(archive, uri, held)
    elif ieid and (archive.home.work / ieid).exists():
        return Result.BUSY
    else:
        raise Refused("No store has a sound inventory of it. Put one back, or take its files out by hand.")
    later = event_log.gather(archive, uri, held)
    with archive.transaction() as session:
        take_turn(session, f"rebuild {ieid}")
        fixity.lock(session, ieid)
        if turns.disturbed(session, ieid, since) or packages.find(session, ieid) != known:
            return Result.BUSY
        if package:
            _record(archive, session, package, digest, held)
        _complete(archive, session, packages.get(session, ieid), held, later)
    return Result.RESTORED if package else Result.UNCHANGED


def _rank(stored: StoredObject) -> tuple[bool, int]:
    """A tombstone's object starts again at version 1, and still outranks every version of the package."""
    return stored.tombstone, stored.head


def _read_newest(archive: Archive, uri: str, held: Mapping[str, StoredObject]) -> tuple[Package, str]:
    """Where copies of the newest version differ, the most widely held that agrees with its descriptor."""
    newest = max(map(_rank, held.values()))
    votes = Counter(each.inventory_sha256 for each in held.values() if _rank(each) == newest)
    troubles = []
    for digest, _ in votes.most_common():
        try:
            package = _described(archive, uri, list(held), digest)
            if len(votes) > 1:
                _require_agreement(package, archive.stores.digests(uri, list(held), digest))
            return package, digest
        except DaitssError as error:
            troubles.append(error)
    raise troubles[0]


def _described(archive: Archive, uri: str, names: Sequence[str], digest: str) -> Package:
    with tempfile.TemporaryDirectory(prefix="daitss-") as folder:
        path = Path(folder, DESCRIPTOR)
        archive.stores.fetch(uri, names, digest, lambda name: path if name == DESCRIPTOR else None)
        package = read_descriptor(path) if path.exists() else None
    if package is None or package.uri != uri or not uri.endswith(package.ieid):
        raise Refused("It is not a package of a DAITSS archive. Move it out of the store.")
    return package


def _require_agreement(package: Package, digests: Mapping[str, str]) -> None:
    described = {file.logical_path: file.sha256 for file in package.stored_files}
    if described != {path: digest for path, digest in digests.items() if path != DESCRIPTOR}:
        raise Refused("Its inventories differ, and none agrees with its descriptor. Put a sound one back.")


def _record(
    archive: Archive, session: Session, package: Package, digest: str, held: Mapping[str, StoredObject]
) -> None:
    """Only the descriptor was read, so a copy's last full check is taken to be when it was first written."""
    agreement = package.agreement
    code = accounts.extend(session, agreement.account, filter(None, [agreement.project])).code
    written = package.modified if package.withdrawal else package.ingested
    checked: dict[str, datetime] = dict.fromkeys(held, written)
    checked |= {copy.store: copy.checked for copy in packages.copies_of(session, package.ieid)}
    packages.record(session, replace(package, agreement=replace(agreement, account=code)), digest, checked)
    if package.withdrawal and (request := withdrawals.find(session, package.ieid)):
        withdrawals.close(session, request.id, RequestState.DONE)


def _complete(
    archive: Archive,
    session: Session,
    holding: Holding,
    held: Mapping[str, StoredObject],
    later: Sequence[Event],
) -> None:
    """Add the copies, later events and folders that are lacking, and have the audit see to the rest."""
    ieid, gone = holding.ieid, holding.withdrawal
    for name in held:
        fixity.add_copy(session, ieid, name, holding.version, holding.time)
    # A stale copy's log tells of the files that a withdrawal removed.
    if later := [event for event in later if not gone or event.time > gone.time]:
        known = {event.id for event in events.of_package(session, ieid)}
        events.add(session, ieid, [event for event in later if event.id not in known])
    behind = any(each.inventory_sha256 != holding.inventory_sha256 for each in held.values())
    if behind or len(packages.copies_of(session, ieid)) < archive.settings.storage.copies:
        fixity.revisit_later(session, ieid, archive.settings.audit.period)
    for folder in (archive.home.incoming, archive.home.outgoing):
        (folder / holding.account).mkdir(parents=True, exist_ok=True)
