"""METS as the E-ARK Common Specification (CSIP 2.1) has it. A bag has one such file too."""

import posixpath
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from daitss import __version__
from daitss.aip import mapping, premis
from daitss.aip.markup import attributes, text
from daitss.aip.vocabulary import AIP, METS, XLINK
from daitss.model import FileRecord, Package, export

from . import records
from .contents import Contents
from .description import as_mods

NAME = "METS.xml"
CSIP_PROFILE = "https://earkcsip.dilcis.eu/profile/E-ARK-CSIP.xml"
_CSIP = "https://DILCIS.eu/XML/METS/CSIPExtensionMETS"
_CONTENT_TYPE = ' csip:CONTENTINFORMATIONTYPE="OTHER" csip:OTHERCONTENTINFORMATIONTYPE="DAITSS package"'
_MIME = {
    ".xml": "application/xml",
    ".xsd": "application/xml",
    ".json": "application/json",
    ".txt": "text/plain",
}
_DESCRIPTIVE = {"mods": (records.MODS_RECORD, "MODS"), "dc": (records.DC_RECORD, "DC")}
_PROVENANCE = {
    "premis": (records.PREMIS_RECORD, "PREMIS"),
    "daitss-descriptor": (export.DESCRIPTOR, "OTHER"),
    "daitss-export": (export.CONTENTS, "OTHER"),
}


@dataclass(frozen=True)
class Mets:
    """The parts of the METS files of the export in `folder`."""

    package: Package
    contents: Contents
    folder: Path

    @property
    def _now(self) -> str:
        return self.contents.time.isoformat(timespec="seconds")

    def opening(self, id: str, profile: str) -> Iterator[str]:
        yield records.DECLARATION
        yield (
            f'<mets xmlns="{METS}" xmlns:xlink="{XLINK}" xmlns:csip="{_CSIP}" xmlns:aip="{AIP}"\n'
            f' TYPE="Mixed"{attributes(OBJID=id, LABEL=self.package.description.title, PROFILE=profile)}'
            f"{_CONTENT_TYPE}>"
        )
        yield f'<metsHdr CREATEDATE="{self._now}" LASTMODDATE="{self._now}" csip:OAISPACKAGETYPE="AIP">'
        yield (
            '<agent ROLE="CREATOR" TYPE="OTHER" OTHERTYPE="SOFTWARE"><name>DAITSS</name>'
            f'<note csip:NOTETYPE="SOFTWARE VERSION">{__version__}</note></agent>'
        )
        archive = text(self.contents.archive)
        yield f'<agent ROLE="PRESERVATION" TYPE="ORGANIZATION"><name>{archive}</name></agent>'
        yield "</metsHdr>"

    def file_descriptions(self, files: Iterable[FileRecord]) -> Iterator[str]:
        for file in files:
            if file.description:
                yield (
                    f'<dmdSec ID="description-{file.id}" CREATED="{self._now}" STATUS="CURRENT">'
                    f'<mdWrap MDTYPE="MODS"><xmlData>{as_mods(file.description)}</xmlData></mdWrap></dmdSec>'
                )

    def metadata(self) -> Iterator[str]:
        """The sections that point to the package's records."""
        for id, (path, kind) in _DESCRIPTIVE.items():
            yield f'<dmdSec ID="{id}" CREATED="{self._now}" STATUS="CURRENT">{self._ref(path, kind)}</dmdSec>'
        yield '<amdSec ID="administrative">'
        for id, (path, kind) in _PROVENANCE.items():
            yield f'<digiprovMD ID="{id}" STATUS="CURRENT">{self._ref(path, kind)}</digiprovMD>'
        yield "</amdSec>"

    def _ref(self, path: str, kind: str) -> str:
        stated = attributes(MDTYPE=kind, OTHERMDTYPE="DAITSS" if kind == "OTHER" else "")
        return f"<mdRef{link_to(path)}{stated}{self._measured(path)}/>"

    def _measured(self, path: str) -> str:
        return attributes(
            MIMETYPE=_MIME[posixpath.splitext(path)[1]],
            SIZE=(self.folder / path).stat().st_size,
            CREATED=self._now,
            CHECKSUM=records.digest_of(self.folder / path),
            CHECKSUMTYPE="SHA-256",
        )

    def record(self, id: str, path: str) -> str:
        """The `file` for one that the export has written."""
        return f'<file ID="{id}"{self._measured(path)}><FLocat{link_to(path)}/></file>'

    def file(self, file: FileRecord, href: str) -> str:
        """A derivative shares its GROUPID with its source, and OWNERID leads to the object in PREMIS."""
        stated = attributes(
            ID=f"file-{file.id}",
            OWNERID=premis.file_uri(self.package, file.id),
            GROUPID=f"group-{file.source or file.derived_from or file.id}",
            USE=file.derived_as or file.role,
            DMDID=file.description and f"description-{file.id}",
            MIMETYPE=file.verdict.format.mime or "application/octet-stream",
            SIZE=file.size,
            CREATED=(file.modified or self.package.ingested).isoformat(timespec="seconds"),
            CHECKSUM=file.sha256,
            CHECKSUMTYPE="SHA-256",
        )
        return f"<file{stated}{mapping.write_as_sent(file)}><FLocat{link_to(href)}/></file>"


def group(id: str, use: str, files: Iterable[str]) -> Iterator[str]:
    yield f'<fileGrp ID="{id}" USE="{use}"{_CONTENT_TYPE}>'
    yield from files
    yield "</fileGrp>"


def division(id: str, label: str, groups: Sequence[str]) -> str:
    pointers = "".join(f'<fptr FILEID="{each}"/>' for each in groups)
    return f'<div ID="{id}" LABEL="{label}">{pointers}</div>'


def metadata_division() -> str:
    sections = attributes(DMDID=" ".join(_DESCRIPTIVE), ADMID=" ".join(_PROVENANCE))
    return f'<div ID="metadata" LABEL="Metadata"{sections}/>'


def structure(id: str, label: str, divisions: Iterable[str], kind: str = "") -> Iterator[str]:
    yield f'<structMap ID="{id}" TYPE="PHYSICAL" LABEL="CSIP">'
    yield f'<div ID="{id}-top"{attributes(LABEL=label, TYPE=kind)}>'
    yield from divisions
    yield "</div></structMap>"


def link_to(path: str) -> str:
    return f' LOCTYPE="URL" xlink:type="simple" xlink:href="{quote(path)}"'
