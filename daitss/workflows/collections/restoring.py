"""Takes a stored hierarchy back into the catalog, for a rebuild."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from daitss.aip.hierarchy import read_hierarchy
from daitss.archive import Archive
from daitss.catalog.collections import changes, contents, units
from daitss.catalog.connection import Session
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import shared_state
from daitss.model import Package
from daitss.model.hierarchy import Unit

from .changes import note_change
from .placing import settle


def fetch_hierarchy(archive: Archive, stored: Package, names: Sequence[str], digest: str) -> list[Unit]:
    with tempfile.TemporaryDirectory(prefix="daitss-") as folder:
        paths = {file.logical_path: Path(folder, f"{n}.jsonl") for n, file in enumerate(stored.stored_files)}
        archive.stores.fetch(stored.uri, names, digest, paths.get)
        return read_hierarchy(paths.values())


def restore(session: Session, ieid: str, account: str, stored: Sequence[Unit]) -> None:
    """Call before the version is recorded. What the stores say takes the place of what the catalog had.

    A collection that they lack stays only if it was made after the catalog was lost, and so cannot have been
    removed since. That a package is in it is no reason, as the catalog may be behind on that package too.
    """
    units.lock(session, account)
    known = packages.find(session, ieid)
    before = {unit.id: unit for unit in units.of_account(session, account)}
    extra = before.keys() - {unit.id for unit in stored}
    is_behind = (known and known.version) or shared_state.get(session, shared_state.RESTORING)
    kept = set() if is_behind else extra
    units.remove(session, account, extra - kept)
    units.save(session, account, [unit for unit in stored if unit != before.get(unit.id)])
    changes.forget(session, changes.unstored(session, account))
    if kept:
        note_change(session, account, "", "Kept the collections that only the catalog had.")


def settle_strays(session: Session) -> None:
    """Call when the packages too are up to date. One may still be in a collection that no store has."""
    for ieid in contents.strays(session):
        settle(session, packages.whole(session, ieid))
