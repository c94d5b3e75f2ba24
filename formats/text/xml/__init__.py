"""XML, validated against the DTD and schemas that it names.

Clause numbers in this folder, as in `XML §2.8`, are those of XML 1.0, fifth edition (W3C). XML 1.1,
Namespaces in XML 1.0, and XML Schema 1.0 and 1.1 are named where they apply. libxml2 makes most of the
checks.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from daitss.model import Reference
from daitss.plugin import DataFile, Observation, Tool

from .markup import after_prolog, xml_opening

_DECLARED = re.compile(r"\s*<\?xml\s")
# XML §2.8 makes the declaration optional. Without one, a DOCTYPE or a namespace that is not HTML's is the
# sign.
_UNDECLARED = re.compile(r"(?i)<!DOCTYPE\s+(?!html)|<(?!html|div|p\b)[\w:.-]+\s[^<>]*xmlns[:=]")
DTD_START = re.compile(r"<!(?:ELEMENT|ATTLIST|ENTITY|NOTATION)\s|<!\[\s*(?:INCLUDE|IGNORE|%)")


class Xml(DataFile):
    name = "XML"
    version = "4"
    puids = (
        "fmt/101",
        "fmt/1776",  # XML 1.1
        "x-fmt/280",  # XML Schema
        "x-fmt/281",  # XSL
        *("fmt/91", "fmt/92", "fmt/413"),  # SVG
        "fmt/875",  # RDF/XML
        *("fmt/243", "fmt/1134"),  # GPX
        "fmt/244",  # KML
        *("x-fmt/227", "fmt/1047"),  # GML
        "fmt/896",  # MusicXML
        *("fmt/1474", "fmt/1475", "fmt/1476", "fmt/1477"),  # TEI
        "fmt/205",  # SMIL
    )
    mime_types = (
        "application/xml",
        "text/xml",
        "application/atom+xml",
        "application/gml+xml",
        "application/gpx+xml",
        "application/marcxml+xml",
        "application/mets+xml",
        "application/mods+xml",
        "application/rdf+xml",
        "application/rss+xml",
        "application/tei+xml",
        "application/vnd.google-earth.kml+xml",
        "application/xslt+xml",
        "image/svg+xml",
        "text/xsl",
    )
    extensions = ("xml", "xsd", "xsl", "xslt", "svg", "rdf", "mets", "rng", "gpx", "kml", "tei", "nxml")
    tools = (Tool("lxml"), Tool("xmlschema"))
    generic = True

    @classmethod
    def recognises(cls, head: bytes, path: Path) -> bool:
        opening = xml_opening(head)
        first = after_prolog(opening)
        return bool(_DECLARED.match(opening) or _UNDECLARED.match(first)) and not DTD_START.match(first)

    def parse(self) -> Iterator[Observation]:
        from .document import check_document

        yield from check_document(self.path, self.resolver)

    def localize(self, targets: Mapping[Reference, str], destination: Path) -> None:
        from .localizing import document_content, localize_file

        localize_file(self.path, targets, destination, document_content)
