"""What the writer and the reader of an export agree on. Internal."""

from enum import StrEnum

DESCRIPTOR = "metadata/other/daitss-descriptor.xml"
"""All that the archive knows of the package, as an AIP's descriptor says it."""
CONTENTS = "metadata/other/daitss-export.json"
"""Which package it is, when it was exported, and where each file was put."""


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
