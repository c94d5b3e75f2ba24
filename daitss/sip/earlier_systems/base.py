"""What each earlier system's module provides, and the reading that they share."""

import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Self

from daitss.model import Description, Identifier, Role, printable
from daitss.model.inheritance import Inheritance, fingerprint_of
from daitss.model.submission import has_checksum
from daitss.plugin import PackageMetadata
from daitss.sip.files.inventory import Inventory
from daitss.sip.files.listing import Listing
from daitss.sip.files.path_matching import leaves_package
from daitss.sip.metadata.describer import Describer, merged
from daitss.sip.metadata.rights import with_embargoes_in_fields, words_that_close
from daitss.sip.parsing.xml import encoding_of
from daitss.sip.problems import Unreadable

from .lineage import Lineage
from .records import OldObject, Records

HEAD_BYTES = 1 << 20
_LARGEST_DESCRIPTION = 16 << 20
UUID = r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"


class EarlierSystem(ABC):
    """One AIP of another repository. List a subclass in `SYSTEMS`."""

    name: ClassVar[str]
    scheme: ClassVar[str]
    """What its kind of identifier is called."""
    was_read_before: ClassVar[bool] = False
    """Whether DAITSS has read its files once, so that their records and zips have nothing more to add."""

    def __init__(self, record: str, identifier: str) -> None:
        self.record, self.identifier = record, printable(identifier.strip())
        """The path of the AIP's main record, and what the system called the AIP."""
        self._fingerprint = ""

    @classmethod
    @abstractmethod
    def recognise(cls, listing: Listing, names: Sequence[str]) -> Self | None:
        """By the files' names, and by `head_of` those that `survey.TELLING` lists. No other can be read."""

    def prepare(self, inventory: Inventory) -> None:
        """Called before the package's reader runs, and so before the profile drops any file."""
        if not inventory.log.errors:
            self._fingerprint = fingerprint_of(digests_in(inventory.listing))

    def description(self, stated: Description, inventory: Inventory) -> Description:
        """What its reader found, put right where the system's habits mislead that."""
        return stated

    def records(self, inventory: Inventory) -> Iterable[str]:
        """The METS and PREMIS files that make up the system's own record."""
        return [self.record]

    def file_of(self, described: OldObject, inventory: Inventory) -> str | None:
        """The file that an object is about, where no METS file says. It may be one that did not come."""
        return None

    def names_for(self, path: str) -> Iterable[str]:
        """Identifiers that the system works out from a file's path, and so need not state."""
        return ()

    @abstractmethod
    def complete(self, lineage: Lineage, inventory: Inventory) -> Description:
        """Add what follows from the system's habits. Returns what more it has to say of the package."""

    def is_own(self, path: str, records: set[str]) -> bool:
        """Whether a checksum that this file states is the system's own."""
        return path in records

    def is_paperwork(self, path: str) -> bool:
        """Whether the system wrote this file for itself, and kept no checksum of it."""
        return False

    def inherit(self, inventory: Inventory, stated: PackageMetadata) -> tuple[PackageMetadata, Inheritance]:
        """Called once the package has been read as any other is."""
        records, paths = Records(), list(dict.fromkeys(self.records(inventory)))
        sound = [self._read_record(records, path, inventory) for path in paths]
        lineage = Lineage(records, inventory, self.file_of, self.names_for)
        further, own = self.complete(lineage, inventory), set(paths)
        lineage.claim_checksums()
        others = [event for event in inventory.log.events if event.stated_in not in own]
        inventory.log.events[:] = [*lineage.events(), *others]
        refused = {each.file for each in inventory.log.errors}
        for path in (path for path in lineage.missing if path not in refused and not leaves_package(path)):
            message = f"{self.name}'s record lists it, but it is not in the AIP. Look for it in {self.name}."
            inventory.warn("file-missing", message, path)
        verified, unverified = self._count_verified(inventory, own, all(sound))
        description = self.description(stated.description, inventory)
        description = merged(description, known_as([Identifier(self.identifier, self.scheme)]))
        description = with_embargoes_in_fields(merged(description, further))
        for words in words_that_close(description):
            message = (
                f"Its description says {words[:200]!r}, which gives no date and so closes nothing here. "
                "If it is to be closed, add an embargo with `daitss rights`."
            )
            inventory.warn("rights-not-enforced", message)
        return replace(stated, description=description), Inheritance(
            self.name,
            self.identifier,
            len(inventory.files),
            sum(inventory.files.values()),
            verified,
            unverified,
            len(lineage.missing),
            lineage.derivations,
            unread=len(_unread(inventory, own)),
            fingerprint=self._fingerprint,
        )

    def _read_record(self, records: Records, path: str, inventory: Inventory) -> bool:
        """Whether it is sound. A take-over promises to verify by it, and an ordinary deposit does not."""
        try:
            records.read(inventory.readable(path), path)
        except Unreadable as fault:
            if not inventory.arrival.offer:
                inventory.warn_unread(path, fault)
            elif fault.problem.code == "limit-exceeded":
                inventory.log.add_fault(fault)
            elif path not in {each.file for each in inventory.log.errors}:
                message = (
                    f"This record of {self.name}'s is damaged, so its checksums and history cannot be used. "
                    "Take it from another copy, or keep the AIP unverified with `daitss ingest`."
                )
                inventory.error("descriptor-malformed", message, path)
            return False
        return True

    def _count_verified(self, inventory: Inventory, records: set[str], is_sound: bool) -> tuple[int, int]:
        """A bag's manifest does not count, since whoever bagged the AIP last may have bagged the damage."""
        verified = unverified = 0
        why = "has no checksum for it" if is_sound else "is damaged, and no checksum for it could be read"
        message = (
            f"{self.name}'s own record {why}, so nothing shows that it is still as "
            f"{self.name} received it. Compare it with another copy, if there is one."
        )
        for path, file in inventory.described.items():
            if has_checksum(
                claim for claim in file.claims if self.is_own(claim.stated_in, records) and claim.binding
            ):
                verified += 1
            elif file.role is Role.CONTENT and path not in records and not self.is_paperwork(path):
                unverified += 1
                inventory.without_checksum.pop(path, None)
                inventory.warn("fixity-unverified", message, path)
        return verified, unverified


