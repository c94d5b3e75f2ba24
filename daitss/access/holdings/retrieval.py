"""Reading stored files as they are: verified, with no re-ingest, no job and no write to a store."""

import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from daitss.access.actor import Actor, Forbidden, NotFound, Right
from daitss.aip.as_sent import AsSent
from daitss.aip.links import location_of
from daitss.aip.reading import UnreadableDescriptor, read_descriptor
from daitss.catalog.holdings import packages, stored_files
from daitss.catalog.holdings.packages import Holding
from daitss.jobs.scratch import scratch_folder
from daitss.model import Problem, Refused, Role, State, Unavailable, unescape_name
from daitss.model.package import DESCRIPTOR
from daitss.reports.wording import counted, size_in_words
from daitss.storage import Unrecoverable
from daitss.workflows.audit import loss_notices
from daitss.workflows.dissemination.retrieval import retrieve

from .embargoes import closed_to
from .file_lookup import Contents

_IDS_LOGGED = 10
_NOT_STORED = {
    State.PENDING: "is not archived yet, so it has no stored files. Ask again once it is.",
    State.HELD: "is held for an operator and not archived yet, so it has no stored files.",
    State.REJECTED: "was rejected, so it has no stored files.",
    State.WITHDRAWN: "was withdrawn, and its files were deleted.",
}
_NO_MATCH = "Give its path as the package's list of files has it."


class Cause(StrEnum):
    LOST = "lost"
    OFFLINE = "offline"
    NO_MATCH = "no-match"
    EMBARGOED = "embargoed"
    EXISTS = "exists"
    UNWRITABLE = "unwritable"


@dataclass(frozen=True)
class Missing:
    """A file or folder that was asked for, and is not delivered."""

    location: str
    cause: Cause
    message: str
    """It names no store, so anyone may read it."""


@dataclass(frozen=True)
class Fetched:
    holding: Holding
    version: int
    folder: Path
    """Holds `files` and `empty_folders` in a DIP's layout."""
    files: Sequence[str]
    empty_folders: Sequence[str]
    missing: Sequence[Missing]
    offline: Mapping[str, str]
    """Why the stores that might have had the missing files were not asked. For operators alone."""
    location: str = ""
    """Of the one file or folder that a download is. Empty for the whole package."""
    as_sent: AsSent = field(default_factory=AsSent)
    """The files' dates and modes, and the links that were asked for. `folder` has none of these yet."""
    notes: Sequence[Problem] = ()
    """Of what could not be given back as it was sent, though no bytes are missing for it."""


def require_stored(holding: Holding) -> None:
    if holding.state is not State.ARCHIVED:
        raise Refused(f"{holding.ieid} {_NOT_STORED[holding.state]}")


def readable(actor: Actor, ieid: str, version: int | None) -> Holding:
    """The package, if the person may read its files and it has this version."""
    with actor.archive.transaction() as session:
        holding = actor.holding(session, ieid, Right.DISSEMINATE)
        closed_to(actor, session, holding).require_open(())
    require_stored(holding)
    if version is not None and not 1 <= version <= holding.version:
        raise NotFound(f"{holding.ieid} has no version {version}. Its newest is version {holding.version}.")
    return holding


def fetch(
    actor: Actor,
    holding: Holding,
    paths: Sequence[str],
    version: int | None,
    folder: Path,
    action: str = "get",
) -> Fetched:
    """Put in the empty `folder` all that these paths can mean or, given none, the whole package."""
    reader = _Reader(actor, holding, version, folder)
    contents, wanted, unmatched = reader.contents(paths), set[str](), []
    for path in paths or ["."]:
        meanings = contents.meanings(path)
        wanted.update(*meanings.values())
        if not meanings:
            unmatched.append(path)
    if not wanted:
        raise reader.no_match(unmatched)
    reader.missing += [
        Missing(path, Cause.NO_MATCH, f"There is no such file or folder. {_NO_MATCH}") for path in unmatched
    ]
    return reader.read(contents, wanted, action)


