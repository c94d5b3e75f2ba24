"""Normalizes a PDF to one TIFF for each page, with a METS index."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from types import MappingProxyType
from typing import Any

from daitss.plugin import Comparison, Conversion, Tool, Transformation, TransformationFailed

from .rendering import pages, substituted_fonts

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
        parts: list[Path] = []
        # PDFium is for one thread alone, so a second one writes each page while the next is rendered.
        with ThreadPoolExecutor(1) as writer:
            writing = None
            for number, pixels in enumerate(self._render(source), 1):
                if writing:
                    writing.result()
                parts.append(folder / f"page-{number:05}.tif")
                writing = writer.submit(_write_page, parts[-1], pixels, self.dpi)
            if writing:
                writing.result()
        index = folder / "index.xml"
        _write_index(index, parts)
        return Conversion(index, tuple(parts), substituted_fonts(source))

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        """Render again, and hold each page against the TIFF that the index gives for it."""
        tiffs = _indexed_pages(result)
        count = same_size = identical = 0
        with ThreadPoolExecutor(1) as reader:
            readings = (reader.submit(_read_page, tiff) for tiff in tiffs)
            for reading, rendered in zip_longest(readings, self._render(source)):
                stored = reading.result() if reading else None
                count += rendered is not None
                if rendered is not None and stored is not None:
                    same_size += stored.shape[:2] == rendered.shape[:2]
                    identical += _identical(stored, rendered)
        yield Comparison.exact("pages", count, len(tiffs))
        yield Comparison.exact("pages of the same dimensions", count, same_size)
        yield Comparison.exact("pages with identical pixels", count, identical)

    def _render(self, source: Path) -> Iterator[Any]:
        """Each page's pixels, which outlast one more page: pages of one size take turns with two bitmaps."""
        import pypdfium2

        bitmaps = [lru_cache(maxsize=1)(pypdfium2.PdfBitmap.new_native) for _ in range(2)]
        # PDFium rounds sizes up, and would add a row for the last bit of a float.
        scale = self.dpi / POINTS_PER_INCH * (1 - 1e-9)
        for number, page in enumerate(pages(source), 1):
            if page.get_width() * page.get_height() * scale**2 > MOST_PIXELS:
                raise TransformationFailed(
                    f"Page {number} is too large at {self.dpi} dpi. Lower the dpi option."
                )
            yield page.render(scale=scale, rev_byteorder=True, bitmap_maker=bitmaps[number % 2]).to_numpy()


def _write_page(path: Path, pixels: Any, dpi: float) -> None:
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


def _read_page(path: Path | None) -> Any:
    """None unless there is a TIFF that can be decoded."""
    import tifffile

    try:
        return tifffile.imread(path, maxworkers=1) if path else None
    except (OSError, ValueError, RuntimeError):
        return None


def _identical(stored: Any, rendered: Any) -> bool:
    if (stored.shape, stored.dtype) != (rendered.shape, rendered.dtype):
        return False
    # A strip at a time, which stays in the processor's cache.
    return all(
        stored[row : row + ROWS_PER_STRIP].tobytes() == rendered[row : row + ROWS_PER_STRIP].tobytes()
        for row in range(0, len(rendered), ROWS_PER_STRIP)
    )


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
