"""DAITSS 2's AIP: `descriptor.xml` in METS and PREMIS 2, with `sip-files/`, `aip-files/` and xmlres tars."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self

from daitss.model import Description, Identifier, Role
from daitss.sip.files.inventory import Entry, Inventory
from daitss.sip.files.listing import Listing
from daitss.sip.metadata.describer import merged
from daitss.sip.parsing.xml import tidy
from daitss.sip.problems import Unreadable
from daitss.sip.readers.mets.descriptor import read_descriptor

from .base import EarlierSystem, attribute_in, head_of, known_as
from .lineage import Lineage

_DESCRIPTOR = "descriptor.xml"
_URI = re.compile(r"(?:.*[/:])?(E[0-9A-Z]{8}_[0-9A-Z]{6})")
_DERIVED = re.compile(r"(file-\d+)-(norm|mig)-\d+")
_XMLRES = re.compile(r"xmlres(-\d+)?\.tar")


class Daitss2(EarlierSystem):
    name = "DAITSS 2"
    scheme = "ieid"

    @classmethod
    def recognise(cls, listing: Listing, names: Sequence[str]) -> Self | None:
        head = head_of(listing, _DESCRIPTOR)
        found = _URI.fullmatch(attribute_in(head, "mets", "OBJID").strip())
        is_our_dip = attribute_in(head, "mets", "PROFILE").startswith("urn:daitss:aip")
        return cls(_DESCRIPTOR, found[1]) if found and not is_our_dip else None

    def complete(self, lineage: Lineage, inventory: Inventory) -> Description:
        for file, path in lineage.listed:
            # A later migration starts from an earlier one, which has left the AIP. Its id names the original.
            if found := _DERIVED.fullmatch(file.id):
                kind = "normalized" if found[2] == "norm" else "migrated"
                lineage.derive(path, kind, [lineage.named.get(found[1])])
            elif path.startswith("aip-files/"):
                lineage.derive(path, "")
        self._excuse_habits(inventory)
        entities = [each for each in lineage.records.objects if each.kind == "intellectualentity"]
        uri = Identifier(
            attribute_in(head_of(inventory.listing, _DESCRIPTOR), "mets", "OBJID").strip(), "uri"
        )
        names = (Identifier(tidy(each.name), "package name") for each in entities[:1])
        return merged(known_as([uri, *names]), _as_submitted(lineage, inventory))

    def _excuse_habits(self, inventory: Inventory) -> None:
        """No descriptor lists the xmlres tars, and each lists its obsolete derivatives with no location."""
        log, schemas = inventory.log, list(filter(_XMLRES.fullmatch, inventory.described))
        for path in schemas:
            inventory.add(path, Entry(path, role=Role.METADATA))
        usual = {("file-missing", _DESCRIPTOR), *(("undescribed-file", path) for path in schemas)}
        log.warnings[:] = [each for each in log.warnings if (each.code, each.file) not in usual]
        # Nobody is left to correct it, and it has been read.
        for fault in [
            each for each in log.errors if (each.code, each.file) == ("descriptor-invalid", _DESCRIPTOR)
        ]:
            log.errors.remove(fault)
            log.warnings.append(replace(fault, message=fault.message.partition(" Correct it")[0]))


def _as_submitted(lineage: Lineage, inventory: Inventory) -> Description:
    """DAITSS 2 took only title, volume and issue from the SIP's descriptor, which says far more."""
    for file, path in lineage.listed:
        if file.use == "sip descriptor" and lineage.came(path):
            with suppress(Unreadable):
                return read_descriptor(inventory.readable(path), path).description()
    return Description()
