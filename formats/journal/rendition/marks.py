"""What the page's stylesheets are told about an article, in a namespace that no article may use."""

import re
from collections.abc import Container
from typing import Any
from urllib.parse import quote

from lxml import etree

from ..namespaces import HREF, text_of

MARK = "{urn:daitss:rendition}"
_WEB = re.compile(r"(?i)(?:https?|ftp)://\S|mailto:\S")
_RESOLVERS = {
    "doi": "https://doi.org/",
    "arxiv": "https://arxiv.org/abs/",
    "pmid": "https://pubmed.ncbi.nlm.nih.gov/",
}
_LINKS = ("ext-link", "uri", "self-uri", "email", "pub-id", "article-id", "contrib-id", "license")
_FILES = ("media", "inline-media", "supplementary-material", "inline-supplementary-material")


def clear(root: Any) -> None:
    etree.strip_tags(root, f"{MARK}*", etree.Comment, etree.ProcessingInstruction)
    etree.strip_attributes(root, f"{MARK}*")


def mark_links(root: Any, own: Container[str]) -> None:
    """A link may lead to the web or to a file of the package. Any other, such as `javascript:`, is text."""
    for element in root.iter(*_LINKS, *_FILES, "related-article"):
        target = (element.get(HREF) or text_of(element)).strip()
        if target in own:
            element.set(f"{MARK}file", target)
        elif address := _web_address(element, target):
            element.set(f"{MARK}href", quote(address, "%/:?#@!$&'()*+,;=~"))


def _web_address(element: Any, target: str) -> str:
    if _WEB.match(target):
        return target
    if element.tag == "email" and re.fullmatch(r"[^\s:@]+@[^\s:@]+", target):
        return f"mailto:{target}"
    if re.fullmatch(r"www\.\S+", target):
        return f"http://{target}"
    kind = (element.get("ext-link-type") or element.get("pub-id-type") or "").lower()
    if kind in _RESOLVERS and target:
        return _RESOLVERS[kind] + quote(re.sub(rf"(?i)^{kind}:\s*", "", target), "/:()")
    return ""


def mark_floats(root: Any) -> None:
    """Move each float to follow the paragraph that anchors it, or else that first mentions it."""
    places: dict[str, Any] = {}
    mentions = root.xpath("(body | back)//xref[@rid][not(ancestor::fn or ancestor::ref-list)]")
    for xref in sorted(mentions, key=lambda each: each.get("specific-use") != "float-anchor"):
        if paragraphs := xref.xpath("ancestor::p[parent::sec or parent::body or parent::app][1]"):
            for name in xref.get("rid").split():
                places.setdefault(name, paragraphs[0])
    # Last first, since each goes directly after its paragraph.
    for each in reversed(root.xpath("floats-group/*")):
        names = each.xpath("descendant-or-self::*/@id")
        if (place := next((places[name] for name in names if name in places), None)) is not None:
            each.tail = None
            place.addnext(each)
