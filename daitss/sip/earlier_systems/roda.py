"""An AIP as it lies in RODA's own storage: E-ARK's folders, with `aip.json` in place of METS."""

import hashlib
import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from daitss.model import Description, Identifier
from daitss.sip.files.inventory import Inventory
from daitss.sip.files.listing import Listing
from daitss.sip.metadata.describer import merged
from daitss.sip.problems import Unreadable
from daitss.sip.readers.roda import AIP_JSON, RodaAip, is_roda_aip, read_aip

from .base import UUID, known_as
from .eark import Eark
from .lineage import Lineage

_DATA = re.compile(r"representations/([^/]+)/data/(.+)", re.DOTALL)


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

    def complete(self, lineage: Lineage, inventory: Inventory) -> Description:
        stored_as = [Identifier(self._folder, self.scheme)] if re.fullmatch(UUID, self._folder) else []
        sips = (Identifier(each, "sip") for each in self._aip.sip_ids)
        return merged(super().complete(lineage, inventory), known_as([*stored_as, *sips]))
