"""An AIP as it lies in RODA's own storage: E-ARK's folders, with `aip.json` in place of METS."""

import hashlib
import json
import posixpath
import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from daitss.model import Description, Identifier
from daitss.sip.files.checksums import checksum_claim
from daitss.sip.files.inventory import Entry, Inventory
from daitss.sip.files.listing import Listing
from daitss.sip.metadata.describer import merged
from daitss.sip.metadata.rights import with_embargoes_in_fields
from daitss.sip.problems import Unreadable
from daitss.sip.readers.roda import AIP_JSON, RodaAip, is_roda_aip, read_aip

from .base import UUID, described_in, known_as
from .eark import Eark
from .lineage import Lineage

_DATA = re.compile(r"representations/([^/]+)/data/(.+)", re.DOTALL)
_ADDRESSES = "external_files.jsonl"


class Roda(Eark):
    name = "RODA"
    scheme = "roda"

    def __init__(self, aip: RodaAip, folder: str) -> None:
        super().__init__(AIP_JSON, aip.id or folder)
        self._aip, self._folder = aip, folder

    @classmethod
    def recognise(cls, listing: Listing, names: Sequence[str]) -> Self | None:
        if not is_roda_aip(listing):
            return None
        try:
            return cls(read_aip(listing), names[0])
        except Unreadable:  # Its reader says what is wrong.
            return cls(RodaAip(), names[0])

    def is_paperwork(self, path: str) -> bool:
        """`submission/` is RODA's copy of the SIP."""
        return path.startswith("submission/") or super().is_paperwork(path)

    def is_own(self, path: str, records: set[str]) -> bool:
        return path in records or posixpath.basename(path) == _ADDRESSES

    def names_for(self, path: str) -> Iterable[str]:
        """An event names a file by a UUID that is made from its place, or in early releases by the place."""
        if not (found := _DATA.fullmatch(path)):
            return ()
        steps = (self.identifier, found[1], *found[2].split("/"))
        digest = hashlib.md5("-".join(steps).encode(errors="replace"), usedforsecurity=False).digest()
        made, place = uuid.UUID(bytes=digest, version=3), "/".join(steps)
        return (
            f"urn:roda:file:{made}",
            f"urn:roda:premis:file:{made}",
            f"FILE:{place}",
            f"urn:roda:file:{place}",
        )

    def derived_representations(self, lineage: Lineage, folders: Sequence[str]) -> Mapping[str, str]:
        return {each: "" for each in folders if each.removeprefix("representations/") in self._aip.derived}

    def lists_an_original(self) -> bool:
        return not self._aip.derived.issuperset(self._aip.representations)

    def complete(self, lineage: Lineage, inventory: Inventory) -> Description:
        self._find_missing(lineage, inventory)
        self._take_rights_of_representations(inventory)
        stored_as = [Identifier(self._folder, self.scheme)] if re.fullmatch(UUID, self._folder) else []
        sips = (Identifier(each, "sip") for each in self._aip.sip_ids)
        return merged(super().complete(lineage, inventory), known_as([*stored_as, *sips]))

    def _find_missing(self, lineage: Lineage, inventory: Inventory) -> None:
        """What is gone with its PREMIS files, and what RODA only had the address of."""
        listing, absent = inventory.listing, []
        folders = {
            f"representations/{each}": each not in self._aip.derived for each in self._aip.representations
        }
        held = {folder: list(listing.inside(f"{folder}/data").sizes) for folder in folders}
        for folder, is_original in folders.items():
            inside = listing.inside(folder)
            is_gone = not (inside.sizes or inside.empty_folders or folder in listing.empty_folders)
            # An empty representation is allowed, but nothing can have been derived from one.
            originals = (path for each in folders if folders[each] for path in held[each])
            if is_gone or (is_original and any(held.values()) and not any(originals)):
                absent.append(folder)
            elif not lineage.missing:
                absent += _absent_among_parts(folder, held[folder], lineage)
        absent += (path for path in self._aip.descriptions if not inventory.find(path))
        lists = [path for path in inventory.described if posixpath.basename(path) == _ADDRESSES]
        for path in lists:
            absent += _absent_among_addresses(path, inventory)
        if self._aip.has_shallow_files and not (lists or absent or lineage.missing):
            absent.append(_ADDRESSES)
        lineage.missing.update(dict.fromkeys(absent))

    def _take_rights_of_representations(self, inventory: Inventory) -> None:
        for folder in (f"representations/{each}" for each in self._aip.representations):
            said = with_embargoes_in_fields(described_in(f"{folder}/metadata/descriptive", inventory))
            for name in inventory.listing.inside(f"{folder}/data").sizes if said.rights else ():
                known = inventory.described[path := f"{folder}/data/{name}"].description
                inventory.describe(path, merged(known or Description(), Description(rights=said.rights)))


def _absent_among_parts(folder: str, held: list[str], lineage: Lineage) -> list[str]:
    """RODA leaves a renamed file's old name in the list, so only a list that is too long shows a loss."""
    lists = (parts for path, parts in lineage.records.parts.items() if path.startswith(f"{folder}/"))
    parts = dict.fromkeys(part for each in lists for part in each)
    names = {name for path in held for name in path.split("/")}
    if len(parts) <= len(held) or _ADDRESSES in names:
        return []
    unknown = (part.rpartition(":")[2] for part in parts if part not in lineage.named)
    return [f"{folder}/data/{name}" for name in unknown if name not in names]


def _absent_among_addresses(path: str, inventory: Inventory) -> list[str]:
    """A file that someone has put beside the list since is verified by it."""
    absent = []
    with inventory.open(path) as lines:
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                stated = json.loads(line)
                place = posixpath.join(posixpath.dirname(path), posixpath.basename(stated["name"]))
                claim = checksum_claim(stated.get("checksumType") or "", stated.get("checksum") or "", path)
            except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
                place, claim = f"{path}, line {number}", None
            if place not in inventory.described:
                absent.append(place)
            elif claim:
                inventory.add(place, Entry(place, (claim,)))
    return absent
