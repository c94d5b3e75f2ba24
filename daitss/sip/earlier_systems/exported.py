"""What `daitss export` wrote, as a bag or as E-ARK. Its descriptor gives the package back as it stood."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC
from typing import Self

from daitss.aip.reading import UnreadableDescriptor, read_descriptor
from daitss.model import Description, Event, Identifier, Origin, Package, Role, export, unescape_name
from daitss.model.export import ExportFormat
from daitss.model.hierarchy import LONGEST_ID, tidy_id
from daitss.model.inheritance import Derivation, Inheritance, Layout
from daitss.model.submission import Claim, FileDetails
from daitss.plugin import PackageMetadata
from daitss.sip.files.inventory import Inventory
from daitss.sip.files.listing import Listing
from daitss.sip.metadata.describer import merged
from daitss.sip.problems import Unreadable

from .base import EarlierSystem, head_of, known_as
from .lineage import Lineage, with_absent

_IEID = re.compile(r'"ieid"\s*:\s*"(E[0-9A-Z]{8}_[0-9A-Z]{6})"')


class Exported(EarlierSystem):
    name = "DAITSS"
    scheme = "ieid"
    was_read_before = True

    @classmethod
    def recognise(cls, listing: Listing, names: Sequence[str]) -> Self | None:
        found = _IEID.search(head_of(listing, export.CONTENTS))
        return cls(export.DESCRIPTOR, found[1]) if found else None

    def prepare(self, inventory: Inventory) -> None:
        """The descriptors and lists among its files were read at their first deposit, and may be outdated."""
        super().prepare(inventory)
        is_bag = "bagit.txt" in inventory.files
        folders = tuple(f"{folder}/" for each in ExportFormat for folder in each.folders)
        inventory.lists_read.update(
            path for path in inventory.files if is_bag or path.startswith((*folders, "metadata/other/"))
        )

    def complete(self, lineage: Lineage, inventory: Inventory) -> Description:
        return Description()

    def inherit(self, inventory: Inventory, stated: PackageMetadata) -> tuple[PackageMetadata, Inheritance]:
        """Raises Unreadable rather than do without the descriptor, which may hold an embargo."""
        package, format, places, lacking = self._read(inventory)
        came = {file.id: places[file.id] for file in package.stored_files if file.id in places}
        came = {id: path for id, path in came.items() if path in inventory.described}
        found = Inheritance(self.name, self.identifier, len(inventory.files), sum(inventory.files.values()))
        own, derivations = {}, {}
        for file in package.stored_files:
            if not (path := came.get(file.id)):
                message = "The export lists it, but it is not there. Copy the export again."
                if why := lacking.get(file.location):
                    message = (
                        f"{package.ieid} was exported without it, for this reason: {why} An operator of "
                        "that archive can export all that its stores hold, embargoed files too."
                    )
                inventory.warn("file-missing", message, file.path)
                continue
            sent = inventory.described[path]
            inventory.described[path] = replace(
                sent,
                claims=(*sent.claims, Claim("sha256", file.sha256, self.record)),
                mime=file.stated_mime,
                group=file.group,
                details=FileDetails(file.modified, file.mode, file.original_name),
                description=file.description,
            )
            if file.origin is Origin.DEPOSITOR:
                own[path] = (file.path, file.role)
            else:
                own[path] = (f"{found.folder}/{file.path}", Role.GENERATED)
            if file.is_derivative:
                sources = tuple(came[id] for id in file.made_from if id in came)
                derivations[path] = Derivation(file.derived_as or file.role.value, sources)
        others = [event for event in inventory.log.events if not event.stated_in]
        inventory.log.events[:] = [*self._events(package, came), *others]
        identifiers = [Identifier(package.ieid, self.scheme), Identifier(package.uri, "uri")]
        trail = (replace(each, id=tidy_id(each.id)) for each in package.collections)
        stated = replace(
            stated,
            description=merged(package.description, known_as(identifiers)),
            agreements=(package.agreement,),
            collections=tuple(each for each in trail if each.id.strip("./") and len(each.id) <= LONGEST_ID),
        )
        layout = Layout(package.name, format.originals, own, package.empty_folders, package.links)
        missing = len(package.stored_files) - len(came)
        return stated, replace(
            found,
            verified=len(came),
            missing=missing,
            derivations=derivations,
            layout=layout,
            fingerprint=self._fingerprint,
        )

    def _read(self, inventory: Inventory) -> tuple[Package, ExportFormat, dict[str, str], dict[str, str]]:
        """The package, the format, each file's path in the export by its id, and why any was left out."""
        try:
            contents = json.loads(inventory.readable(export.CONTENTS).read_bytes())
            places = {id: unescape_name(path) for id, path in contents["files"].items()}
            lacking = {unescape_name(place): str(why) for place, why in contents["missing"].items()}
            format = ExportFormat(contents["format"])
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            message = f"It is not as DAITSS wrote it ({error!r}). Export the package again."
            raise Unreadable("descriptor-malformed", message, export.CONTENTS) from error
        try:
            return read_descriptor(inventory.readable(self.record)), format, places, lacking
        except (UnreadableDescriptor, StopIteration) as error:
            message = f"{error} If it is damaged, export the package again."
            raise Unreadable("descriptor-malformed", message, self.record) from error

    def _events(self, package: Package, came: Mapping[str, str]) -> Iterator[Event]:
        """Without their measures, which would pass for this archive's own evidence."""
        names = {file.id: "an erased file" if file.erased else file.path for file in package.files}
        for event in package.events:
            absent = [names.get(id, id) for id in (*event.files, *event.outputs) if id not in came]
            yield Event(
                event.type,
                event.outcome,
                event.detail,
                # One that still has files needs no word of the others.
                event.note
                if len(absent) < len(event.files + event.outputs)
                else with_absent(event.note, absent),
                tuple(came[id] for id in event.files if id in came),
                tuple(came[id] for id in event.outputs if id in came),
                event.agents,
                stated_in=self.record,
                time=event.time if event.time.tzinfo else event.time.replace(tzinfo=UTC),
            )
