"""Compares what a package says of its files with the files that are there."""

import copy
from collections import ChainMap
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from types import MappingProxyType
from typing import Any, BinaryIO, Self

from daitss.config.deposits import Limits, Profile
from daitss.model import Description, Role, printable
from daitss.model.arrival import Arrival
from daitss.model.submission import Claim, FileDetails, SubmittedFile, Succession, has_checksum
from daitss.plugin import ListedFile, SubmittedPackage
from daitss.sip.parsing.xml import Element, parse, tidy
from daitss.sip.problems import Incomplete, ReadingLog, Unreadable, limit_exceeded

from .checksums import checksum_claim
from .listing import Listing
from .path_matching import PathMatcher, as_path, decoded, is_remote, leaves_package


class Presence(Enum):
    """What follows when an entry fits no file."""

    REQUIRED = auto()
    TO_BE_FETCHED = auto()
    """It is required, but no upload is going to bring it: a bag's `fetch.txt` gives its address."""
    EXTERNAL = auto()
    """It may be kept elsewhere: a warning."""
    OPTIONAL = auto()
    """It may be an identifier, or a second address of a file that is there: nothing."""


@dataclass(frozen=True, slots=True)
class Entry:
    """One mention of a file in a descriptor or manifest."""

    href: str
    claims: tuple[Claim, ...] = ()
    role: Role = Role.CONTENT
    mime: str = ""
    presence: Presence = Presence.REQUIRED
    details: FileDetails | None = None
    """Where a descriptor states them. They outrank what the disk or a container says."""


