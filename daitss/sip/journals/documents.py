"""Parses a publisher's XML without its DTD, and even if it is damaged. Validators judge it later."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from html.entities import html5
from pathlib import Path

from lxml import etree

from daitss.sip.parsing.xml import Element, encoding_of

LARGEST = 128 << 20

_QUOTED = r"""(?:"([^"]*)"|'([^']*)')"""
_DOCTYPE = re.compile(rf"<!DOCTYPE\s+[^\s>\[]+(?:\s+PUBLIC\s+{_QUOTED}|\s+SYSTEM)?(?:\s*{_QUOTED})?")
_ENTITY = re.compile(rf"""<!ENTITY\s+([^\s%]+)\s+(?:(SYSTEM|PUBLIC\s+(?:"[^"]*"|'[^']*'))\s*)?{_QUOTED}""")
_NAMED = re.compile(r"&([A-Za-z_][\w.-]*);")
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)


@dataclass(frozen=True)
class Document:
    root: Element
    public_id: str
    system_id: str
    entities: Mapping[str, str]
    """By name, the file that each external entity stands for."""
    is_whole: bool
    """False if it is not well-formed, so that some of it may have been passed over."""

    @property
    def name(self) -> str:
        return local_name(self.root)

    @property
    def grammar(self) -> tuple[str, ...]:
        """What it calls its DTD or schema, the most exact first."""
        namespace = str(self.root.tag).rpartition("}")[0].removeprefix("{")
        version = self.root.get("dtd-version") or self.root.get("version") or ""
        said = (self.public_id, self.system_id, f"{self.name} {version}".strip(), namespace)
        return tuple(filter(None, said))


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2].rpartition(":")[2]


def read_document(path: Path) -> Document | None:
    """None if nothing of it can be read as XML. No other file is opened, whatever its entities name."""
    if path.stat().st_size > LARGEST:
        return None
    text = _COMMENT.sub("", _decoded(path.read_bytes())).lstrip("\ufeff \t\r\n")
    declared = list(_ENTITY.finditer(text))
    internal = {each[1] for each in declared if not each[2]}

    def spelt_out(entity: re.Match[str]) -> str:
        # The character entities of publishers' DTDs are ISO's and MathML's, which HTML has too.
        characters = html5.get(f"{entity[1]};", f"[{entity[1]}]")
        return entity[0] if entity[1] in internal else "".join(f"&#{ord(each)};" for each in characters)

    parser = etree.XMLParser(
        encoding="utf-8", recover=True, resolve_entities="internal", no_network=True, remove_pis=True
    )
    try:
        root = etree.fromstring(_NAMED.sub(spelt_out, text).encode(), parser)
    except etree.XMLSyntaxError:
        return None
    if root is None:
        return None
    etree.strip_elements(root, etree.Entity, with_tail=False)
    doctype = _DOCTYPE.search(text)
    public, system = (doctype[1] or doctype[2], doctype[3] or doctype[4]) if doctype else ("", "")
    entities = {each[1]: each[3] or each[4] or "" for each in declared if each[2]}
    return Document(
        root,
        " ".join((public or "").split()),
        system or "",
        entities,
        not parser.error_log.filter_from_fatals(),
    )


def _decoded(data: bytes) -> str:
    try:
        return data.decode(encoding_of(data[:1024]))
    except (LookupError, UnicodeError):
        return data.decode("cp1252", "replace")


def without_namespaces(root: Element) -> Element:
    """Changes the tree. Publishers declare namespaces in the DTD, in the file or nowhere."""
    for element in root.iter(etree.Element):
        element.tag = local_name(element)
    return root
