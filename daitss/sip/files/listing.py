"""Lists a folder without following links."""

import os
import stat
from bisect import bisect_left
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from daitss.model.submission import FileDetails
from daitss.sip.containers.base import FileType
from daitss.sip.containers.times import from_unix_ns
from daitss.sip.problems import Incomplete, ReadingLog

from .limits import LimitCounter, check_length
from .links import LinkResolver

_DESKTOP_FILES = {"__macosx", ".ds_store", "thumbs.db", "desktop.ini"}


@dataclass(slots=True)
class Listing:
    root: Path
    sizes: dict[str, int] = field(default_factory=dict)
    """Of each file, by its path below the root."""
    empty_folders: list[str] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)
    """The target of each symbolic link as it was written, by the link's path. It may lead anywhere."""
    details: dict[str, FileDetails] = field(default_factory=dict)
    """What a container said of its files. A file that is not in here has its details on the disk."""
    unterminated: bool = False
    """Whether its container ended between two members, so that only a manifest can show it to be whole."""
    _index: "_Index | None" = field(default=None, init=False, repr=False, compare=False)

    def details_of(self, path: str) -> FileDetails:
        if path in self.details:
            return self.details[path]
        status = os.lstat(os.path.join(self.root, path))
        return FileDetails(from_unix_ns(status.st_mtime_ns), stat.S_IMODE(status.st_mode))

    def destination_of(self, link: str) -> str | None:
        """The path that a link leads to in the end, found from the listing alone. None if it leads out."""
        path = self._indexed().resolver.destination_of(link)
        return "." if path == "" else path

    def top_files(self) -> list[str]:
        return [path for path in self.sizes if "/" not in path]

    def only_folder(self) -> str | None:
        """The folder that holds everything, apart from what desktops leave beside it."""
        names = {path.partition("/")[0] for path in (*self.sizes, *self.links)}
        names = {name for name in names if not is_desktop_file(name) or name in self.links}
        if len(names) != 1 or (name := names.pop()) in self.sizes or name in self.links:
            return None
        return name

    def inside(self, folder: str) -> "Listing":
        """What is below a folder, with that as the root. The cost is that of the part, not of the whole."""
        index, cut = self._indexed(), len(folder) + 1
        files = _below(folder, index.files)
        return Listing(
            self.root / folder,
            {path[cut:]: self.sizes[path] for path in files},
            [path[cut:] for path in _below(folder, index.empty_folders)],
            {path[cut:]: self.links[path] for path in _below(folder, index.links)},
            {path[cut:]: self.details[path] for path in files if path in self.details},
            self.unterminated,
        )

    def sort(self) -> None:
        """Put everything in the order of its path, whatever order the disk or the container had."""
        self.sizes, self.links = dict(sorted(self.sizes.items())), dict(sorted(self.links.items()))
        self.empty_folders.sort()

    def _indexed(self) -> "_Index":
        """Made when first needed, and again if paths have been added or removed since."""
        parts, index = (self.sizes, self.empty_folders, self.links), self._index
        if index is None or list(map(len, parts)) != list(map(len, index[:3])):
            files, empty_folders, links = map(sorted, parts)
            index = self._index = _Index(files, empty_folders, links, LinkResolver(self.links))
        return index


class _Index(NamedTuple):
    """A listing's paths, sorted."""

    files: list[str]
    empty_folders: list[str]
    links: list[str]
    resolver: LinkResolver


def _below(folder: str, paths: list[str]) -> list[str]:
    # `0` is the character after `/`.
    return paths[bisect_left(paths, f"{folder}/") : bisect_left(paths, f"{folder}0")]


def is_desktop_file(name: str) -> bool:
    """Whether macOS or Windows made it by itself, as they do `.DS_Store` and `Thumbs.db`."""
    return name.lower() in _DESKTOP_FILES or name.startswith("._")


def is_litter(path: str) -> bool:
    """Whether it is such a file, or lies in such a folder."""
    return any(map(is_desktop_file, path.split("/")))


def refuse_file_type(kind: FileType, path: str, log: ReadingLog) -> None:
    message = f"It is a {kind}, and a package holds only files, folders and links. Remove it."
    log.error("unsafe-path", message, path)


def list_folder(root: Path, counter: LimitCounter, log: ReadingLog) -> Listing:
    listing, waiting = Listing(root), [""]
    while waiting:
        folder = waiting.pop()
        try:
            waiting += _list_one(folder, listing, counter, log)
        except PermissionError:
            _forbidden(folder or None, log)
    listing.sort()
    return listing


def _list_one(folder: str, listing: Listing, counter: LimitCounter, log: ReadingLog) -> list[str]:
    folders, empty = [], True
    with os.scandir(listing.root / folder) as entries:
        for entry in entries:
            path, empty = f"{folder}/{entry.name}" if folder else entry.name, False
            check_length(path)
            status = entry.stat(follow_symlinks=False)
            kind = FileType.of(status.st_mode)
            counter.add(kind, status.st_size)
            if kind is FileType.FOLDER:
                folders.append(path)
            elif kind is FileType.LINK:
                listing.links[path] = os.readlink(entry.path)
            elif kind is not FileType.FILE:
                refuse_file_type(kind, path, log)
            elif os.access(entry.path, os.R_OK):
                listing.sizes[path] = status.st_size
            else:
                _forbidden(path, log)
    if empty and folder:
        listing.empty_folders.append(folder)
    return folders


def _forbidden(path: str | None, log: ReadingLog) -> None:
    """Uploaders often set permissions last."""
    message = "Its permissions forbid reading it. Make it readable (chmod -R a+rX) and send it again."
    log.add_fault(Incomplete("package-unreadable", message, path))
