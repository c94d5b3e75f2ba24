"""Writes a formula afresh in MathML Core, which is what browsers draw, from listed names alone.

So links, styles, event attributes, annotations and embedded HTML or SVG never reach the page.
"""

import re
import unicodedata
from functools import cache
from typing import Any

from lxml import etree

from ..namespaces import local_name

_TOKENS = ("mi", "mn", "mo", "mtext", "ms")
_LAYOUT = (
    *("math", "mrow", "mfrac", "msqrt", "mroot", "mstyle", "merror", "mpadded", "mphantom", "mspace", "msub"),
    *("msup", "msubsup", "munder", "mover", "munderover", "mmultiscripts", "mprescripts", "none", "mtable"),
    *("mtr", "mtd"),
)
_UNSEEN = ("annotation", "annotation-xml", "maligngroup", "malignmark", "")
_ATTRIBUTES = (
    *("displaystyle", "scriptlevel", "stretchy", "fence", "separator", "form", "largeop", "movablelimits"),
    *(
        "symmetric",
        "lspace",
        "rspace",
        "minsize",
        "maxsize",
        "accent",
        "accentunder",
        "linethickness",
        "width",
    ),
    *("height", "depth", "columnspan", "rowspan", "columnalign", "notation", "display"),
)
_PRIMES = ("′", "″", "‴")
_PLAIN_VALUE = re.compile(r"[\w .%+-]{1,60}")
# Unicode had these letters before it had the mathematical alphabets.
_EARLIER = {"SCRIPT": "SCRIPT", "FRAKTUR": "BLACK-LETTER", "DOUBLE-STRUCK": "DOUBLE-STRUCK"}


def for_browsers(source: Any, variant: str = "") -> Any:
    name, variant = local_name(source), source.get("mathvariant") or variant
    if name in _TOKENS or (name not in _LAYOUT and not len(source) and name != "mfenced"):
        return _token(source, name, variant)
    children = [for_browsers(each, variant) for each in source if local_name(each) not in _UNSEEN]
    if name == "mfenced":
        children = _fenced(source, children)
    elif name in ("semantics", "maction"):
        children = children[:1]
    elif name == "mlabeledtr":
        name, children = "mtr", [*children[1:], *children[:1]]
    made = _element(name if name in _LAYOUT else "mrow", source)
    if stray := (source.text or "").strip():
        etree.SubElement(made, "mtext").text = stray
    if name == "msup" and len(children) == 2 and children[1].text in _PRIMES:
        made.tag = "mrow"  # A prime is raised already, and as a superscript would be a speck.
    made.extend(children)
    if name == "mtable":
        _align_columns(made)
    return made


def _element(name: str, source: Any) -> Any:
    stated = ((key, source.get(key, "")) for key in _ATTRIBUTES)
    return etree.Element(name, {key: value for key, value in stated if _PLAIN_VALUE.fullmatch(value)})


def _token(source: Any, name: str, variant: str) -> Any:
    made = _element(name if name in _TOKENS else "mtext", source)
    text = "".join(source.itertext()).strip(" \t\r\n") or source.get("alt", "")
    if not text and name not in (*_TOKENS, "menclose"):
        text = f" {name} "  # Content MathML, such as <plus/>, which no browser draws.
    made.text = "".join(_styled(each, variant) for each in text)
    if variant and name == "mi":
        made.set("mathvariant", "normal")
    return made


@cache
def _styled(character: str, variant: str) -> str:
    """MathML Core has no `mathvariant`, and wants Unicode's mathematical letters instead."""
    style = variant.upper().replace("BOLD-", "BOLD ").replace("SERIF-", "SERIF ")
    style = style.replace("BOLD SANS-SERIF", "SANS-SERIF BOLD")
    letter = re.sub(r"^(?:LATIN|GREEK) | LETTER", "", unicodedata.name(character, ""))
    for name in (f"MATHEMATICAL {style} {letter}", f"{_EARLIER.get(style)} {letter}"):
        try:
            return unicodedata.lookup(name)
        except KeyError:
            continue
    return "ℎ" if (character, variant) == ("h", "italic") else character


def _fenced(source: Any, children: list[Any]) -> list[Any]:
    """MathML 3 §3.3.8 defines `mfenced` as this row."""
    separators = "".join(source.get("separators", ",").split())
    row = [_operator(source.get("open", "("))]
    for number, child in enumerate(children):
        if number and separators:
            row.append(_operator(separators[min(number, len(separators)) - 1]))
        row.append(child)
    return [*row, _operator(source.get("close", ")"))]


def _operator(text: str) -> Any:
    operator = etree.Element("mo")
    operator.text = text
    return operator


def _align_columns(table: Any) -> None:
    """The page's CSS aligns each cell, since MathML Core has no `columnalign`."""
    for row in table:
        if sides := (row.get("columnalign") or table.get("columnalign", "")).split():
            for number, cell in enumerate(row):
                cell.set("columnalign", cell.get("columnalign") or sides[min(number, len(sides) - 1)])
