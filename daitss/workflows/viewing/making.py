"""Makes access copies of one package: read the stored bytes, verified; run the viewer, confined; cache."""

import logging
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from daitss import disk
from daitss.archive import Archive
from daitss.catalog.connection import CatalogDown, Session
from daitss.catalog.holdings import access_copies, file_index
from daitss.catalog.holdings.access_copies import Entry
from daitss.catalog.holdings.packages import Holding
from daitss.isolation import PlainFiles, Sandbox, SandboxFailed
from daitss.jobs.scratch import scratch_folder
from daitss.model import DaitssError, FileRecord, Role, Unavailable
from daitss.plugin import AccessCopy, TransformationFailed
from daitss.preserve.runs import is_archives_fault, time_allowed
from daitss.sip.readers.mets.structure import NAMESPACES
from daitss.storage import Unrecoverable
from daitss.workflows.dissemination.retrieval import retrieve

from . import cache, confined
from .parts import THUMBNAIL, THUMBNAIL_SIDE, Showable, Showing, order_key, pages_in

MOST_DESCRIPTORS = 200
_MOST_TRIES = 3
_PLAYING_STEP = 300
_LONGEST_WAIT = 7 * 86_400
_ROOM_FOR_WORK = 1 << 30
_SOON, _LATER, _MUCH_LATER = timedelta(seconds=30), timedelta(hours=1), timedelta(days=7)
_TROUBLE = "A store, disk or program that this needs is out of order. Try again shortly, or tell an operator."
_LOST = "No store has a sound copy of it."
_log = logging.getLogger("daitss")


class _Failed(Exception):
    """Anyone who may view the file may read the reason."""

    def __init__(self, reason: str, retry: timedelta) -> None:
        self.reason, self.retry = reason, retry


def make(archive: Archive, sandbox: Sandbox, entries: Sequence[Entry]) -> None:
    """Afterwards none of these entries, which are of one package, is still being prepared."""
    with archive.transaction() as session:
        holding = cache.viewable(session, entries[0].key.ieid)
        sources = {each: _sources(archive, session, holding, each) for each in entries} if holding else {}
        access_copies.remove(session, [each.token for each in entries if not sources.get(each)])
    if not (holding and (wanted := {each: found for each, found in sources.items() if found})):
        return
    with _noting_failure(archive, list(wanted)), _workshop(archive, sandbox, holding) as workshop:
        workshop.fetch({file.id: file for found in wanted.values() for file in _files_of(found)}.values())
        for entry, source in wanted.items():
            with _noting_failure(archive, [entry]):
                workshop.make(entry, source)


def _sources(
    archive: Archive, session: Session, holding: Holding, entry: Entry
) -> Showable | list[FileRecord] | None:
    """The file that a copy is to be of, or the METS files that give the order. None if that has changed."""
    if entry.key == order_key(holding):
        return file_index.in_namespaces(session, holding.ieid, NAMESPACES, MOST_DESCRIPTORS)
    for file in file_index.by_ids(session, holding.ieid, [entry.key.file_id]).values():
        shown = Showing(archive, session, holding.ieid).of(file)
        if isinstance(shown, Showable) and shown.key(entry.key.part) == entry.key:
            return shown
    return None


def _files_of(source: Showable | list[FileRecord]) -> list[FileRecord]:
    return [source.file] if isinstance(source, Showable) else source


@contextmanager
def _noting_failure(archive: Archive, entries: Sequence[Entry]) -> Iterator[None]:
    try:
        yield
    except CatalogDown:
        raise
    except Exception as error:
        if not isinstance(error, _Failed):
            # Its message may name a store or a path, and so it is for the log alone.
            is_expected = isinstance(error, DaitssError | OSError)
            _log.warning("no access copy of %s: %s", entries[0].key.ieid, error, exc_info=not is_expected)
        failure = error if isinstance(error, _Failed) else _Failed(_TROUBLE, _SOON)
        for entry in entries:
            cache.fail(archive, entry, failure.reason, failure.retry)


@contextmanager
def _workshop(archive: Archive, sandbox: Sandbox, holding: Holding) -> Iterator["_Workshop"]:
    with scratch_folder(archive.home.work, cache.scratch_prefix(holding.ieid)) as folder:
        try:
            yield _Workshop(archive, sandbox, holding, folder)
        finally:
            sandbox.end_child()


