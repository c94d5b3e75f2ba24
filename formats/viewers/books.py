"""Shows the words of an EPUB, in the order of its spine."""

import posixpath
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from daitss.plugin import Tool, TransformationFailed

from ..text.characters import unicode_encoding
from .texts import RULE, TextViewer, words_of_page


class EpubViewer(TextViewer):
    formats = ("EPUB",)
    mime_types = ()
    tools = (Tool("lxml"),)
    note = "Only its words are shown, without pictures or layout."

    def pieces(self, source: Path) -> Iterator[str]:
        if self.verdict.inhibitors:
            raise TransformationFailed("Its text is encrypted.")
        with zipfile.ZipFile(source) as book:
            # EPUB 3.3 §4.2.6.3.1 and §5.7: the container names the package, whose spine orders the manifest.
            own = _parsed(book, "META-INF/container.xml").find(".//{*}rootfile").get("full-path")
            package = _parsed(book, own)
            hrefs = {item.get("id"): item.get("href") for item in package.iter("{*}item")}
            for number, item in enumerate(package.iter("{*}itemref")):
                href = unquote(hrefs[item.get("idref")])
                page = book.read(posixpath.normpath(posixpath.join(posixpath.dirname(own), href)))
                yield RULE * bool(number)
                yield words_of_page(page.decode(unicode_encoding(page) or "utf-8", "replace"))


def _parsed(book: zipfile.ZipFile, name: str) -> Any:
    from lxml import etree

    return etree.fromstring(book.read(name), etree.XMLParser(resolve_entities=False, no_network=True))
