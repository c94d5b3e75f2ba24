"""Office documents to OpenDocument and to PDF, through LibreOffice."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from daitss.plugin import Comparison, Conversion, Tool, Transformation

from ..rendering import Pagination
from . import confinement
from .session import LIBREOFFICE, session
from .sources import Source, identify
from .text import opendocument_text, tally

UNCONFINED = "This kernel cannot confine LibreOffice; only its own settings kept it from linked files."
LEAST_TEXT_FOUND = 0.99
"""Letters in symbol fonts rightly become other characters."""


class _OfficeConversion(Transformation):
    tools = (LIBREOFFICE, Tool("pypdfium2"))

    @abstractmethod
    def _target(self, source: Source) -> str:
        """The extension of the result."""

    def convert(self, source: Path, folder: Path) -> Conversion:
        document = identify(source)
        with session(folder, self.seconds) as office:
            made = office.convert(source, document.extension, self._target(document))
            result = made.rename(folder / made.name)
        return Conversion(result, notes=() if confinement.is_complete() else (UNCONFINED,))


class OfficeToOdf(_OfficeConversion):
    accepts = ("Word", "Excel", "PowerPoint", "RTF")
    produces = "ODF"

    def _target(self, source: Source) -> str:
        return source.opendocument

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        document = identify(source)
        with session(result.main.parent, self.seconds) as office:
            before = Pagination.of(office.convert(source, document.extension, "pdf"))
            after = Pagination.of(office.convert(result.main, document.opendocument, "pdf"))
        yield from before.compare(after)
        yield from _compare_stored_text(document, tally(opendocument_text(result.main)))


class OfficeToPdf(_OfficeConversion):
    accepts = ("Word", "Excel", "PowerPoint", "RTF", "OOXML", "ODF")
    produces = "PDF"

    def _target(self, source: Source) -> str:
        return "pdf"

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        document = identify(source)
        with session(result.main.parent, self.seconds) as office:
            before = Pagination.of(office.convert(source, document.extension, "pdf"))
        after = Pagination.of(result.main)
        yield from before.compare(after)
        yield from _compare_stored_text(document, after.text)


def _compare_stored_text(source: Source, result: Counter[str]) -> Iterator[Comparison]:
    """Pages exist only once LibreOffice lays them out. This finds what it failed to read at all."""
    stored = tally(source.text)
    if expected := stored.total():
        found = (stored & result).total()
        yield Comparison(
            "characters stored in the source", expected, found, found >= expected * LEAST_TEXT_FOUND
        )