@contextmanager
def download(actor: Actor, ieid: str, path: str, version: int | None) -> Iterator[Fetched]:
    """One file or folder, or with no path the whole package, which is in work/ until the block ends.

    All of it is verified before any is sent, so that the answer can say at its start what it lacks.
    """
    holding = readable(actor, ieid, version)
    # A withdrawal removes whatever in work/ begins with the IEID.
    with scratch_folder(actor.archive.home.work, holding.ieid) as folder:
        reader = _Reader(actor, holding, version, folder)
        contents = reader.contents([path] if path else [], escaped=True)
        if not (meanings := contents.meanings(path or ".", escaped=True)):
            raise reader.no_match([path])
        location, wanted = next(iter(meanings.items()))
        reader.require_room(wanted)
        fetched = reader.read(contents, wanted, "download", location)
        if fetched.missing and not fetched.files:
            raise nothing_to_send(fetched)
        yield fetched


def nothing_to_send(fetched: Fetched) -> Refused | Unavailable:
    """The error for a fetch that gave no file."""
    what, causes = fetched.location or fetched.holding.ieid, {each.cause for each in fetched.missing}
    if causes == {Cause.EMBARGOED}:
        return Forbidden(fetched.missing[0].message)
    if causes <= {Cause.LOST}:
        return Refused(f"{what} is lost: no store has a sound copy of it.")
    reasons = fetched.offline.values() or [fetched.missing[0].message]
    return Unavailable(f"{what} cannot be read now. {' '.join(reasons)}")


