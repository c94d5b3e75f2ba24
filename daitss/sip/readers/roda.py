"""Reads an AIP from RODA's own storage. `earlier_systems/roda.py` adds its history and its derivatives."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from daitss.model import Collection, Description, Role
from daitss.plugin import PackageMetadata
from daitss.sip.files.checksums import checksum_claim
from daitss.sip.files.inventory import Entry, Presence
from daitss.sip.files.listing import Listing
from daitss.sip.metadata.describer import Describer
from daitss.sip.parsing.premis import checksums_of
from daitss.sip.parsing.xml import root_name, tidy
from daitss.sip.problems import Incomplete, Unreadable

from .base import OTHER_SYSTEMS, BuiltInReader
from .mets.eark import collections_of, grouping_in, representation_of

AIP_JSON = "aip.json"
_SIGNS = re.compile(rb'"(descriptiveMetadata|representations|ingestSIPIds?|permissions)"\s*:')
_PACKAGING = re.compile(r"(representations/[^/]+/)?(metadata|schemas)/.*", re.DOTALL)
# Each file has a file of PREMIS, in folders that mirror those of the data.
_FILE_RECORD = re.compile(r"(representations/[^/]+)/metadata/preservation/(.+/)?[^/]+\.xml", re.DOTALL)
_FILE_URN = "urn:roda:premis:file:"
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_LARGEST = 1 << 20


@dataclass(frozen=True, slots=True)
class RodaAip:
    """What `aip.json` says."""

    id: str = ""
    """Early releases leave it to the folder's name."""
    parent: str = ""
    state: str = ""
    derived: frozenset[str] = frozenset()
    """The ids of the representations that are not originals."""
    sip_ids: tuple[str, ...] = ()
    has_shallow_files: bool = False
    representations: tuple[str, ...] = ()
    descriptions: tuple[str, ...] = ()
    """The paths of its descriptive records, and of those of its representations."""


def is_roda_aip(listing: Listing) -> bool:
    if AIP_JSON not in listing.sizes:
        return False
    with (listing.root / AIP_JSON).open("rb") as stream:
        signs = set(_SIGNS.findall(stream.read(_LARGEST).replace(b"\0", b"")))
    return len(signs) > 1 or (bool(signs) and any(map(_PACKAGING.fullmatch, listing.sizes)))


def read_aip(listing: Listing) -> RodaAip:
    """Raises Unreadable."""
    try:
        with (listing.root / AIP_JSON).open("rb") as stream:
            stated = json.loads(stream.read(_LARGEST))
        representations = stated.get("representations") or ()
        holders = [("", stated), *((f"representations/{each['id']}/", each) for each in representations)]
        return RodaAip(
            _text(stated.get("id")),
            _text(stated.get("parentId")),
            _text(stated.get("state")),
            frozenset(each["id"] for each in representations if not _is_original(each)),
            tuple(map(_text, stated.get("ingestSIPIds") or ())),
            any(holder.get("hasShallowFiles") for _, holder in holders),
            tuple(str(each["id"]) for each in representations),
            tuple(
                f"{folder}metadata/descriptive/{each['id']}"
                for folder, holder in holders
                for each in holder.get("descriptiveMetadata") or ()
                if "id" in each
            ),
        )
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        message = f"It is not RODA's record of an AIP, in at most 1 MiB of JSON ({error}). Copy it again."
        raise Incomplete("descriptor-malformed", message, AIP_JSON) from error


def names_of_file(identifiers: Iterable[str], original_name: str) -> list[str]:
    """What a file's PREMIS object may call it, the surest first. Empty unless the object is RODA's."""
    urns = [
        each.strip().removeprefix(_FILE_URN) for each in identifiers if each.strip().startswith(_FILE_URN)
    ]
    named = (each for each in urns if not _UUID.fullmatch(each))
    return [name for name in (*named, original_name) if name and urns]


def _text(value: object) -> str:
    return "" if value is None else tidy(str(value))


def _is_original(representation: dict[str, Any]) -> bool:
    states = representation.get("representationStates") or ()
    return bool(representation.get("original", not states)) or "ORIGINAL" in states


class RodaReader(BuiltInReader):
    name = "RODA AIP"
    priority = OTHER_SYSTEMS

    def recognises(self) -> bool:
        return is_roda_aip(self.package.listing)

    def read(self) -> PackageMetadata:
        package = self.package
        package.readable(AIP_JSON)
        aip = read_aip(package.listing)
        for path in package.files:
            role = Role.METADATA if _PACKAGING.fullmatch(path) else Role.CONTENT
            package.add(path, Entry(path, role=role), representation_of(path))
        for found in filter(None, map(_FILE_RECORD.fullmatch, package.files)):
            self._read_file_record(found, aip)
        package.needs_no_files = package.profile.metadata_only
        if aip.state not in ("", "ACTIVE"):
            message = f"RODA had it in the state {aip.state}. If it is not to be kept, ask to withdraw it."
            package.warn("not-active", message, AIP_JSON)
        if aip.has_shallow_files:
            message = (
                "RODA kept only the addresses of some of its files. They belong beside the list of those."
            )
            package.warn("unresolved-reference", message, AIP_JSON)
        description, grouping = self._description(aip.id or package.name)
        others = [path for path in package.files if path != AIP_JSON]
        trail = collections_of([aip.parent] if aip.parent else [], description, grouping, others)
        return PackageMetadata(descriptor=AIP_JSON, description=description, collections=trail)

    def _read_file_record(self, record: re.Match[str], aip: RodaAip) -> None:
        """These are all the list of files that there is."""
        package, path = self.package, record[0]
        try:
            root = package.parse_xml(path) if root_name(package.listing.root / path) == "object" else None
        except Unreadable as fault:
            return package.warn_unread(path, fault)
        if root is None:
            return None
        identifiers = (each.text or "" for each in root.iterfind(".//{*}objectIdentifierValue"))
        if not (names := names_of_file(identifiers, root.findtext("{*}originalName") or "")):
            return None
        places = [f"{record[1]}/data/{record[2] or ''}{name}" for name in names]
        claims = filter(None, (checksum_claim(*checksum, path) for checksum in checksums_of(root)))
        presence = Presence.OPTIONAL if aip.has_shallow_files else Presence.REQUIRED
        entry = Entry(
            next(filter(package.files.__contains__, places), places[0]), (*claims,), presence=presence
        )
        for found in filter(None, package.locate([entry], path)):
            package.add(found, entry)
        return None

    def _description(self, id: str) -> tuple[Description, Collection | None]:
        describer, grouping = Describer(), None
        describer.identify(id, "")
        for path in self.package.files:
            if path.startswith("metadata/descriptive/") and path.lower().endswith(".xml"):
                try:
                    record = self.package.parse_xml(path)
                except Unreadable as fault:
                    self.package.warn_unread(path, fault)
                    continue
                describer.read(record)
                grouping = grouping or grouping_in(record)
        return describer.description(), grouping
