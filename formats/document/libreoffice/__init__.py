"""Office documents to OpenDocument and to PDF, through LibreOffice, and proved by readers of our own."""

from collections.abc import Iterator
from pathlib import Path

from daitss.plugin import Comparison, Confinement, Conversion, Tool, Transformation

from ..rendering import Pagination, pages
from . import proof, to_odf, to_pdf
from .inventory import (
    CHARTS,
    COMMENTS,
    EQUATIONS,
    MACROS,
    NOTES,
    OBJECTS,
    PICTURES,
    SOUNDS,
    TEXT_BOXES,
    UNPRINTED,
)
from .readers import opendocument
from .session import LIBREOFFICE, Session, session
from .sources import Source, identify

UNCONFINED = "This kernel cannot confine LibreOffice; only its own settings kept it from linked files."
FORMATS = ("Word", "Excel", "PowerPoint", "RTF", "OOXML", "OpenOffice.org 1", "WordPerfect 4", "Works 4")


class _OfficeConversion(Transformation):
    version = "2"
    accepts_unvalidated = True
    tools = (LIBREOFFICE, Tool("xlrd"), Tool("olefile"), Tool("lxml"), Tool("pypdfium2"), Tool("pikepdf"))

    def _finished(self, made: Conversion, folder: Path) -> Conversion:
        result = made.main.rename(folder / f"document{made.main.suffix}")
        return Conversion(result, notes=made.notes + (() if Confinement.is_possible() else (UNCONFINED,)))


class OfficeToOdf(_OfficeConversion):
    accepts = FORMATS
    produces = "ODF"
    losses = (MACROS, OBJECTS, CHARTS, PICTURES, SOUNDS, COMMENTS, NOTES, TEXT_BOXES, EQUATIONS)

    def convert(self, source: Path, folder: Path) -> Conversion:
        document = identify(source)
        with session(folder, self.seconds) as office:
            return self._finished(to_odf.convert(office, document, office.folder), folder)

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        document = identify(source)
        yield from proof.against_odf(document.inventory, result.main)
        yield from proof.own_paths_in_odf(document.inventory, result.main)
        if document.inventory.is_guessed:
            yield from self._compare_layout(document, result.main)

    def _compare_layout(self, source: Source, result: Path) -> Iterator[Comparison]:
        """Where no reader of ours knows the format, only LibreOffice can view both sides."""
        with session(result.parent, self.seconds) as office:
            before = Pagination.of(_printed(office, source, _opendocument(office, source).main))
            after = Pagination.of(_printed(office, source, result))
        yield from before.compare(after)


class OfficeToPdf(_OfficeConversion):
    """It prints the OpenDocument form, since that is where stored results and fields can be put right."""

    accepts = (*FORMATS, "ODF")
    produces = "PDF"
    losses = (*OfficeToOdf.losses, UNPRINTED, "characters")

    def convert(self, source: Path, folder: Path) -> Conversion:
        document = identify(source)
        with session(folder, self.seconds) as office:
            between = _opendocument(office, document)
            return self._finished(
                Conversion(_printed(office, document, between.main), notes=between.notes), folder
            )

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        from .fonts import compare_fonts

        document = identify(source)
        inventory, printable = document.inventory, [*document.text, *document.inventory.fields]
        with session(result.main.parent, self.seconds) as office:
            between = _opendocument(office, document).main
            if not document.is_opendocument:
                # What a PDF keeps in its own way, or never keeps, is sought in the PDF itself.
                read = proof.against_odf(inventory, between)
                later = (COMMENTS, NOTES, OBJECTS, SOUNDS, MACROS)
                yield from (
                    each for each in read if each.loss not in later and each.property != proof.STORED_TEXT
                )
            if inventory.sheets or inventory.is_guessed:
                printable = opendocument.contents(between).inventory.text
            before = Pagination.of(_printed(office, document, between))
        yield from before.compare(Pagination.of(result.main))
        # Text that lies beyond the edge of a page is in the file, but nobody will see it.
        shown = (page.get_textpage().get_text_bounded() for page in pages(result.main))
        yield from proof.against_pdf(inventory, printable, result.main, shown)
        yield from compare_fonts(result.main, loss="characters")


def printed_for_screen(office: Session, source: Path) -> Path:
    """A PDF for looking at, with the figures and dates as they were stored."""
    document = identify(source)
    return _printed(office, document, _opendocument(office, document).main, for_screen=True)


def _opendocument(office: Session, source: Source) -> Conversion:
    return (
        Conversion(source.path) if source.is_opendocument else to_odf.convert(office, source, office.folder)
    )


def _printed(office: Session, source: Source, document: Path, for_screen: bool = False) -> Path:
    extension = source.extension if source.is_opendocument else document.suffix[1:]
    has_notes = extension == "odp" and NOTES in opendocument.contents(document).inventory.asides
    return to_pdf.convert(office, document, extension, has_notes, for_screen)
