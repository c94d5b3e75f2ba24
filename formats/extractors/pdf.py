"""PDF, through PDFium: the text of each page, with what was typed into its comments and fields."""

import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from daitss.plugin import ExtractionFailed, Page, TextExtractor

# PDFium has already joined the lines where it puts one of these for a hyphen.
_HYPHEN = re.compile("[\x02\ufffe]")


class PdfText(TextExtractor):
    formats = ("PDF", "application/pdf")

    def extract(self, path: Path) -> Iterator[str | Page]:
        import pypdfium2

        has_text, unread = False, []
        with closing(pypdfium2.PdfDocument(path)) as document:
            document.init_forms()
            for number in range(1, len(document) + 1):
                try:
                    with closing(document[number - 1]) as page:
                        text = "\n".join(_texts(page))
                except pypdfium2.PdfiumError:
                    unread.append(number)
                    continue
                has_text = has_text or bool(text.strip())
                yield Page(number)
                yield _HYPHEN.sub("-\n", text)
        if unread:
            raise ExtractionFailed(f"{len(unread)} of its pages cannot be read, first page {unread[0]}.")
        if not has_text:
            raise ExtractionFailed("It has no text. If its pages are scans, they need OCR to be searched.")


def _texts(page: Any) -> Iterator[str]:
    from pypdfium2 import raw

    from ..document.pdfium_calls import annotations, field_value, text_from

    with closing(page.get_textpage()) as text:
        yield text.get_text_range()
    for each in annotations(page):
        if said := text_from(raw.FPDFAnnot_GetStringValue, each, b"Contents") or field_value(page, each):
            yield said
