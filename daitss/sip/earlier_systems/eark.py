"""An E-ARK AIP, as RODA and others write it: METS files, with PREMIS in `metadata/preservation/`."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar, Self
from urllib.parse import unquote

from daitss.model import Description, Identifier
from daitss.sip.files.inventory import Inventory
from daitss.sip.files.listing import Listing
from daitss.sip.metadata.describer import merged
from daitss.sip.parsing.xml import root_name, tidy
from daitss.sip.problems import Unreadable
from daitss.sip.readers.mets.descriptor import read_descriptor
from daitss.sip.readers.roda import names_of_file

from .base import UUID, EarlierSystem, attribute_in, described_in, head_of, known_as
from .lineage import Lineage, stem, stems_of
from .records import OldObject, may_be_record

# The specification lets an AIP be wrapped in a bag.
_IN_A_BAG = re.compile(r"data/([^/]+/)?METS\.xml")
_LEVEL = r"(?:submission/(?:\d+/)?)?(?:representations/[^/]+/)?"
_RECORD = re.compile(
    rf"{_LEVEL}(?:METS|metadata/preservation/.+|metadata/premis[^/]*)\.xml", re.I | re.DOTALL
)
_DATA = re.compile(r"(.*?representations/[^/]+)/data/.+", re.DOTALL)
_SUBMITTED = re.compile(r"submission/(?:\d+/)?METS\.xml")
# earkweb gives every package such a LABEL.
_BOILERPLATE = re.compile(r"METS file describing the \w+ matching the OBJID\.?", re.IGNORECASE)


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
        # What has the name that RODA gives a file's record is one, whatever has been written over it.
        root = inventory.listing.root
        return [
            path for path in named if "urn:roda:premis:file:" in path or may_be_record(root_name(root / path))
        ]

    def description(self, stated: Description, inventory: Inventory) -> Description:
        """An AIP with no descriptive record of its own has that of its newest submission."""
        label = tidy(attribute_in(head_of(inventory.listing, self.record), "mets", "LABEL"))
        stated = _without_boilerplate(stated)
        if stated.fields or stated.title not in ("", label):
            return stated
        # earkweb keeps corrections to the submission's records apart from it.
        found = described_in(f"{self._top}metadata/submission", inventory)
        submitted = [path for path in inventory.files if _SUBMITTED.fullmatch(path.removeprefix(self._top))]
        if submitted and not found.title:
            mets = max(submitted, key=lambda path: (len(path), path))
            found = described_in(f"{posixpath.dirname(mets)}/metadata/descriptive", inventory)
            with suppress(Unreadable):  # It is one of the records, and is reported as such.
                within = read_descriptor(inventory.readable(mets), mets).description()
                found = merged(found, _without_boilerplate(within))
        return merged(replace(stated, title=found.title or stated.title), found)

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
        has_original = files.keys() - derived.keys() or self.lists_an_original()
        for folder, source in derived.items() if has_original else ():
            by_stem = stems_of(files.get(source, ())) if source else originals
            for path in files[folder]:
                lineage.derive(path, "", lineage.sources_of(path) or by_stem.get(stem(path), ()))
        bare = re.fullmatch(f"(?:urn[:+]uuid[:+]|uuid-|ID)({UUID})", self.identifier)
        return known_as([Identifier(bare[1], "uuid")] if bare else [])

    def lists_an_original(self) -> bool:
        """Whether its record names an original representation, even if that did not come."""
        return False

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


def _without_boilerplate(description: Description) -> Description:
    return replace(description, title="") if _BOILERPLATE.fullmatch(description.title) else description
