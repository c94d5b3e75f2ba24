"""All of a delivery's files in one tree of the archive's own, with the archives in it unpacked."""

import os
import posixpath
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from pathlib import Path

from daitss import disk
from daitss.config.deposits import Profile
from daitss.sip.containers import container_of, split_suffix, volumes_of
from daitss.sip.files.limits import LimitCounter
from daitss.sip.files.listing import Listing, is_litter
from daitss.sip.files.unpacking import unpack
from daitss.sip.problems import ReadingLog, Unreadable


class Contents:
    """A part is an archive in the delivery. Until it is folded up again, both it and its files are listed."""

    def __init__(self, listing: Listing, counter: LimitCounter, profile: Profile, copy: Path | None) -> None:
        """`copy` is where to copy the files before any is changed, if they are still those that were sent."""
        details = {path: listing.details_of(path) for path in listing.sizes}
        self.listing = Listing(listing.root, dict(listing.sizes), [], dict(listing.links), details)
        self.parts: dict[str, str] = {}
        """The folder that each part was unpacked into."""
        self.damaged: set[str] = set()
        self._counter, self._profile, self._copy = counter, profile, copy
        self._tried: set[str] = set()

    def locations(self, paths: Iterable[str]) -> dict[str, Path]:
        return {path: self.listing.root / path for path in paths}

    def untried_archives(self) -> list[str]:
        named = (
            path
            for path in self.listing.sizes
            if split_suffix(posixpath.basename(path))[1] and path not in self._tried
        )
        return [path for path in named if not is_litter(path)]

    def unpack(self, part: str) -> list[str]:
        """The paths of its files. It has none if it is damaged, unsafe or past a limit."""
        self._tried.add(part)
        source = self.own_root() / part
        if volumes_of(source)[0] != source:
            return []
        stem = split_suffix(part)[0]
        names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        folder = next(name for name in names if not os.path.lexists(self.own_root() / name))
        log, counter = ReadingLog(), replace(self._counter)
        try:
            if not ((container := container_of(source)) and container.holds_files(source)):
                raise Unreadable("package-unreadable", "It is not an archive.")
            found = unpack(
                source, container, self.own_root() / folder, counter, log, self._profile.zip_code_page
            )
        except Unreadable:
            found = None
        if not found or log.errors or found.unterminated:
            disk.remove(self.own_root() / folder)
            self.damaged.add(part)
            return []
        self._counter, self.parts[part] = counter, folder
        self.listing.sizes |= {f"{folder}/{path}": size for path, size in found.sizes.items()}
        self.listing.details |= {f"{folder}/{path}": each for path, each in found.details.items()}
        self.listing.links |= {f"{folder}/{path}": target for path, target in found.links.items()}
        return [f"{folder}/{path}" for path in found.sizes]

    def inside(self, part: str) -> list[str]:
        folder = self.parts[part]
        return [f"{folder}/{path}" for path in self.listing.inside(folder).sizes]

    def fold_up(self, part: str) -> None:
        """Make it an ordinary file again."""
        if folder := self.parts.pop(part, None):
            disk.remove(self.listing.root / folder)
            start, old = f"{folder}/", self.listing
            self.parts = {path: each for path, each in self.parts.items() if not path.startswith(start)}
            sizes = {path: size for path, size in old.sizes.items() if not path.startswith(start)}
            links = {path: target for path, target in old.links.items() if not path.startswith(start)}
            self.listing = Listing(old.root, sizes, [], links, old.details)

    def files(self) -> list[str]:
        """Without the parts that are unpacked."""
        wrappings = {
            posixpath.join(posixpath.dirname(part), volume.name)
            for part in self.parts
            for volume in volumes_of(self.listing.root / part)
        }
        return [path for path in self.listing.sizes if path not in wrappings]

    def within_its_part(self, path: str) -> str:
        """Its path as if all parts had been unpacked into one folder, as their sender means them to be."""
        folders = set(self.parts.values())
        ends = (end for end, each in reversed(list(enumerate(path))) if each == "/" and path[:end] in folders)
        return path[next(ends, -1) + 1 :]

    def as_sent(self, path: str) -> str:
        """For people: `img.zip/f1.tif`."""
        for part, folder in reversed(self.parts.items()):
            path = part + path.removeprefix(folder) if path.startswith(f"{folder}/") else path
        return path

    def own_root(self) -> Path:
        if self._copy:
            for path in self.listing.sizes:
                (self._copy / path).parent.mkdir(parents=True, exist_ok=True)
                disk.copy(self.listing.root / path, self._copy / path)
            self.listing.root, self._copy = self._copy, None
        return self.listing.root