def _unread(inventory: Inventory, records: set[str]) -> set[str | None]:
    """The damaged records and descriptions. Content that only looks like one is not the system's word."""
    content = {path for path, file in inventory.described.items() if file.role is Role.CONTENT} - records
    return {each.file for each in inventory.log.warnings if each.code == "metadata-unreadable"} - content


def digests_in(listing: Listing) -> Iterable[bytes]:
    return (_digest(listing.root / path) for path in listing.sizes)


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def described_in(folder: str, inventory: Inventory) -> Description:
    """By the records in XML below a folder."""
    describer = Describer()
    for path in inventory.listing.inside(folder).sizes:
        if path.lower().endswith(".xml") and inventory.files[f"{folder}/{path}"] <= _LARGEST_DESCRIPTION:
            try:
                describer.read(inventory.parse_xml(f"{folder}/{path}"))
            except Unreadable as fault:
                inventory.warn_unread(f"{folder}/{path}", fault)
    return describer.description()


def known_as(identifiers: Iterable[Identifier]) -> Description:
    """A description that has only these, each once."""
    given = [Identifier(printable(each.value), each.scheme) for each in identifiers if each.value]
    distinct = tuple({each.value: each for each in reversed(given)}.values())[::-1]
    return Description(fields=tuple(("identifier", each.value) for each in distinct), identifiers=distinct)


def head_of(listing: Listing, path: str) -> str:
    """The beginning of a file as text. It is empty if there is no such file."""
    if path not in listing.sizes:
        return ""
    with (listing.root / path).open("rb") as stream:
        head = stream.read(HEAD_BYTES)
    try:
        return head.decode(encoding_of(head), "replace")
    except (LookupError, UnicodeError):
        return head.decode("latin-1")


def attribute_in(head: str, element: str, name: str) -> str:
    """Of the first element so called, whatever the prefixes. A beginning is not XML that can be parsed."""
    text = re.sub("<!--.*?-->", "", head[: 1 << 16], flags=re.DOTALL)
    tag = re.search(rf"""<(?:[\w.-]+:)?{element}(\s(?:[^<>"']|"[^<"]*"|'[^<']*')*)""", text)
    found = tag and re.search(rf"""[\s:]{name}\s*=\s*(["'])(.*?)\1""", tag[1], re.DOTALL)
    return found[2].replace("&amp;", "&") if found else ""
