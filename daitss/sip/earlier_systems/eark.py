"""An E-ARK AIP, as RODA and others write it: METS files, with PREMIS in `metadata/preservation/`."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, Self
from urllib.parse import unquote

from daitss.model import Description, Identifier
from daitss.sip.files.inventory import Inventory
from daitss.sip.files.listing import Listing
from daitss.sip.parsing.xml import root_name
from daitss.sip.readers.roda import names_of_file

from .base import UUID, EarlierSystem, attribute_in, head_of, known_as
from .lineage import Lineage, stem, stems_of
from .records import OldObject

# The specification lets an AIP be wrapped in a bag.
_IN_A_BAG = re.compile(r"data/([^/]+/)?METS\.xml")
_LEVEL = r"(?:submission/(?:\d+/)?)?(?:representations/[^/]+/)?"
_RECORD = re.compile(
    rf"{_LEVEL}(?:METS|metadata/preservation/.+|metadata/premis[^/]*)\.xml", re.I | re.DOTALL
)
_DATA = re.compile(r"(.*?representations/[^/]+)/data/.+", re.DOTALL)


class Eark(EarlierSystem):
    name = "E-ARK"
    scheme = "e-ark"
    kinds: ClassVar[tuple[str, ...]] = ("AIP",)

    @classmethod
    def recognise(cls, listing: Listing, names: Sequence[str]) -> Self | None:
        bagged = filter(_IN_A_BAG.fullmatch, listing.sizes) if "bagit.txt" in listing.sizes else ()
        for path in ("METS.xml", *sorted(bagged, key=len)[:1]):
            head = head_of(listing, path)
            kind = attribute_in(head, "metsHdr", "OAISPACKAGETYPE")
            # Version 1 has `AIP` or `AIP:SMURF` as its TYPE, as other systems' METS files may too.
            if not kind and re.search("ra.ee/METS|eark|dilcis", attribute_in(head, "mets", "PROFILE"), re.I):
                kind = attribute_in(head, "mets", "TYPE").partition(":")[0]
            if kind.upper() in cls.kinds:
                return cls(path, attribute_in(head, "mets", "OBJID").strip() or names[0])
        return None

    @property
    def _top(self) -> str:
        return posixpath.join(posixpath.dirname(self.record), "")

    def records(self, inventory: Inventory) -> Iterable[str]:
        inside = (path for path in inventory.files if path.startswith(self._top))
        named = (path for path in inside if _RECORD.fullmatch(path.removeprefix(self._top)))
        roots = ("mets", "premis", "object", "event", "agent", "")  # A ruined one is reported as such.
        return [path for path in named if root_name(inventory.listing.root / path) in roots]

    def is_paperwork(self, path: str) -> bool:
        return path.removeprefix(self._top).startswith(("schemas/", "metadata/"))

    def file_of(self, described: OldObject, inventory: Inventory) -> str | None:
        level, _, below = f"/{described.stated_in}".partition("/metadata/preservation/")
        level = level.lstrip("/") if below else posixpath.dirname(described.stated_in)
        data = posixpath.join(level, "data")
        # RODA has a file of PREMIS for each file, in folders that mirror those of the data.
        names = names_of_file(described.identifiers, described.name)
        mirrored = [posixpath.join(data, posixpath.dirname(below), name) for name in names]
        stored = re.search("representations/.+", unquote(described.location), re.DOTALL)
        for path in (*mirrored, *([self._top + stored[0]] if stored else ())):
            if path in inventory.files:
                return path
        for name in filter(None, (described.location, *described.identifiers, described.name)):
            for base in (level, data, self._top.rstrip("/")):
                if (found := inventory.find(name, base)) and _DATA.fullmatch(found):
                    return found
        return next(iter(mirrored), None)

    def complete(self, lineage: Lineage, inventory: Inventory) -> Description:
        files = defaultdict(list)
        for found in filter(None, map(_DATA.fullmatch, inventory.described)):
            files[found[1]].append(found[0])
        derived = self.derived_representations(lineage, list(files))
        originals = stems_of(path for folder in files.keys() - derived.keys() for path in files[folder])
        for folder, source in derived.items() if files.keys() - derived.keys() else ():
            by_stem = stems_of(files[source]) if source else originals
            for path in files[folder]:
                known = lineage.derivations.get(path)
                lineage.derive(path, "", (known and known.source) or by_stem.get(stem(path)))
        bare = re.fullmatch(f"(?:urn[:+]uuid[:+]|uuid-|ID)({UUID})", self.identifier)
        return known_as([Identifier(bare[1], "uuid")] if bare else [])

    def derived_representations(self, lineage: Lineage, folders: Sequence[str]) -> Mapping[str, str]:
        """The folder of each representation that is no original, with that of its source if it is known."""
        kinds = {folder: lineage.records.kinds.get(f"{folder}/METS.xml") for folder in folders}
        # RODA marks the original in its METS file, and earkweb keeps it in `submission/`.
        originals = [each for each in folders if kinds[each] == "original" or "submission/" in each]
        derived = {each: "" for each in folders if originals and each not in originals}
        named = {name: folder for folder in folders for name in (folder, posixpath.basename(folder))}
        for relation in lineage.records.relations:
            if relation.product in named and relation.source in named:
                derived[named[relation.product]] = named[relation.source]
        return derived


class EarkSip(Eark):
    """RODA exports its holdings as SIPs too."""

    kinds = ("SIP", "DIP")