class _Reader:
    """Reads one version of one package into a folder."""

    def __init__(
        self,
        actor: Actor,
        holding: Holding,
        version: int | None,
        folder: Path,
    ) -> None:
        self._actor, self._holding, self._folder = actor, holding, folder
        self._version = version or holding.version
        self._offline: dict[str, str] = {}
        self._tried: set[str] = set()
        self.missing: list[Missing] = []
        with actor.archive.transaction() as session:
            self._known = stored_files.by_location(session, holding.ieid)
            links = packages.links_of(session, holding.ieid)
        self._is_newest = self._version == holding.version
        # The catalog serves even where the descriptor is lost, but knows only the newest version.
        self._as_sent = AsSent.of(self._known, links) if self._is_newest else AsSent()

    def contents(self, paths: Sequence[str], escaped: bool = False) -> Contents:
        """What the version holds. Only its descriptor lists empty folders, so that is read if need be."""
        contents = Contents(self._locations())
        if self._is_newest and paths and all(contents.is_file(path, escaped) for path in paths):
            return contents
        self._copy([DESCRIPTOR])
        empty: Iterable[str] = ()
        with suppress(FileNotFoundError, UnreadableDescriptor):
            package = read_descriptor(self._folder / DESCRIPTOR)
            empty = package.empty_folders
            if not self._is_newest:
                self._as_sent = AsSent.of_package(package)
        links = map(location_of, (*self._as_sent.links, *self._as_sent.unsafe))
        return Contents(contents.files, (f"{Role.CONTENT.folder}/{each}" for each in empty), links)

    def no_match(self, paths: Sequence[str]) -> NotFound:
        named = " or ".join(f'"{path}"' for path in paths)
        return NotFound(
            f"Version {self._version} of {self._holding.ieid} has no file or folder {named}. {_NO_MATCH}"
        )

    def require_room(self, wanted: Iterable[str]) -> None:
        """A download that cannot fit would fill work/ first, and so stop the deposits in progress."""
        size = sum(self._known[each].size for each in wanted if each in self._known)
        if size > shutil.disk_usage(self._folder).free:
            raise Unavailable(
                f"work/ has no room for a download of {size_in_words(size)}. Make room, or use `daitss get`."
            )

    def read(self, contents: Contents, wanted: Collection[str], action: str, location: str = "") -> Fetched:
        files, folders = contents.files.intersection(wanted), contents.empty_folders.intersection(wanted)
        if DESCRIPTOR not in files:
            (self._folder / DESCRIPTOR).unlink(missing_ok=True)
            self.missing = [each for each in self.missing if each.location != DESCRIPTOR]
        self._withhold_embargoed(files)
        self._copy(files - self._tried)
        made = [each for each in sorted(folders) if self._reserve(each, Path.mkdir)]
        delivered = sorted(files.difference(each.location for each in self.missing))
        # It may have been withdrawn meanwhile, and the person may no longer have it.
        readable(self._actor, self._holding.ieid, None)
        self._log(action, delivered)
        if any(each.cause is Cause.LOST for each in self.missing):
            loss_notices.tell_after_read(self._actor.archive, self._holding)
        missing = sorted(self.missing, key=lambda each: each.location)
        offline = self._offline if any(each.cause is Cause.OFFLINE for each in missing) else {}
        as_sent = self._as_sent.with_links_at(contents.links.intersection(wanted))
        return Fetched(
            self._holding,
            self._version,
            self._folder,
            delivered,
            made,
            missing,
            offline,
            location,
            as_sent,
            as_sent.left_out,
        )

    def _withhold_embargoed(self, wanted: Collection[str]) -> None:
        """An embargo on a file closes all that has stood at its place, whichever version is read."""
        with self._actor.archive.transaction() as session:
            closed = closed_to(self._actor, session, self._holding)
            ids = stored_files.ids_by_location(session, self._holding.ieid) if closed else {}
        for location in (each for each in wanted if any(map(closed.covers, ids.get(each, ())))):
            self._tried.add(location)
            self.missing.append(Missing(location, Cause.EMBARGOED, closed.reason))

    def _locations(self) -> Iterable[str]:
        if self._is_newest:
            return [DESCRIPTOR, *self._known]
        logical_paths: list[str] = []
        self._retrieve(logical_paths.append)
        return map(unescape_name, logical_paths)

    def _copy(self, wanted: Collection[str]) -> None:
        def place(logical_path: str) -> Path | None:
            if (location := unescape_name(logical_path)) not in wanted:
                return None
            return self._folder / location if self._reserve(location, _make_file) else None

        if not wanted:
            return
        self._tried.update(wanted)
        lacking, offline = self._retrieve(place)
        self._offline.update(offline)
        cause, message = (
            (Cause.OFFLINE, "No store that is online has a sound copy. Try again later.")
            if offline
            else (Cause.LOST, "No store has a sound copy.")
        )
        for location in map(unescape_name, lacking):
            (self._folder / location).unlink(missing_ok=True)
            self.missing.append(Missing(location, cause, message))

    def _reserve(self, location: str, make: Callable[[Path], None]) -> bool:
        """Some filesystems refuse a name, or take two for the same. That must cost only the one file."""
        path = self._folder / location
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            make(path)
        except OSError as error:
            message = f"The disk does not take this name: {error.strerror}."
            self.missing.append(Missing(location, Cause.UNWRITABLE, message))
            return False
        return True

    def _retrieve(self, place: Callable[[str], Path | None]) -> tuple[Sequence[str], Mapping[str, str]]:
        try:
            found = retrieve(self._actor.archive, self._holding, place, self._version)
        except Unrecoverable as error:
            readable(self._actor, self._holding.ieid, None)
            loss_notices.tell_after_read(self._actor.archive, self._holding)
            raise Refused(
                f"No file of {self._holding.ieid} can be read: no store has a sound inventory of it. "
                "An operator must put a sound copy back in one store."
            ) from error
        return found.missing, found.offline

    def _log(self, action: str, delivered: Sequence[str]) -> None:
        """By id, since the log outlasts a withdrawal and the files' names must not."""
        ids = [self._known[each].id for each in delivered if each in self._known]
        note = f"{counted(len(delivered), 'file')} of version {self._version}"
        if 0 < len(ids) <= _IDS_LOGGED:
            note += f" (id {', '.join(ids)})"
        if self.missing:
            note += f"; {len(self.missing):,} not delivered"
        with self._actor.archive.transaction() as session:
            self._actor.log(session, action, self._holding.account, self._holding.ieid, note)


def _make_file(path: Path) -> None:
    path.touch(exist_ok=False)
