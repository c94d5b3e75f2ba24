"""Archivematica's AIP: a bag whose payload has `METS.<uuid>.xml`, with an amdSec for each file."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from daitss.model import Description, printable
from daitss.sip.files.checksums import checksum_claim
from daitss.sip.files.inventory import Entry, Inventory
from daitss.sip.files.listing import Listing
from daitss.sip.metadata.describer import merged
from daitss.sip.problems import ReadingLog, Unreadable

from .base import UUID, EarlierSystem
from .lineage import Lineage
from .records import Records

POINTER = re.compile(rf"pointer\.({UUID})\.xml", re.IGNORECASE)
_METS = re.compile(rf"data/METS[.-]({UUID})\.xml", re.IGNORECASE)
_THUMBNAIL = re.compile(rf"data/thumbnails/({UUID})\.\w+")
_PAPERWORK = ("data/logs/", "data/README.html", "data/thumbnails/")
_DERIVED = ("preservation", "access", "service", "thumbnail", "text/ocr", "derivative")
_LARGEST_POINTER = 16 << 20


class Archivematica(EarlierSystem):
    name = "Archivematica"
    scheme = "uuid"

    @classmethod
    def recognise(cls, listing: Listing, names: Sequence[str]) -> Self | None:
        if not any(path == "bagit.txt" or path.startswith("manifest-") for path in listing.top_files()):
            return None
        if found := next(filter(None, map(_METS.fullmatch, listing.sizes)), None):
            return cls(found[0], found[1].lower())
        # Before release 0.9 only the bag's name had the UUID.
        named = next(filter(None, (re.search(rf"({UUID})$", name) for name in names)), None)
        if named and "data/METS.xml" in listing.sizes and listing.inside("data/objects").sizes:
            return cls("data/METS.xml", named[1].lower())
        return None

    def is_paperwork(self, path: str) -> bool:
        return path.startswith(_PAPERWORK)

    def complete(self, lineage: Lineage, inventory: Inventory) -> Description:
        originals = defaultdict(list)
        for file, path in lineage.listed:
            if file.use == "original" and file.group:
                originals[file.group].append(path)
        for file, path in lineage.listed:
            if file.use in _DERIVED:
                lineage.derive(path, file.use, lineage.sources_of(path) or originals[file.group])
            elif file.use == "original":  # What was unpacked from an original is one too.
                lineage.derivations.pop(path, None)
        for found in filter(None, map(_THUMBNAIL.fullmatch, inventory.described)):
            lineage.derive(found[0], "thumbnail", [lineage.named.get(found[1])])
        _keep_original_names(lineage, inventory)
        # That warning counts the files that a reingest deleted. Each that is really missing gets its own.
        log = inventory.log
        log.warnings[:] = [
            each for each in log.warnings if (each.code, each.file) != ("file-missing", self.record)
        ]
        return Description()


def _keep_original_names(lineage: Lineage, inventory: Inventory) -> None:
    """Archivematica renames a file whose name has spaces or accents."""
    for each, path in lineage.objects:
        name = re.sub(r"^%\w+%(data/)?", "", each.name)
        is_renamed = name and posixpath.basename(name) != posixpath.basename(path)
        if is_renamed and lineage.came(path) and path not in lineage.derivations:
            said = Description(fields=(("original name", printable(name)),))
            inventory.describe(path, merged(inventory.described[path].description or Description(), said))


def read_pointer(pointer: Path, kept_as: str, package: Path, log: ReadingLog) -> list[Entry]:
    """The storage service's checksum of a compressed AIP, from its pointer file. Its events go to the log."""
    records = Records()
    try:
        if pointer.stat().st_size <= _LARGEST_POINTER:
            records.read(pointer, kept_as)
    except Unreadable as fault:
        log.warn("metadata-unreadable", f"It is kept, but was not read. {fault}", kept_as)
    log.events += (event for event, _ in records.events())
    current = [each for each in records.objects if each.checksums and not each.superseded][-1:]
    stated = (checksum_claim(*checksum, pointer.name) for each in current for checksum in each.checksums)
    if (claims := tuple(filter(None, stated))) and package.is_file():
        return [Entry(package.name, claims)]
    message = "It verified nothing, since it has no checksum or the AIP is not the file that was stored."
    log.warn("checksum-unverified", message, kept_as)
    return []
