"""Normalizes a PDF to one TIFF for each page, with a METS index."""

import hashlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, repeat
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

from daitss.plugin import Comparison, Conversion, Tool, Transformation, TransformationFailed

from .rendering import pages, substituted_fonts

T = TypeVar("T")

METS = "http://www.loc.gov/METS/"
XLINK = "http://www.w3.org/1999/xlink"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
METS_SCHEMA = "http://www.loc.gov/standards/mets/mets.xsd"
POINTS_PER_INCH = 72
MOST_PIXELS = 150_000_000
ROWS_PER_STRIP = 64


class PdfToTiff(Transformation):
    accepts = ("PDF",)
    produces = "XML"
    tools = (Tool("pypdfium2"), Tool("tifffile"), Tool("imagecodecs"), Tool("pikepdf"))
    defaults = MappingProxyType({"dpi": 150})

    @property
    def dpi(self) -> float:
        dpi = self.options["dpi"]
        if isinstance(dpi, str | bool) or dpi <= 0:
            raise TransformationFailed(f"dpi is {dpi!r}. Give a positive number in the action plan.")
        return dpi

    def convert(self, source: Path, folder: Path) -> Conversion:
        numbered = enumerate(self._render(source), 1)
        jobs = ((folder / f"page-{number:05}.tif", pixels, self.dpi) for number, pixels in numbered)
        parts, index = tuple(_alongside(_write_page, jobs)), folder / "index.xml"
        _write_index(index, parts)
        return Conversion(index, parts, substituted_fonts(source))

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        """Render again, and hold each page against the TIFF that the index gives for it."""
        tiffs = _indexed_pages(result)
        pairs = zip(self._render(source), chain(tiffs, repeat(None)), strict=False)
        found = list(_alongside(_likeness, pairs))
        yield Comparison.exact("pages", len(found), len(tiffs))
        yield Comparison.exact("pages of the same dimensions", len(found), sum(size for size, _ in found))
        yield Comparison.exact("pages with identical pixels", len(found), sum(same for _, same in found))

    def _render(self, source: Path) -> Iterator[Any]:
        # Sizes are rounded up, which would add a row for the last bit of a float.
        scale = self.dpi / POINTS_PER_INCH * (1 - 1e-9)
        for number, page in enumerate(pages(source), 1):
            width, height = (math.ceil(points * scale) for points in page.get_size())
            if width * height > MOST_PIXELS:
                raise TransformationFailed(
                    f"Page {number} is too large at {self.dpi} dpi. Lower the dpi option."
                )
            yield _pixels(page, width, height)


def _alongside(work: Callable[..., T], jobs: Iterable[tuple[Any, ...]]) -> Iterator[T]:
    """PDFium is for one thread alone, so a second one deals with each page while the next is rendered."""
    with ThreadPoolExecutor(1) as thread:
        pending = None
        for arguments in jobs:
            if pending:
                yield pending.result()
            pending = thread.submit(work, *arguments)
        if pending:
            yield pending.result()


def _pixels(page: Any, width: int, height: int) -> Any:
    """What `page.render` gives in RGB, without its cost of whitening the paper one pixel at a time."""
    import numpy
    from pypdfium2 import raw

    pixels = numpy.full((height, width, 3), 255, numpy.uint8)
    bitmap = raw.FPDFBitmap_CreateEx(width, height, raw.FPDFBitmap_BGR, pixels.ctypes.data, 3 * width)
    if not bitmap:
        raise TransformationFailed(f"A page of {width} by {height} pixels cannot be rendered.")
    drawing = (bitmap, page, 0, 0, width, height, 0, raw.FPDF_ANNOT | raw.FPDF_REVERSE_BYTE_ORDER)
    raw.FPDF_RenderPageBitmap(*drawing)
    if page.formenv:
        raw.FPDF_FFLDraw(page.formenv, *drawing)
    raw.FPDFBitmap_Destroy(bitmap)
    return pixels


def _write_page(path: Path, pixels: Any, dpi: float) -> Path:
    import imagecodecs
    import tifffile

    # zlib-ng is several times as fast on a page as tifffile's own Deflate.
    strips = (pixels[row : row + ROWS_PER_STRIP] for row in range(0, len(pixels), ROWS_PER_STRIP))
    tifffile.imwrite(
        path,
        (bytes(imagecodecs.zlibng_encode(strip, level=1)) for strip in strips),
        shape=pixels.shape,
        dtype=pixels.dtype,
        rowsperstrip=ROWS_PER_STRIP,
        photometric="rgb",
        compression="adobe_deflate",
        resolution=(dpi, dpi),
        resolutionunit="inch",
        metadata=None,
    )
    return path


def _likeness(rendered: Any, path: Path | None) -> tuple[bool, bool]:
    """Whether a TIFF that can be decoded has a page's dimensions, and whether it has its very pixels."""
    import tifffile

    if path is None:
        return False, False
    try:
        with tifffile.TiffFile(path) as tiff:
            stored = tiff.pages.first
            same_size = len(tiff.pages) == 1 and stored.shape[:2] == rendered.shape[:2]
            same_kind = (stored.shape, stored.dtype) == (rendered.shape, rendered.dtype)
            return same_size, same_size and same_kind and _rows_alike(stored, rendered) == len(rendered)
    except (OSError, ValueError, RuntimeError, IndexError):
        return False, False


def _rows_alike(stored: Any, rendered: Any) -> int:
    """A strip is decoded and compared at a time, and so stays in the processor's cache."""
    import numpy

    rows = 0
    for strip, (_, _, top, _, _), _ in stored.segments(maxworkers=1):
        if strip is not None and numpy.array_equal(strip[0], rendered[top : top + len(strip[0])]):
            rows += len(strip[0])
    return rows


def _write_index(path: Path, parts: Sequence[Path]) -> None:
    from lxml import builder, etree

    mets = builder.ElementMaker(namespace=METS, nsmap={None: METS, "xlink": XLINK, "xsi": XSI})
    files, sequence = mets.fileGrp(USE="page images"), mets.div(TYPE="document")
    for number, part in enumerate(parts, 1):
        with part.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        location = mets.FLocat({f"{{{XLINK}}}href": part.name}, LOCTYPE="URL")
        fixity = {"SIZE": str(part.stat().st_size), "CHECKSUM": digest, "CHECKSUMTYPE": "SHA-256"}
        files.append(mets.file(location, fixity, ID=part.stem, MIMETYPE="image/tiff"))
        sequence.append(mets.div(mets.fptr(FILEID=part.stem), TYPE="page", ORDER=str(number)))
    root = mets.mets(mets.fileSec(files), mets.structMap(sequence, TYPE="physical"))
    root.set(f"{{{XSI}}}schemaLocation", f"{METS} {METS_SCHEMA}")
    path.write_bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _indexed_pages(result: Conversion) -> list[Path | None]:
    """The parts in the index's order, with None for a page that is not among them."""
    from lxml import etree

    index = etree.fromstring(result.main.read_bytes(), etree.XMLParser(resolve_entities=False))
    parts = {part.name: part for part in result.parts}
    files = {
        location.getparent().get("ID"): parts.get(location.get(f"{{{XLINK}}}href"))
        for location in index.iter(f"{{{METS}}}FLocat")
    }
    return [files.get(pointer.get("FILEID")) for pointer in index.iter(f"{{{METS}}}fptr")]
