"""What the writer and the reader of an export agree on. Internal."""

from enum import StrEnum

from .package import FileRecord, Origin

DESCRIPTOR = "metadata/other/daitss-descriptor.xml"
"""All that the archive knows of the package, as an AIP's descriptor says it."""
CONTENTS = "metadata/other/daitss-export.json"
"""Which package it is, when it was exported, and where each file was put."""
SCRATCH_PREFIX = ".daitss-export"
"""Begins the name of the folder in which a package is put together."""


class ExportFormat(StrEnum):
    BAGIT = "bagit"
    EARK = "eark"

    @property
    def label(self) -> str:
        return "BagIt" if self is ExportFormat.BAGIT else "E-ARK"

    @property
    def originals(self) -> str:
        """The folder of the depositor's files."""
        return "data/sip-files" if self is ExportFormat.BAGIT else "representations/original/data"

    @property
    def derived(self) -> str:
        """The folder of the files that the archive made, fetched or set aside."""
        return "data/aip-files" if self is ExportFormat.BAGIT else "representations/derived/data"

    @property
    def inherited(self) -> str:
        """The folder of the derivatives that came with the depositor's files, from an earlier repository."""
        return self.originals if self is ExportFormat.BAGIT else "representations/derived-earlier/data"

    @property
    def folders(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.originals, self.inherited, self.derived)))

    def folder_of(self, file: FileRecord) -> str:
        if file.origin is not Origin.DEPOSITOR:
            return self.derived
        return self.inherited if file.derived_as else self.originals
