"""Documents that are XML in a ZIP file: Office Open XML, OpenDocument and EPUB."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from daitss.plugin import ExtractionFailed, Page, TextExtractor

from ..document.container import XML_OPTIONS
from .markup import Reader, html_text, local, xml_text

_BLOCK = 1 << 16
_SLIDE = re.compile(r"ppt/slides/[^/]+\.xml")
# The body first, so that a snippet comes from there if it can.
_OOXML_PARTS = (
    re.compile(r"word/document\d*\.xml|xl/sharedstrings\.xml"),
    re.compile(
        r"word/(footnotes|endnotes|comments|header|footer)\d*\.xml|xl/(worksheets/[^/]+|workbook)\.xml"
    ),
    re.compile(r"(ppt/notesslides|ppt/comments|xl/drawings|xl/comments|\w+/charts)/[^/]+\.xml"),
    re.compile(r"\w+/diagrams/data\d*\.xml|xl/comments\d*\.xml|visio/pages/page\d+\.xml"),
)
_PARTING = frozenset(("p", "tab", "br", "cr", "si", "c", "v", "text", "Text", "noBreakHyphen"))
# Readings of Japanese, stand-ins for older programs, and the old place of moved text.
_UNSHOWN = frozenset(("rPh", "rt", "Fallback", "moveFrom"))
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        yield from iter(lambda: member.read(_BLOCK), b"")


def _in_order(names: list[str]) -> list[str]:
    """With slide2 before slide10."""
    return sorted(names, key=lambda name: (len(name), name))


class _OoxmlReader:
    """A target for lxml. Only some elements hold text that is shown, and a word may run over several."""

    def __init__(self) -> None:
        self.found: list[str] = []
        self._hidden = 0
        self._is_text = self._is_shared = False

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        name = local(tag)
        self._hidden += name in _UNSHOWN
        if name == "c":  # Such a cell's value is only the number of a shared string.
            self._is_shared = attributes.get("t") == "s"
        elif name == "sheet":
            self.found.append(f"{attributes.get('name', '')}\n")
        if name in ("t", "text", "Text") or (name == "v" and not self._is_shared):
            self._is_text = True

    def end(self, tag: str) -> None:
        name = local(tag)
        self._hidden -= name in _UNSHOWN
        if name in ("t", "text", "Text", "v"):
            self._is_text = False
        if name in _PARTING:
            self.found.append(" ")

    def data(self, text: str) -> None:
        if self._is_text and not self._hidden:
            self.found.append(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), text))

    def close(self) -> None:
        """lxml calls it."""


class OoxmlText(TextExtractor):
    formats = ("OOXML",)

    def extract(self, path: Path) -> Iterator[str | Page]:
        with zipfile.ZipFile(path) as archive:
            names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
            for pattern in _OOXML_PARTS:
                for name in _in_order(list(filter(pattern.fullmatch, names))):
                    yield from xml_text(_blocks(archive, names[name]), _OoxmlReader())
            for number, name in enumerate(_slides(archive, names), 1):
                yield Page(number)
                yield from xml_text(_blocks(archive, names[name]), _OoxmlReader())


def _slides(archive: zipfile.ZipFile, names: Mapping[str, str]) -> list[str]:
    """In the order in which they are shown, which their names need not have."""
    from lxml import etree

    slides, lists = _in_order(list(filter(_SLIDE.fullmatch, names))), "ppt/_rels/presentation.xml.rels"
    if not {lists, "ppt/presentation.xml"} <= names.keys():
        return slides
    parser = etree.XMLParser(**XML_OPTIONS)
    links = etree.fromstring(archive.read(names[lists]), parser)
    targets = {link.get("Id"): f"ppt/slides/{link.get('Target', '').rpartition('/')[2]}" for link in links}
    shown = etree.fromstring(archive.read(names["ppt/presentation.xml"]), parser).iter("{*}sldId")
    listed = (targets.get(id, "").lower() for slide in shown for key, id in slide.items() if key[0] == "{")
    return list(dict.fromkeys([*(name for name in listed if name in slides), *slides]))


class OpenDocumentText(TextExtractor):
    formats = ("ODF", "OpenOffice.org 1")

    def extract(self, path: Path) -> Iterator[str | Page]:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read(
                "META-INF/manifest.xml"
            ):
                raise ExtractionFailed("It cannot be opened without a password.")
            # Headers and footers are among the styles, and an embedded object has a folder of its own.
            parts = [name for name in names if name.endswith("content.xml") or name == "styles.xml"]
            for name in sorted(parts, key=lambda name: name != "content.xml"):
                yield from xml_text(_blocks(archive, name), Reader())


class EpubText(TextExtractor):
    formats = ("EPUB",)

    def extract(self, path: Path) -> Iterator[str | Page]:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            locked = archive.read("META-INF/encryption.xml") if "META-INF/encryption.xml" in names else b""
            for name in (name for name in names if name.lower().endswith((".xhtml", ".html", ".htm"))):
                if name.encode() in locked:
                    raise ExtractionFailed("Its text is encrypted.")
                yield from html_text([archive.read(name).decode(errors="replace")])
