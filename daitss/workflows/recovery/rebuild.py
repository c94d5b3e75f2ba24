"""Restores the catalog of holdings from the stores, one package at a time."""

import tempfile
from collections import Counter
from collections.abc import Collection, Generator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from daitss.aip.reading import read_descriptor
from daitss.archive import Archive
from daitss.catalog import accounts
from daitss.catalog.connection import CatalogDown, Session, advisory_lock
from daitss.catalog.holdings import events, packages
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.jobs import package_locks, shared_state
from daitss.catalog.requests import withdrawals
from daitss.catalog.requests.withdrawals import RequestState
from daitss.catalog.stores import fixity
from daitss.model import DaitssError, Event, EventType, Outcome, Package, Refused, Unavailable
from daitss.model.hierarchy import HIERARCHY_PREFIX, Unit, is_hierarchy
from daitss.model.package import DESCRIPTOR
from daitss.storage.values import StoredObject, Unrecoverable
from daitss.workflows.collections import placing, restoring
from daitss.workflows.preprocessing.intake import IEID

from . import event_log

_WITHOUT_DESCRIPTOR = (
    "Put a sound copy back in one store and run `daitss rebuild`, or restore a backup. Failing both, take "
    "its other files out of a store by hand, as the manual's page on storage shows, and deposit them again."
)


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
    is_hierarchy: bool = False
    """Whether it is an account's collections, and no package."""


def lost_catalog_warning(archive: Archive) -> str | None:
    """What to tell the operator if the stores hold packages that the catalog has lost."""
    with archive.transaction() as session:
        if shared_state.get(session, shared_state.RESTORING):
            return "A restore was cut short, so the catalog may be behind the stores. Run `daitss rebuild`."
        if fixity.any_package(session):
            return None
    for name in archive.stores.names:
        with suppress(DaitssError):
            if archive.stores.object_ids(name, 1):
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
    uris: dict[str, None] = {}
    whole = True
    for name in names:
        try:
            uris |= dict.fromkeys(archive.stores.object_ids(name))
        except Unavailable as error:
            whole = False
            yield Rebuilt(name, Result.FAILED, str(error))
        # The catalog may count a copy that the store no longer has, and a listing may omit one that it has.
        with archive.transaction() as session:
            uris |= dict.fromkeys(fixity.uris_in(session, name))
    # Hierarchies go first. A package's descriptor may have the collections above it as they no longer are.
    for uri in sorted(uris, key=lambda uri: not uri[-16:].startswith(HIERARCHY_PREFIX)):
        if done := _attempt(archive, uri, names):
            yield done
    return whole


def _attempt(archive: Archive, uri: str, names: Sequence[str]) -> Rebuilt | None:
    ieid = uri[-16:] if IEID.fullmatch(uri[-16:]) else ""
    try:
        result = _rebuild_package(archive, uri, ieid, names)
    except CatalogDown:
        raise
    except Unrecoverable as error:
        return Rebuilt(uri, Result.FAILED, f"{error.what_is_lost} {_WITHOUT_DESCRIPTOR}")
    except DaitssError as error:
        return Rebuilt(uri, Result.FAILED, str(error))
    if result and ieid.startswith(HIERARCHY_PREFIX):
        with archive.transaction() as session:
            holding = packages.find(session, ieid)
        return Rebuilt(uri, result, is_hierarchy=bool(holding and holding.is_hierarchy))
    return Rebuilt(uri, result) if result else None


