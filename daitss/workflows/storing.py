"""Moves a version between work/ and the stores, in the order that "archived" promises."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..aip.reading import read_descriptor
from ..aip.writing import write_descriptor
from ..catalog import events, packages
from ..catalog.packages import Holding
from ..examine.fixity import verify
from ..model import Origin, Refused, Role, State, Unavailable, unescape_name
from ..model.package import DESCRIPTOR
from ..model.provenance import now
from ..model.submission import SubmittedFile
from ..storage.values import Entry, Version
from .archive import Archive
from .draft import Draft
from .steps import Step
from .task import Task

_SEAL = "sealed"


def sealed(task: Task) -> Draft | None:
    """The version that an earlier try settled on. All tries write the same bytes, so none undoes another."""
    return task.workspace.load(_SEAL)[0] if task.workspace.has(_SEAL) else None


def seal(task: Task, draft: Draft) -> tuple[Draft, Entry]:
    def describe() -> tuple[Draft, Entry]:
        path = task.workspace.scratch("descriptor") / DESCRIPTOR
        write_descriptor(draft.package, path)
        found = verify(SubmittedFile(DESCRIPTOR, path, path.stat().st_size))
        return draft, Entry(DESCRIPTOR, found.sha256, found.md5, found.size, path)

    return task.workspace.once(_SEAL, describe)


def store(task: Task, draft: Draft, message: str, then: Step) -> Draft:
    """Write every copy, make it durable, read it back, and only then commit to the catalog."""
    draft, descriptor = seal(task, draft)
    package = draft.package
    with task.archive.transaction() as session:
        previous = packages.get(session, task.ieid).inventory_sha256 or None
    names = _destinations(task, package.uri, package.version)
    entries = [descriptor, *_entries(draft, present=task.job.step != Step.DESCRIBE)]
    version = Version(package.uri, package.version, package.modified, message, entries)
    copies = task.archive.stores.write(version, names, previous, task.guard)
    with task.advancing(then, writing=None) as session:
        packages.record(session, package, copies[0].inventory_sha256, {copy.store: now() for copy in copies})
    task.log.info("stored version %d in %s", package.version, ", ".join(names))
    return draft


def _entries(draft: Draft, present: bool) -> Iterable[Entry]:
    for file in draft.package.stored_files:
        yield Entry(
            file.logical_path, file.sha256, file.md5, file.size, draft.locate(file) if present else None
        )


def _destinations(task: Task, uri: str, number: int) -> list[str]:
    """The stores to write to, journalled first so that an unfinished version can always be removed."""
    archive, stores = task.archive, task.archive.stores
    begun = (task.journal.get("writing") or {}).get("stores", [])
    holding = [name for name in (*holders(archive, task.ieid), *begun) if name in stores.names]
    names = list(dict.fromkeys(holding))
    if len(names) < archive.settings.storage.copies:
        names = list(dict.fromkeys((*names, *stores.choose(uri))))[: archive.settings.storage.copies]
    task.advance(Step(task.job.step), writing={"uri": uri, "version": number, "stores": names})
    return names


def holders(archive: Archive, ieid: str) -> list[str]:
    """The configured stores that hold a copy."""
    with archive.transaction() as session:
        return [
            copy.store for copy in packages.copies_of(session, ieid) if copy.store in archive.settings.stores
        ]


def archived(task: Task) -> Holding:
    with task.archive.transaction() as session:
        holding = packages.get(session, task.ieid)
    if holding.state is not State.ARCHIVED:
        raise Refused(f"{task.ieid} is {holding.state}, so nothing more can be done with it.")
    return holding


def fetch(task: Task, holding: Holding, content: bool = True) -> Draft:
    """The newest version, verified, from whichever copies are sound, with the events since it was stored."""
    task.forget("fetched-*")
    archive, folder = task.archive, task.workspace.scratch("fetched")

    def place(logical_path: str) -> Path | None:
        if not content and logical_path != DESCRIPTOR:
            return None
        path = folder / unescape_name(logical_path)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    archive.stores.fetch(holding.uri, holders(archive, holding.ieid), holding.inventory_sha256, place)
    package = read_descriptor(folder / DESCRIPTOR)
    made = {file.id: folder / file.location for file in package.stored_files if file.origin is Origin.ARCHIVE}
    with archive.transaction() as session:
        later = events.of_package(session, holding.ieid, only_later=True)
    return Draft(package, folder / Role.CONTENT.folder, made).adding(later)


def require_intact(task: Task, fetched: Draft) -> None:
    """The files were verified as they were fetched, so any mismatch since is the working disk's."""
    if damaged := [each.file for each in fetched.errors if each.code == "checksum-mismatch"]:
        task.forget()
        raise Unavailable(f"{damaged[0]} changed in work/ after it was fetched. Check that disk.")


def next_version(draft: Draft) -> Draft:
    return draft.changed(version=draft.package.version + 1, modified=now())


def _discard(archive: Archive, writing: Any, names: Sequence[str]) -> None:
    known = [name for name in names if name in archive.stores.names]
    archive.stores.discard(writing["uri"], writing["version"], known)


def undo(task: Task) -> None:
    """Remove the version that this job began to write and never committed."""
    if writing := task.journal.get("writing"):
        task.guard()
        _discard(task.archive, writing, writing["stores"])
        task.advance(Step(task.job.step), writing=None)


def undo_where_possible(task: Task) -> None:
    """The same, without waiting for a store that is down."""
    writing = task.journal.get("writing") or {}
    for name in writing.get("stores", ()):
        with suppress(Unavailable):
            task.guard()
            _discard(task.archive, writing, [name])
