"""HTML and XML, with the two forms of OCR among them: hOCR and ALTO."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from html.entities import html5
from pathlib import Path
from typing import Any

from daitss.plugin import Page, TextExtractor

from ..document.container import XML_OPTIONS
from ..text.characters import head_of, opening_text
from .plain import text_of

# These may begin or end within a word. Every other element parts words, as the fields of a record must.
_INLINE = frozenset(
    (
        *("a", "abbr", "b", "big", "em", "font", "i", "mark", "small", "span", "strong", "sub", "u", "wbr"),
        *("bold", "emph", "g", "hi", "italic", "sc", "supplied", "unclear", "underline"),  # TEI, EAD and JATS
        *("bookmark", "bookmark-end", "bookmark-start", "change", "change-end", "change-start"),  # ODF
        "soft-page-break",
    )
)
_UNSHOWN = frozenset(("script", "style", "rt", "rp", "binary-data", "bindata", "tracked-changes"))
_STATED = re.compile(r"""(?:<\?xml[^>]*encoding|<meta[^>]*charset)\s*=\s*["']?([\w.-]+)""", re.IGNORECASE)
_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)(\w+;)")
# To a parser of HTML, these would hold all the rest.
_EMPTY_IN_XHTML = re.compile(r"<(?:title|script|style)\b[^<>]*/>")
_PIECE = 1 << 16


def local(tag: str) -> str:
    return tag.rpartition("}")[2].rpartition(":")[2]


class Reader:
    """A target for lxml's parsers, which builds no tree. What it has read gathers in `found`."""

    def __init__(self) -> None:
        self.found: list[str | Page] = []
        self._endings: list[str] = []
        self._hidden_from = self._page = 0
        self._is_broken = False

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        name, kinds = local(tag), attributes.get("class", "").split()
        is_word = "ocrx_word" in kinds or "ocr_word" in kinds
        is_line = not is_word and any(kind.startswith("ocr_") for kind in kinds)
        ending = " " if is_word else "" if name.lower() in _INLINE and not is_line else "\n"
        self._endings.append(ending)
        if name.lower() in _UNSHOWN and not self._hidden_from:
            self._hidden_from = len(self._endings)
        if "ocr_page" in kinds or (name == "Page" and "PHYSICAL_IMG_NR" in attributes):
            self._page += 1
            self.found.append(Page(self._page))
        elif name == "String" and "CONTENT" in attributes:
            self._alto_word(attributes)
        elif name == "HYP" and not self._is_broken:
            self.found.append("\xad\n")
        elif name == "img":
            self.data(f" {attributes.get('alt', '')} ")
        if name in ("String", "SP", "HYP"):
            self._endings[-1] = ""
        elif ending == "\n":
            self.data(ending)

    def _alto_word(self, attributes: Mapping[str, str]) -> None:
        """Each half of a hyphenated word may state the whole, and so the first stands for both."""
        whole, half = attributes.get("SUBS_CONTENT"), attributes.get("SUBS_TYPE", "")
        if not (half == "HypPart2" and self._is_broken):
            is_half = half.startswith("HypPart")
            self.found.append(f" {whole if whole and is_half else attributes['CONTENT']}")
        self._is_broken = bool(whole) and half == "HypPart1"

    def end(self, tag: str) -> None:
        if len(self._endings) == self._hidden_from:
            self._hidden_from = 0
            self._endings.pop()
        elif self._endings:
            self.data(self._endings.pop())

    def data(self, text: str) -> None:
        if not self._hidden_from:
            self.found.append(text)

    def close(self) -> None:
        """lxml calls it."""


def parsed(pieces: Iterable[bytes], parser: Any, found: list[Any]) -> Iterator[Any]:
    """What the parser's target puts in `found`, as the pieces are read."""
    from lxml import etree

    for piece in pieces:
        parser.feed(piece)
        yield from found
        found.clear()
    with suppress(etree.XMLSyntaxError):  # It was empty, or is cut short. Its validator says so.
        parser.close()
    yield from found


def xml_text(pieces: Iterable[bytes], reader: Any, encoding: str | None = None) -> Iterator[str | Page]:
    from lxml import etree

    parser = etree.XMLParser(target=reader, recover=True, encoding=encoding, **XML_OPTIONS)
    return parsed(pieces, parser, reader.found)


def html_text(texts: Iterable[str]) -> Iterator[str | Page]:
    from lxml import etree

    reader = Reader()
    parser = etree.HTMLParser(target=reader, encoding="utf-8", no_network=True, huge_tree=True)
    return parsed(_in_utf8(_EMPTY_IN_XHTML.sub("", text) for text in texts), parser, reader.found)


def _in_utf8(texts: Iterable[str]) -> Iterator[bytes]:
    for text in texts:
        for start in range(0, len(text), _PIECE):
            yield text[start : start + _PIECE].encode(errors="replace")


def _decoded(path: Path) -> Iterator[str]:
    stated = _STATED.search(opening_text(head_of(path)))
    return text_of(path, stated[1] if stated else "")


def _by_number(entity: re.Match[str]) -> str:
    """No DTD is read, and nearly all that name letters take their names from the same ISO sets as HTML."""
    return "".join(f"&#{ord(each)};" for each in html5.get(entity[1], " "))


class XmlText(TextExtractor):
    formats = ("XML", "text/xml", "application/xml", "image/svg+xml")

    def extract(self, path: Path) -> Iterator[str | Page]:
        texts = (_ENTITY.sub(_by_number, text) for text in _decoded(path))
        return xml_text(_in_utf8(texts), Reader(), "utf-8")


class HtmlText(TextExtractor):
    formats = ("HTML", "text/html", "application/xhtml+xml")

    def extract(self, path: Path) -> Iterator[str | Page]:
        return html_text(_decoded(path))