def _rebuild_package(archive: Archive, uri: str, ieid: str, names: Sequence[str]) -> Result | None:
    with archive.transaction() as session:
        since, known = package_locks.clock(session), packages.find(session, ieid)
        if ieid and package_locks.holder(session, ieid):
            return Result.BUSY
    answers = archive.stores.holders(uri, names)
    if silent := [name for name in names if name not in answers]:
        raise Unavailable(f"{', '.join(silent)} went offline. Run `daitss rebuild` again once it is back.")
    held = {name: stored for name, stored in answers.items() if stored}
    newest = max(map(_rank, held.values()), default=(False, 0))
    if known and known.version and (bool(known.withdrawal), known.version) >= newest:
        package, digest = None, known.inventory_sha256
    elif not held:
        return None
    elif newest[1]:
        package, digest = read_newest(archive, uri, held)
    elif ieid and (archive.home.work / ieid).exists():
        return Result.BUSY
    else:
        raise Refused("No store has a sound inventory of it. Put one back, or take its files out by hand.")
    # Looking on tape for a log that is not there would recall the whole package.
    on_disk = [name for name in held if not archive.stores.is_tape(name)]
    served = any(held[name].inventory_sha256 == digest for name in on_disk)
    later = event_log.gather(archive, uri, on_disk if served else held)
    hierarchy = None
    if package and is_hierarchy(ieid, package.agreement.account):
        hierarchy = restoring.fetch_hierarchy(archive, package, list(held), digest)
    with archive.transaction() as session:
        advisory_lock(session, f"rebuild {ieid}")
        fixity.lock(session, ieid)
        if package_locks.was_used_since(session, ieid, since) or packages.find(session, ieid) != known:
            return Result.BUSY
        if package:
            _record(session, package, digest, held, hierarchy)
            # Damage that the lost catalog knew of must not look sound until the next routine audit.
            fixity.revisit_now(session, [package.ieid])
        _complete(archive, session, packages.get(session, ieid), held, later)
        left = _mark_missing(session, ieid, [name for name in answers if name not in held])
    if not left:
        raise Refused(
            "The catalog has it, but none of the stores does. If it is in a store that was added later, "
            "add that with `daitss store add`, and run `daitss rebuild`."
        )
    return Result.RESTORED if package else Result.UNCHANGED


def _mark_missing(session: Session, ieid: str, lacking: Collection[str]) -> bool:
    """Stop counting the copies that these stores do not have. Returns whether any other is left."""
    copies = packages.copies_of(session, ieid)
    if gone := [copy.store for copy in copies if copy.store in lacking and copy.damage != fixity.UNFILLED]:
        for name in gone:
            fixity.mark_unfilled(session, name, ieid)
        note = f"No copy is in {', '.join(gone)}."
        events.add(session, ieid, [Event(EventType.FIXITY_CHECK, Outcome.FAILURE, "Rebuild.", note)])
        fixity.revisit_now(session, [ieid])
    return any(copy.store not in lacking for copy in copies)


def _rank(stored: StoredObject) -> tuple[bool, int]:
    """A tombstone's object starts again at version 1, and still outranks every version of the package."""
    return stored.tombstone, stored.head


def read_newest(archive: Archive, uri: str, held: Mapping[str, StoredObject]) -> tuple[Package, str]:
    """Where copies of the newest version differ, the most widely held that agrees with its descriptor."""
    newest = max(map(_rank, held.values()), default=None)
    votes = Counter(each.inventory_sha256 for each in held.values() if _rank(each) == newest)
    troubles: list[DaitssError] = []
    for digest, _ in votes.most_common():
        try:
            package = _described(archive, uri, list(held), digest)
            if len(votes) > 1:
                _require_agreement(package, archive.stores.digests(uri, list(held), digest))
            return package, digest
        except DaitssError as error:
            troubles.append(error)
    raise troubles[0] if troubles else Unavailable(f"No store that is online holds {uri}.")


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
    session: Session,
    package: Package,
    digest: str,
    held: Mapping[str, StoredObject],
    hierarchy: Sequence[Unit] | None,
) -> None:
    """Only the descriptor was read, so a copy's last full check is taken to be when it was first written."""
    agreement = package.agreement
    # An account that lists no projects takes any, and gives its own code to a package that names none.
    known = accounts.find(session, agreement.account)
    takes_any = not known.projects if known else agreement.project == agreement.account
    projects = [agreement.project] if agreement.project and not takes_any else []
    code = accounts.extend(session, agreement.account, projects).code
    written = package.modified if package.withdrawal else package.ingested
    checked: dict[str, datetime] = dict.fromkeys(held, written)
    checked |= {copy.store: copy.checked for copy in packages.copies_of(session, package.ieid)}
    package = replace(package, agreement=replace(agreement, account=code))
    if hierarchy is not None:
        restoring.restore(session, package.ieid, code, hierarchy)
    packages.record(session, package, digest, checked)
    placing.settle(session, package)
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
    ieid = holding.ieid
    for name in held:
        fixity.add_copy(session, ieid, name, holding.version, holding.time)
    event_log.add_missing_events(session, holding, later)
    behind = any(each.inventory_sha256 != holding.inventory_sha256 for each in held.values())
    if behind or len(packages.copies_of(session, ieid)) < archive.settings.storage.copies:
        fixity.revisit_later(session, ieid, archive.settings.audit.period)
    for folder in (archive.home.incoming, archive.home.outgoing):
        (folder / holding.account).mkdir(parents=True, exist_ok=True)
