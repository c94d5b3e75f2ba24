"""Reads an AIP from RODA's own storage. `earlier_systems/roda.py` adds its checksums and its history."""

import json
import re
from dataclasses import dataclass
from typing import Any

from daitss.model import Collection, Description, Role
from daitss.plugin import PackageMetadata
from daitss.sip.files.inventory import Entry
from daitss.sip.files.listing import Listing
from daitss.sip.metadata.describer import Describer
from daitss.sip.parsing.xml import tidy
from daitss.sip.problems import Incomplete, Unreadable

from .base import OTHER_SYSTEMS, BuiltInReader
from .mets.eark import collections_of, grouping_in, representation_of

AIP_JSON = "aip.json"
_SIGNS = re.compile(rb'"(descriptiveMetadata|representations|ingestSIPIds?|permissions)"\s*:')
_PACKAGING = re.compile(r"(representations/[^/]+/)?(metadata|schemas)/.*", re.DOTALL)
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
        return RodaAip(
            _text(stated.get("id")),
            _text(stated.get("parentId")),
            _text(stated.get("state")),
            frozenset(each["id"] for each in stated.get("representations") or () if not _is_original(each)),
            tuple(map(_text, stated.get("ingestSIPIds") or ())),
            bool(stated.get("hasShallowFiles")),
        )
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        message = f"It is not RODA's record of an AIP, in at most 1 MiB of JSON ({error}). Copy it again."
        raise Incomplete("descriptor-malformed", message, AIP_JSON) from error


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
        package, aip = self.package, read_aip(self.package.listing)
        for path in package.files:
            role = Role.METADATA if _PACKAGING.fullmatch(path) else Role.CONTENT
            package.add(path, Entry(path, role=role), representation_of(path))
        package.needs_no_files = True  # A fonds or a series is an AIP with no representation.
        if aip.state not in ("", "ACTIVE"):
            message = f"RODA had it in the state {aip.state}. If it is not to be kept, ask to withdraw it."
            package.warn("not-active", message, AIP_JSON)
        if aip.has_shallow_files:
            message = "RODA kept only the addresses of some of its files. Add those files in an update."
            package.warn("unresolved-reference", message, AIP_JSON)
        description, grouping = self._description(aip.id or package.name)
        others = [path for path in package.files if path != AIP_JSON]
        trail = collections_of([aip.parent] if aip.parent else [], description, grouping, others)
        return PackageMetadata(descriptor=AIP_JSON, description=description, collections=trail)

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
