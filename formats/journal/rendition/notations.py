"""Builds from MathML Core what the rest of MathML draws: enclosures, fences, rules and the like.

The attributes `notation` and `columnalign` on what is built here are drawn by the page's CSS.
"""

import unicodedata
from collections.abc import Sequence
from typing import Any

from lxml import etree

_DRAWN_BY_CSS = (
    *("box", "roundedbox", "circle", "left", "right", "top", "bottom", "actuarial", "madruwb"),
    *("updiagonalstrike", "downdiagonalstrike", "verticalstrike", "horizontalstrike"),
)
_SOLIDUS = ("\u29f8", "\u0338")


def node(name: str, *children: Any, **attributes: str) -> Any:
    made = etree.Element(name, attributes)
    made.extend(children)
    return made


def token(name: str, text: str, **attributes: str) -> Any:
    made = etree.Element(name, attributes)
    made.text = text
    return made


def fenced(children: Sequence[Any], opening: str = "(", closing: str = ")", separators: str = ",") -> Any:
    """MathML 3 §3.3.8 defines `mfenced` as this row."""
    separators = "".join(separators.split())
    row = node("mrow", token("mo", opening))
    for number, child in enumerate(children):
        if number and separators:
            row.append(token("mo", separators[min(number, len(separators)) - 1]))
        row.append(child)
    row.append(token("mo", closing))
    return row


def prefixed(head: Any, arguments: Sequence[Any]) -> Any:
    """Such as minus(a, b), which is how anything that cannot be drawn is written."""
    return node("mrow", head, fenced(arguments))


def enclosed(content: Any, notation: str) -> Any:
    if notation in _DRAWN_BY_CSS:
        return node("mrow", content, notation=notation)
    if notation == "radical":
        return node("msqrt", content)
    if notation == "longdiv":
        return enclosed(node("mrow", token("mo", ")"), content), "top")
    if notation == "phasorangle":
        return node("mrow", token("mo", "∠", rspace="0"), enclosed(content, "bottom"))
    if notation in ("northeastarrow", "updiagonalarrow"):
        return node("msup", enclosed(content, "updiagonalstrike"), token("mtext", "↗"))
    return prefixed(token("mtext", notation), [content])


def bevelled(above: Any, below: Any) -> Any:
    """On one line, a sum needs its brackets, and so does the whole beside its neighbours."""
    parts = [each if len(_tokens(each)) == 1 else fenced([each]) for each in (above, below)]
    return fenced(parts, separators="/")


def with_negations(row: Sequence[Any]) -> list[Any]:
    """TeX's `\\not` comes as a stroke of no width, which is meant to fall on whatever follows."""
    made: list[Any] = []
    for each in row:
        if not (made and _is_stroke(made[-1])):
            made.append(each)
            continue
        negated = unicodedata.normalize("NFC", "".join(each.itertext()) + "\u0338")
        is_sign = len(negated) == 1 and all(part.tag in ("mrow", "mo", "mi") for part in each.iter())
        made[-1] = token("mo", negated) if is_sign else enclosed(each, "updiagonalstrike")
    return made


def _is_stroke(element: Any) -> bool:
    if element.tag == "mrow" and len(element) == 1:
        return _is_stroke(element[0])
    return element.tag == "mpadded" and "".join(element.itertext()) in _SOLIDUS


def _tokens(element: Any) -> list[Any]:
    return [each for each in element.iter() if each.text]


def in_lines(row: Sequence[Any]) -> list[Any]:
    """A whole formula, broken where its parts have `linebreak`."""
    if len(row) == 1 and row[0].tag in ("mrow", "mstyle"):
        row[0][:] = in_lines(list(row[0]))
    if not any(each.get("linebreak") for each in row):
        return list(row)
    lines: list[list[Any]] = [[]]
    for each in row:
        if each.get("linebreak"):
            lines.append([])
        if not (each.get("linebreak") and each.tag == "mspace"):
            lines[-1].append(each)
    return [node("mtable", *(node("mtr", node("mtd", *each, columnalign="left")) for each in lines if each))]


def finish_table(table: Any, columnalign: str, rowlines: str, columnlines: str) -> None:
    """Hand to each cell its alignment and rules, and put the rows' labels in a column of their own."""
    width = max((len(row.xpath("*[not(@class = 'tag')]")) for row in table), default=0)
    for down, row in enumerate(table):
        for label in row.xpath("*[@class = 'tag']"):
            for _ in range(width + 1 - len(row)):
                label.addprevious(node("mtd"))
        for across, cell in enumerate(row[:width]):
            if side := cell.get("columnalign") or _nth(row.get("columnalign") or columnalign, across):
                cell.set("columnalign", side)
            if down < len(table) - 1 and _nth(rowlines, down) in ("solid", "dashed"):
                cell.set("data-below", _nth(rowlines, down))
            if across < width - 1 and _nth(columnlines, across) in ("solid", "dashed"):
                cell.set("data-after", _nth(columnlines, across))


def _nth(values: str, number: int) -> str:
    """The last of a list of values stands for all that follow."""
    return (values.split()[: number + 1] or [""])[-1]