class _Workshop:
    """A scratch folder with some of a package's files, and the child that may read them."""

    def __init__(self, archive: Archive, sandbox: Sandbox, holding: Holding, folder: Path) -> None:
        self._archive, self._sandbox, self._holding, self._folder = archive, sandbox, holding, folder
        self._fetched: dict[str, Path] = {}
        self._offline = False
        self._sources = folder / "sources"
        self._sources.mkdir()
        sandbox.work_in(self._sources, scratch=folder)

    def fetch(self, files: Collection[FileRecord]) -> None:
        # A deposit in progress must not find work/ full because someone looked at a film.
        if sum(file.size for file in files) * 2 > shutil.disk_usage(self._folder).free:
            raise Unavailable("work/ has too little room to make an access copy. Make room there.")
        places = {file.logical_path: self._sources / str(number) for number, file in enumerate(files)}
        try:
            found = retrieve(self._archive, self._holding, places.get, self._holding.version)
        except Unrecoverable:
            raise _Failed(_LOST, _SOON) from None
        self._fetched = {name: path for name, path in places.items() if name not in found.missing}
        self._offline = bool(found.offline)

    def _path_of(self, file: FileRecord) -> Path:
        if path := self._fetched.get(file.logical_path):
            return path
        raise _Failed("No store that is online has a sound copy of it." if self._offline else _LOST, _SOON)

    def make(self, entry: Entry, source: Showable | list[FileRecord]) -> None:
        if entry.tries >= _MOST_TRIES:
            raise _Failed("The archive was stopped several times while it made this copy.", _LATER)
        with self._archive.transaction() as session:
            if not access_copies.begin(session, entry.token):
                return
        written = self._folder / "written"
        if isinstance(source, Showable):
            made = self._copy(source, entry.key.part, written)
        else:
            made = self._order(source, written)
        (kept := self._folder / entry.token).mkdir()
        for number, path in enumerate(made.files):
            path.rename(kept / str(number))
        disk.remove(written)

        def is_current(session: Session) -> bool:
            holding = cache.viewable(session, entry.key.ieid)
            return bool(holding and _sources(self._archive, session, holding, entry))

        cache.add(self._archive, entry, kept, made.pages, made.note[:300], is_current)

    def _copy(self, shown: Showable, part: int, folder: Path) -> AccessCopy:
        kind, file = shown.viewer, shown.file
        if missing := [tool for tool in kind.tools if not tool.version()]:
            raise Unavailable(f"{missing[0].name} is not installed. {missing[0].remedy}")
        base = self._archive.settings.viewing.seconds
        seconds = min(
            _LONGEST_WAIT, time_allowed(base, file.size) + base * shown.playing_time / _PLAYING_STEP
        )
        arguments = (kind, file.verdict, seconds, self._path_of(file))
        if part == THUMBNAIL:
            return self._run(confined.make_thumbnail, (*arguments, THUMBNAIL_SIDE), seconds, folder)
        made = self._run(confined.make_pages, (*arguments, pages_in(part)), seconds, folder)
        if not 0 < made.pages < 2**31 or len(made.files) != len(pages_in(part, made.pages)):
            raise _Failed("Its viewer did not make the pages that were asked for.", _MUCH_LATER)
        return made

    def _order(self, descriptors: Sequence[FileRecord], folder: Path) -> AccessCopy:
        with self._archive.transaction() as session:
            files = file_index.listed(session, self._holding.ieid)
        ids = {each.path: each.id for each in files if each.top == Role.CONTENT.folder}
        seconds = time_allowed(self._archive.settings.viewing.seconds, sum(each.size for each in descriptors))
        paths = {each.path: self._path_of(each) for each in descriptors}
        return self._run(confined.make_order, (paths, ids), seconds, folder)

    def _run(
        self, function: Callable[..., AccessCopy], arguments: Sequence[Any], seconds: float, folder: Path
    ) -> AccessCopy:
        """The files of the result are in `folder`, where the child can no longer change them."""
        largest = max(_ROOM_FOR_WORK, self._archive.settings.viewing.cache_bytes)
        with self._sandbox.output_folder(folder) as place:
            reads, writes = [self._sources], [place]
            try:
                self._sandbox.call(confined.give_way, largest, seconds=None, reads=reads, writes=writes)
                made = self._sandbox.call(
                    function, *arguments, place, seconds=seconds, reads=reads, writes=writes
                )
            except Exception as error:
                if is_archives_fault(error) or isinstance(error, ImportError):
                    raise
                raise self._explained(error) from error
        # A link among them could lead the web server to any of the archive's files.
        moved = [folder / path.relative_to(place) for path in made.files if path.is_relative_to(place)]
        if len(moved) != len(made.files) or not all(map(PlainFiles(folder).has_file, moved)):
            raise _Failed("Its viewer did not write its copy where it should.", _MUCH_LATER)
        return AccessCopy(tuple(moved), made.pages, made.note)

    def _explained(self, error: Exception) -> _Failed:
        if isinstance(error, TransformationFailed) and str(self._archive.home.work) not in str(error):
            return _Failed(str(error)[:300], _MUCH_LATER)
        if isinstance(error, MemoryError):
            return _Failed("It is too large for the memory that a viewer may use.", _MUCH_LATER)
        if isinstance(error, SandboxFailed):
            remedy = " An operator can raise viewing.seconds." if error.overran else ""
            return _Failed(f"Its viewer {error}.{remedy}", _LATER)
        _log.info("no access copy of %s: %s", self._holding.ieid, type(error).__name__)
        return _Failed("Its viewer could not read it. It may be damaged, or of a rare variety.", _LATER)
