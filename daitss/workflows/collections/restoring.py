"""Takes a stored hierarchy back into the catalog, for a rebuild."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from daitss.aip.hierarchy import read_hierarchy
from daitss.archive import Archive
from daitss.catalog.collections import changes, contents, units
from daitss.catalog.connection import Session
from daitss.catalog.holdings import packages
from daitss.model import Package
from daitss.model.hierarchy import Unit

from .changes import note_change


def fetch_hierarchy(archive: Archive, stored: Package, names: Sequence[str], digest: str) -> list[Unit]:
    with tempfile.TemporaryDirectory(prefix="daitss-") as folder:
        paths = {file.logical_path: Path(folder, f"{n}.jsonl") for n, file in enumerate(stored.stored_files)}
        archive.stores.fetch(stored.uri, names, digest, paths.get)
        return read_hierarchy(paths.values())


def restore(session: Session, ieid: str, account: str, stored: Sequence[Unit]) -> None:
    """Call before the version is recorded. What the stores say takes the place of what the catalog had.

    A collection that they lack stays if it holds a package, or if the catalog never knew of a stored
    hierarchy: it was then made after the catalog was lost, and cannot have been removed since.
    """
    units.lock(session, account)
    known, before = (
        packages.find(session, ieid),
        {unit.id: unit for unit in units.of_account(session, account)},
    )
    extra = before.keys() - {unit.id for unit in stored}
    kept = set() if known and known.version else set(extra)
    for id in contents.directly_in(session, account, extra):
        while id in extra and id not in kept:
            kept.add(id)
            id = before[id].parent
    units.remove(session, account, extra - kept)
    units.save(session, account, [unit for unit in stored if unit != before.get(unit.id)])
    changes.forget(session, changes.unstored(session, account))
    if kept:
        note_change(session, account, "", "Kept the collections that only the catalog had.")
