"""Reads a package that METS describes: its descriptor, nested METS files and metadata files."""

import posixpath
from dataclasses import replace

from daitss.model import Collection, Role
from daitss.model.package import DIP_CHECKSUMS, DIP_INDEX
from daitss.model.submission import Succession, has_checksum
from daitss.plugin import PackageMetadata
from daitss.sip.files.inventory import Entry, Inventory, Presence
from daitss.sip.files.path_matching import is_remote
from daitss.sip.parsing.premis import read_provenance
from daitss.sip.parsing.xml import parse, root_name, tidy
from daitss.sip.problems import Unreadable
from daitss.sip.readers.base import BuiltInReader

from .descriptor import Descriptor, read_descriptor
from .eark import collections_of, grouping_in, is_representation_mets, representation_of
from .lookup import candidates

# A descriptive record is parsed whole, whereas METS and PREMIS are streamed.
_LARGEST_DESCRIPTION = 16 << 20
# The values of RECORDSTATUS, in E-ARK's vocabulary and RODA's, by which a package refers to an earlier one.
_UPDATES = ("UPDATE", "REPLACEMENT", "SUPPLEMENT")
_STANDS_ALONE = ("VERSION", "DELETE")


class MetsReader(BuiltInReader):
    name = "METS package"
    priority = 100

    def __init__(self, package: Inventory) -> None:
        super().__init__(package)
        self._parsed: set[str] = set()
        self._lists_content = False
        self._grouping: Collection | None = None

    def recognises(self) -> bool:
        return bool(candidates(self.package.listing, self.package.names))

    def read(self) -> PackageMetadata:
        found = candidates(self.package.listing, self.package.names)
        if len(found) > 1:
            message = (
                f"There are several METS files at the top ({', '.join(found[:5])}). "
                f"Name the descriptor {self.package.name}.xml."
            )
            raise Unreadable("descriptor-missing", message)
        return self.read_from(found[0])

    def read_from(self, path: str) -> PackageMetadata:
        """Raises Unreadable if the descriptor itself cannot be read."""
        self.package.add(path, Entry(path, role=Role.DESCRIPTOR))
        descriptor = self._descriptor(path)
        waiting = self._follow(descriptor)
        waiting += filter(is_representation_mets, self.package.described)
        while waiting:
            if (nested := waiting.pop()) not in self.package.lists_read:
                waiting += self._read_nested(nested)
        self._heed_status(descriptor)
        if descriptor.is_dip:
            self._add_companions(path)
        profile = self.package.profile
        self.package.needs_no_files = descriptor.embeds_files or profile.metadata_only or profile.remote_files
        if not (self._lists_content or descriptor.embeds_files or profile.metadata_only):
            message = (
                "It lists no files. List each content file in its fileSec, and send them with it. If it is "
                "meant to have none, ask the archive to set metadata_only in your profile."
            )
            self.package.log.error("no-content", message, path)
        description = descriptor.description()
        return PackageMetadata(
            descriptor=path,
            description=description,
            agreements=tuple(descriptor.agreements),
            collections=collections_of(
                descriptor.ancestors, description, self._grouping, self.package.described
            ),
        )

    def _add_companions(self, descriptor: str) -> None:
        """A DIP's page and checksum list are made after its descriptor, which so cannot list them.

        The list only warns, since a sender may rightly have edited the descriptor, as to name an account.
        """
        for name in (DIP_INDEX, DIP_CHECKSUMS):
            path = posixpath.join(posixpath.dirname(descriptor), name)
            if path in self.package.files and path not in self.package.described:
                self.package.add(path, Entry(path, role=Role.METADATA))
                self.package.advisory_lists.add(path)

    def _heed_status(self, descriptor: Descriptor) -> None:
        log, marked = self.package.log, f"It is marked {descriptor.status} by its RECORDSTATUS"
        if descriptor.status == "TEST" and self.package.profile.test_packages == "check":
            message = f"{marked}, so it is checked and not kept. If this is its only error, it passed."
            log.error("test-package", message, descriptor.path)
        elif descriptor.status == "TEST":
            message = f"{marked}, and is kept like any other. If it was only a trial, ask to withdraw it."
            log.warn("test-package", message, descriptor.path)
        elif descriptor.status in _UPDATES:
            known_as = tuple(filter(None, (*descriptor.earlier_ids, tidy(descriptor.entity_id))))
            complete = descriptor.status == "REPLACEMENT"
            self.package.follows = Succession(
                status=descriptor.status, identifiers=known_as, complete=complete
            )
        elif descriptor.status in _STANDS_ALONE:
            message = f"{marked}, but is kept as a package of its own. No earlier package is changed by it."
            log.warn("replaces-nothing", message, descriptor.path)

    def _read_nested(self, path: str) -> list[str]:
        self.package.add(path, Entry(path, role=Role.METADATA))
        try:
            return self._follow(self._descriptor(path))
        except Unreadable as fault:
            self.package.log.add_fault(fault)
            return []

    def _descriptor(self, path: str) -> Descriptor:
        self.package.lists_read.add(path)
        descriptor, log = read_descriptor(self.package.readable(path), path), self.package.log
        log.errors += descriptor.log.errors
        log.warnings += descriptor.log.warnings
        log.events += descriptor.provenance.events()
        return descriptor

    def _follow(self, descriptor: Descriptor) -> list[str]:
        """Account for the files that a METS file lists. Returns the METS files that it points to."""
        nested, entries = [], descriptor.entries
        if self.package.profile.remote_files:
            entries = [_allowed_elsewhere(entry) for entry in entries]
        paths = self.package.locate(entries, descriptor.path, posixpath.dirname(descriptor.path))
        for entry, path in zip(entries, paths, strict=True):
            if path == descriptor.path:
                continue  # No file can hold its own checksum.
            self._lists_content |= bool(path) or (
                entry.role is Role.CONTENT and entry.presence is not Presence.OPTIONAL
            )
            if not path:
                continue
            self.package.add(path, entry, representation_of(path))
            if entry.href in descriptor.pointers and entry.role is Role.METADATA:
                nested.append(path)
                continue
            self._note_lack_of_checksum(path, entry, descriptor.unverifiable.get(entry.href, ""))
            if entry.role is Role.METADATA and path not in self._parsed:
                self._read_metadata(path, entry.href, descriptor)
        for file_id, path in zip(descriptor.file_ids, paths, strict=True):
            if path and (description := descriptor.sections.of_file(file_id)):
                self.package.describe(path, description)
        return nested

    def _note_lack_of_checksum(self, path: str, entry: Entry, unverifiable: str) -> None:
        if unverifiable:
            message = f"Its checksum, of type {unverifiable}, cannot be verified. Give one in SHA-256 or MD5."
            self.package.warn("checksum-unverified", message, path)
        elif not has_checksum(entry.claims):
            self.package.without_checksum[path] = (
                "It is listed without a checksum, so damage on the way cannot be seen. Give it a CHECKSUM."
            )

    def _read_metadata(self, path: str, href: str, descriptor: Descriptor) -> None:
        """A metadata file that cannot be parsed is still archived, and judged as any other file is."""
        self._parsed.add(path)
        location, size = self.package.listing.root / path, self.package.files[path]
        if size > self.package.limits.descriptor_bytes or not (root := root_name(location)):
            return
        try:
            if href not in descriptor.descriptions:
                self.package.log.events += read_provenance(location, path)
                if root != "mets":
                    self.package.lists_read.add(path)
            elif size <= _LARGEST_DESCRIPTION:
                record = parse(location, path)
                self._grouping = self._grouping or grouping_in(record)
                descriptor.sections.add(descriptor.descriptions[href], record)
        except Unreadable as fault:
            self.package.warn_unread(path, fault)


def _allowed_elsewhere(entry: Entry) -> Entry:
    elsewhere = entry.presence is Presence.REQUIRED and is_remote(entry.href)
    return replace(entry, presence=Presence.EXTERNAL) if elsewhere else entry
