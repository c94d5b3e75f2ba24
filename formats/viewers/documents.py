"""Shows PDFs, and whatever one of the archive's converters can make a PDF of."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daitss.plugin import Tool, TransformationFailed

from ..document.ghostscript import GHOSTSCRIPT
from ..document.libreoffice import OfficeToPdf, printed_for_screen
from ..document.libreoffice.session import LIBREOFFICE, session
from ..document.libreoffice.to_pdf import NO_COMMENT_ICONS, annotations
from ..drawing.postscript import PostScriptToPdf
from ..drawing.to_pdf import DrawingToPdf
from .pictures import Pages, PictureViewer

if TYPE_CHECKING:
    from PIL.Image import Image

PIXELS_TO_THE_POINT = 3
SMALLEST_SIDE = 1600
"""In pixels. A drawing of an inch would otherwise be too small to look at."""
SVG = ("fmt/91", "fmt/92", "fmt/413")
_DRAWING = (Tool("pypdfium2"), Tool("pillow"))


@contextmanager
def _pages_of(path: Path, note: str) -> Iterator[Pages]:
    import pypdfium2

    try:
        document = pypdfium2.PdfDocument(path)
    except pypdfium2.PdfiumError as failure:
        is_locked = failure.err_code in (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY)
        reason = "It cannot be opened without a password." if is_locked else "It is too damaged to open."
        raise TransformationFailed(reason) from None
    with document:
        document.init_forms()
        yield Pages(len(document), partial(_draw, document), note)


def _draw(document: Any, index: int, side: int) -> "Image":
    with closing(document[index]) as page:
        points = max(page.get_size())
        pixels = min(side, max(SMALLEST_SIDE, points * PIXELS_TO_THE_POINT))
        # PDFium rounds a size up.
        picture: Image = page.render((pixels - 0.01) / points).to_pil().convert("RGB")
        return picture


def _beside_the_pages(path: Path) -> str:
    """Says what a PDF has that no picture of a page shows."""
    import pikepdf

    found = []
    with suppress(Exception), pikepdf.open(path) as pdf:  # PDFium may yet draw what this cannot read.
        notes = [each for each in annotations(pdf) if isinstance(each, pikepdf.Dictionary)]
        kinds = {str(each.get("/Subtype")) for each in notes if each.get("/Contents") or "/FS" in each}
        if kinds - {"/Link", "/Widget", "/FreeText", "/FileAttachment"}:
            found.append("comments")
        if "/FileAttachment" in kinds or len(pdf.attachments):
            found.append("attached files")
    return f"Its {' and '.join(found)} are not shown." if found else ""


class PdfViewer(PictureViewer):
    version = "2"
    formats = ("PDF",)
    mime_types = ("application/pdf",)
    tools = (*_DRAWING, Tool("pikepdf"))

    @contextmanager
    def opened(self, source: Path, scratch: Path) -> Iterator[Pages]:
        with _pages_of(source, _beside_the_pages(source)) as pages:
            yield pages


class _Converted(PictureViewer):
    note = ""

    @abstractmethod
    def as_pdf(self, source: Path, scratch: Path) -> Path: ...

    @contextmanager
    def opened(self, source: Path, scratch: Path) -> Iterator[Pages]:
        with _pages_of(self.as_pdf(source, scratch), self.note) as pages:
            yield pages


class OfficeViewer(_Converted):
    version = "2"
    formats = OfficeToPdf.accepts
    transformations = ("office-to-odf", "office-to-pdf")
    tools = OfficeToPdf.tools
    note = (
        "It is laid out as if printed, with comments at the end. That can leave out hidden text, "
        "rows and sheets, text that overflows its cell, comments on slides, and embedded files."
    )

    def as_pdf(self, source: Path, scratch: Path) -> Path:
        if any(each.target == "all content" for each in self.verdict.inhibitors):
            raise TransformationFailed("It cannot be opened without a password.")
        with session(scratch, self.seconds) as office:
            try:
                made = printed_for_screen(office, source)
            except MemoryError:
                raise
            except Exception:
                # That reads the document strictly, as for a derivative. LibreOffice alone forgives more.
                if not self.verdict.status.sound and not self.verdict.validator:
                    raise
                made = office.convert(source, "", "pdf", NO_COMMENT_ICONS)
                self.note += " This one also lacks any comments, and cells outside a print area."
            return made.rename(scratch / "document.pdf")


class DrawingViewer(_Converted):
    puids = SVG
    transformations = ("drawing-to-pdf",)
    tools = (LIBREOFFICE, *_DRAWING)

    def as_pdf(self, source: Path, scratch: Path) -> Path:
        options = {"extension": "svg" if self.verdict.format.puid in SVG else ""}
        return DrawingToPdf(options, self.seconds).convert(source, scratch).main


class PostScriptViewer(_Converted):
    transformations = ("postscript-to-pdf",)
    mime_types = ("application/postscript",)
    tools = (GHOSTSCRIPT, *_DRAWING)

    def as_pdf(self, source: Path, scratch: Path) -> Path:
        return PostScriptToPdf(seconds=self.seconds).convert(source, scratch).main