class Inventory(SubmittedPackage):
    """The guards of every kind of package. A reader names files, and only this class turns names into paths.

    It never gives a path that is not in the listing, which is how no descriptor can reach outside its
    package. Checksums become claims on the files, and `fixity.py` verifies them.
    """

    def __init__(
        self, listing: Listing, names: Sequence[str], limits: Limits, profile: Profile, log: ReadingLog
    ) -> None:
        self.listing = listing
        self.names = names
        """What the package is called: by its own folder, by any around that, and last as it was sent."""
        self.limits = limits
        self.profile = profile
        self.log = log
        self.described: dict[str, SubmittedFile] = {}
        """The files to archive, in the order in which they were first mentioned."""
        self.lists_read: set[str] = set()
        """The descriptors and manifests whose checksums are among the claims already."""
        self.own_lists: set[str] = set()
        """Those of them that are the package's own, and say what was meant to be sent. It may have none."""
        self.advisory_lists: set[str] = set()
        """The lists of checksums whose mismatches only earn a warning, wherever they stand."""
        self.zipped_claims: dict[str, list[Entry]] = {}
        """By the path of a zip, what is stated of the files in it."""
        self.without_checksum: dict[str, str] = {}
        """For each file that should have a checksum, the warning that it gets if no list gives it one."""
        self.last_resort_title = ""
        """It is the title only if nothing anywhere in the package gives a better one."""
        self.follows: Succession | None = None
        """Set if it says that it is a new version of an earlier package."""
        self.arrival = Arrival()
        self.article = ""
        """The path of its text, if it is an article of a journal."""
        self.may_lack_files = False
        """Whether a file that is listed and absent earns only a warning, since it can be sent later."""
        self.unlisted: list[str] = []
        """The files that its reader did not mention."""
        self.total_size_is_as_stated = False
        self.needs_no_files = False
        """Whether the descriptor alone is a whole package, as it is if the content is embedded in it."""
        paths: Collection[str] = (
            ChainMap[str, Any](listing.sizes, listing.links) if listing.links else listing.sizes
        )
        self._matcher = PathMatcher(paths, listing.empty_folders)
        self._rebasing = False
        self.refused = {problem.file for problem in log.errors}
        """A refused link or a damaged member has its error, and is not also "missing"."""

    def side_reading(self, rebasing: bool = True) -> Self:
        """A blank inventory of the same files, for a list that is not the package's own.

        The caller decides what the faults in its log mean. With `rebasing`, paths may start in any folder.
        """
        blank = copy.copy(self)
        blank.log, blank.described, blank.without_checksum, blank._rebasing = ReadingLog(), {}, {}, rebasing
        return blank

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def files(self) -> Mapping[str, int]:
        return MappingProxyType(self.listing.sizes)

    def open(self, path: str) -> BinaryIO:
        return self.readable(path).open("rb")

    def parse_xml(self, path: str) -> Element:
        return parse(self.readable(path), path)

    def error(self, code: str, message: str, file: str | None = None) -> None:
        self.log.error(code, message, file)

    def warn(self, code: str, message: str, file: str | None = None) -> None:
        self.log.warn(code, message, file)

    def warn_unread(self, path: str, fault: Unreadable) -> None:
        self.warn("metadata-unreadable", f"It is kept, but was not read. {fault}", path)

    def find(self, href: str, base: str = "") -> str | None:
        """The file that a name means, if there is one. Nothing is reported."""
        return self._file_at(self._matcher.exactly(href, base) or self._matcher.loosely(href, base))

    def has_namesake(self, href: str) -> bool:
        """Whether a file in any folder has the last name of this path."""
        return self._matcher.has_namesake(href)

    def find_by_stem(self, stem: str, besides: str) -> str | None:
        """The file at this path, or else the only other one that has this path and some suffix."""
        return self.find(stem) or self._matcher.by_stem(stem, besides)

    def find_folder(self, name: str) -> str | None:
        return self._matcher.folder(name)

    def rebased(self, entries: Sequence[Entry], base: str) -> list[str]:
        """The hrefs of a list in the folder `base`, as they would be had it been made there."""
        return self._matcher.rebased([entry.href for entry in entries], base)

    def _file_at(self, path: str | None) -> str | None:
        """What a list says of a symbolic link is true of its target, which its tool read instead."""
        if path and path in self.listing.links:
            path = self.listing.destination_of(path)
        return path if path in self.listing.sizes else None

    def describe(self, path: str, description: Description) -> None:
        if description != Description():
            self.described[path] = replace(self.described[path], description=description)

    def take_for_metadata(self, path: str) -> None:
        """For a list or a record that is part of the packaging. What a manifest lists as content stays so."""
        if not self.own_lists:
            self.add(path, Entry(path, role=Role.METADATA))
            self.without_checksum.pop(path, None)

    def add_files(self, listed_in: str, files: Iterable[ListedFile], relative_to: str = "") -> None:
        self._require(listed_in)
        self.add(listed_in, Entry(listed_in, role=Role.METADATA))
        self.lists_read.add(listed_in)
        message = "It has no checksum that can be verified, so damage on the way cannot be seen. Give it one."
        entries = [self._entry(file, listed_in) for file in files]
        for entry, path in zip(entries, self.locate(entries, listed_in, relative_to), strict=True):
            if path and path != listed_in:  # No file can hold its own checksum.
                self.add(path, entry)
                if entry.role is Role.CONTENT and not has_checksum(entry.claims):
                    self.without_checksum[path] = message

    def _entry(self, file: ListedFile, listed_in: str) -> Entry:
        claims = [] if file.size is None else [Claim("size", str(file.size), listed_in)]
        for algorithm, value in file.checksums.items():
            if not value.strip():
                continue
            if claim := checksum_claim(algorithm, printable(value), listed_in):
                claims.append(claim)
            else:
                message = (
                    f"Its checksum, of type {algorithm}, cannot be verified. Give one in SHA-256 or MD5."
                )
                self.warn("checksum-unverified", message, file.path)
        return Entry(file.path, tuple(claims), Role(file.role), tidy(file.mime))

    def finish(self, descriptor: str | None) -> None:
        """Check what can be known only once a reader has given every list, and put the descriptor first."""
        # A reader that has already rejected the package has said in its own words what is absent.
        if descriptor is not None and (descriptor in self.files or not self.log.errors):
            self._require(descriptor)
            self.add(descriptor, Entry(descriptor))
            first = self.described[descriptor] = replace(self.described[descriptor], role=Role.DESCRIPTOR)
            if next(iter(self.described)) != descriptor:
                self.described = {descriptor: first, **self.described}
        alone = all(path == descriptor for path in self.files)
        if alone and not (self.log.errors or self.needs_no_files):
            self.error("no-content", "The package has no content files. Add them, and send it again.")

    def _require(self, path: str) -> None:
        if path in self.listing.sizes:
            return
        if leaves_package(path):
            message = "This path leads out of the package. Use a relative path inside it."
            raise Unreadable("unsafe-path", message, path)
        raise Incomplete(
            "file-missing", "A package of this kind needs it. Add the file, or correct its name.", path
        )

    def readable(self, path: str) -> Path:
        """The location of a descriptor or manifest, if it is there and within the limit."""
        self._require(path)
        if self.listing.sizes[path] > self.limits.descriptor_bytes:
            raise limit_exceeded("It has more bytes", "descriptor_bytes", self.limits.descriptor_bytes, path)
        return self.listing.root / path

    def add(self, path: str, entry: Entry, group: str = "") -> None:
        """Mentions of one file add up. Packaging stays packaging, even where it is listed as content."""
        if known := self.described.get(path):
            self.described[path] = replace(
                known,
                role=entry.role if known.role is Role.CONTENT else known.role,
                claims=tuple(dict.fromkeys(known.claims + entry.claims)),
                mime=known.mime or entry.mime,
                details=entry.details or known.details,
            )
        else:
            location, size = self.listing.root / path, self.listing.sizes[path]
            details = entry.details or self.listing.details_of(path)
            self.described[path] = SubmittedFile(
                path, location, size, entry.role, entry.claims, entry.mime, group, details
            )

    def locate(self, entries: Sequence[Entry], stated_in: str, base: str = "") -> list[str | None]:
        """The path of each entry's file. Those that have none are reported."""
        if self._rebasing:
            hrefs = self.rebased(entries, base)
            entries = [replace(entry, href=href) for entry, href in zip(entries, hrefs, strict=True)]
        escaped = self._matcher.are_escaped([entry.href for entry in entries], base)
        paths = [
            self._matcher.exactly(decoded(entry.href) if escaped else entry.href, base) for entry in entries
        ]
        # Exact names are all matched first, so that a loose match cannot take another entry's file.
        taken = {path: entry for path, entry in zip(paths, entries, strict=True) if path}
        for index, entry in enumerate(entries):
            near = None if paths[index] else self._matcher.loosely(entry.href, base)
            # `A.txt` is not `a.txt` when that is listed too, unless checksums show them to be the same.
            if near and (
                near not in taken or (has_checksum(entry.claims) and entry.claims == taken[near].claims)
            ):
                paths[index], taken[near] = near, entry
            paths[index] = self._file_at(paths[index])
            if not paths[index]:
                self._report_absent(entry, stated_in, base)
        return paths

    def _report_absent(self, entry: Entry, stated_in: str, base: str) -> None:
        href = entry.href
        if entry.presence is Presence.OPTIONAL:
            return
        if entry.presence is Presence.EXTERNAL:
            message = f"{stated_in} refers to it, but it is outside the package. Include it to have it kept."
            self.log.warn("unresolved-reference", message, href)
        elif entry.presence is Presence.TO_BE_FETCHED and not leaves_package(href, base):
            message = (
                "It is not in the bag, and fetch.txt gives an address for it. The archive fetches nothing: "
                "complete the bag with your BagIt tool, and send it again."
            )
            self.log.error("file-missing", message, as_path(href, base))
        elif is_remote(href):
            message = (
                f"{stated_in} lists this address, and nothing is fetched. Put the file in the package, "
                "or ask the archive to set remote_files in your profile."
            )
            self.log.error("file-missing", message, href)
        elif leaves_package(href, base):
            message = (
                f"{stated_in} lists this path, which leads out of the package. Use a relative path inside it."
            )
            self.log.error("unsafe-path", message, href)
        else:
            message = (
                f"{stated_in} lists it, but it is not in the package. Add the file, or correct its name."
            )
            path = as_path(href, base)
            if path not in self.refused:
                self.log.add_fault(Incomplete("file-missing", message, path))

    def add_unlisted(self, where: str | None) -> None:
        """Add every other file. `where` names the list that should have had them, if it could be read."""
        message = f"It is not listed in {where}, but is kept. List it, or leave it out."
        for path in self.listing.sizes:
            if path not in self.described:
                self.add(path, Entry(path))
                self.unlisted.append(path)
                if where:
                    self.log.warn("undescribed-file", message, path)

    def warn_of_missing_checksums(self) -> None:
        """Call it last, since any list in the package may give a file its checksum."""
        for path, message in self.without_checksum.items():
            if not self.described[path].has_checksum:
                self.warn("checksum-missing", message, path)
