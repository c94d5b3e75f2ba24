"""Shows text of any encoding as pages of UTF-8. Markup is shown as it was written."""

import codecs
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import ClassVar

from daitss.plugin import AccessCopy, Malformed, Medium, TransformationFailed, Viewer

from ..extractors.plain import encoding_of
from ..text.characters import decoded, is_decodable, read_characters

PAGE = 50_000
"""In characters. A page ends at the last line end before that, if it has one."""
RULE = f"\n\n{'─' * 30}\n\n"
"""Parts the messages of a mailbox, and the chapters of a book."""
_BLOCKS = ("p", "div", "br", "tr", "li", "dt", "dd", "blockquote", "h1", "h2", "h3", "h4", "h5", "h6")
_EMPTY_IN_XHTML = re.compile(r"<(?:title|script|style)\b[^<>]*/>")
_CONTROLS = re.compile("[\0-\x08\x0b\x0e-\x1f\x7f\ud800-\udfff]")


class TextViewer(Viewer):
    version = "2"
    medium = Medium.TEXT
    media_type = "text/plain; charset=utf-8"
    formats: ClassVar[tuple[str, ...]] = ("Text", "CSV", "JSON", "XML", "DTD", "HTML")
    mime_types: ClassVar[tuple[str, ...]] = ("text/*", "*+xml", "*+json", "application/xml")
    note = ""

    def pieces(self, source: Path) -> Iterator[str]:
        """The whole text, in pieces of any length."""
        if not (encoding := self._known_encoding(source)):
            # As a search reads it. The verdict may hold the poorer guess of an earlier release.
            encoding = encoding_of(source)
            if not codecs.lookup(encoding).name.startswith("utf-"):
                self.note = (
                    f"The file does not state its encoding. The archive guessed {encoding.upper()}, "
                    "so some letters may be wrong."
                )
        return decoded(source, encoding, "replace")

    def make(self, source: Path, folder: Path, pages: range) -> AccessCopy:
        files, count = [], 0
        for count, page in enumerate(_paginated(self.pieces(source)), 1):
            if count - 1 in pages:
                files.append(folder / f"{count}.txt")
                text = re.sub("\r\n?|\f", "\n", page.removeprefix("\ufeff").removesuffix("\x1a"))
                files[-1].write_text(_CONTROLS.sub("\ufffd", text), "utf-8")
        return AccessCopy(tuple(files), count, self.note)

    def _known_encoding(self, source: Path) -> str | None:
        """A validator has seen what a page or an XML file declares."""
        if any(each.code == "text-encoding-guessed" for each in self.verdict.findings):
            return None
        for stream in self.verdict.bitstreams:
            found = str(stream.metadata.get("encoding", ""))
            if stream.kind == "text" and is_decodable(found):
                return found
        try:
            read = read_characters(source)
        except Malformed as fault:
            if fault.finding.code == "text-binary":
                raise TransformationFailed("It holds binary data, and not text.") from None
            return None
        return None if read.guessed else read.encoding


def _paginated(pieces: Iterable[str]) -> Iterator[str]:
    rest = ""
    for piece in pieces:
        rest, start = rest + piece, 0
        while len(rest) - start > PAGE:
            end = rest.rfind("\n", start + PAGE // 2, start + PAGE) + 1 or start + PAGE
            yield rest[start:end]
            start = end
        rest = rest[start:]
    yield rest


def words_of_page(markup: str) -> str:
    """For HTML that is only the wrapping of a message or a chapter. Each block becomes a paragraph."""
    from lxml import etree

    parser = etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True, remove_pis=True)
    page = etree.HTML(_EMPTY_IN_XHTML.sub("", markup).encode("utf-8", "replace"), parser)
    if page is None:
        return ""
    etree.strip_elements(page, "head", "script", "style", with_tail=False)
    for block in page.iter(*_BLOCKS):
        block.tail = f"\u2028{_CONTROLS.sub(' ', block.tail or '')}"
    for cell in page.iter("td", "th"):
        cell.tail = " "
    lines = "".join(page.itertext()).split("\u2028")
    return "\n\n".join(filter(None, (" ".join(line.split()) for line in lines)))
