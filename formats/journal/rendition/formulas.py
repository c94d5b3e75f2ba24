"""Chooses the best of a formula's or a table's alternative forms, and sets TeX as MathML where it can."""

import re
from html import unescape
from typing import Any

from lxml import etree

from ..namespaces import HREF, MATHML
from .figures import Figures
from .marks import MARK
from .mathml import for_browsers

_MATH = f"{{{MATHML}}}math"
_GRAPHICS = ("graphic", "inline-graphic")
_VERSION = re.compile(r"(?i)print|online|web|high|low|thumb|alternate-form")
_SMALL = re.compile(r"(?i)thumb|low|online")
_LONGEST_TEX = 20_000
_TEX_CHANGES = (
    (r"(?s)\A.*\\begin\{document\}|\\end\{document\}.*\Z", ""),
    (r"(?<!\\)%.*", ""),
    (
        r"\\(?:begin|end)\s*\{(?:equation|displaymath|math)\*?\}|\\(?:nonumber|notag|displaystyle|protect)\b",
        "",
    ),
    (r"\\(?:label|tag|vspace)\*?\{[^{}]*\}", ""),
    (r"(?s)\A\s*(?:\$\$?|\\[\[(])(.*?)(?:\$\$?|\\[\])])\s*\Z", r"\1"),
    (r"\\begin\s*\{eqnarray\*?\}", r"\\begin{array}{rcl}"),
    (r"\\begin\s*\{(?:align|aligned|split|gather|gathered|multline)\*?\}", r"\\begin{array}{rlrlrl}"),
    (r"\\end\s*\{(?:eqnarray|align|aligned|split|gather|gathered|multline)\*?\}", r"\\end{array}"),
    (r"\\(?:bm|pmb)\b", r"\\boldsymbol"),
    (r"\\(?:ensuremath|lefteqn)\b|\\[Bb]igg?[lrm]?\b\s*\.?", ""),
    (r"\\not\s+([A-Za-z])|\\slashed\s*\{(\w)\}", "\\\\text{\\1\\2\u0338}"),
    (r"\^\{\^\{\\prime\s*\}", r"^{\\prime "),
)


def choose_forms(root: Any, figures: Figures) -> None:
    for tex in list(root.iter("tex-math")):
        if (math := _from_tex("".join(tex.itertext()))) is not None:
            tex.append(_marked(math, tex))
    for math in root.xpath("//m:math[not(ancestor::m:math)]", namespaces={"m": MATHML}):
        math.append(_marked(math, math))
        # An empty formula may have only its picture.
        if len(math) == 1 and not (math.text or "").strip() and math.get("altimg"):
            math.tag = "inline-graphic"
            math.set(HREF, math.get("altimg"))
    for group in root.iter("alternatives", "disp-formula", "inline-formula", "fig", "table-wrap"):
        for each in _lesser_forms(group, figures):
            each.set(f"{MARK}hidden", "yes")


def _lesser_forms(group: Any, figures: Figures) -> list[Any]:
    """Outside `alternatives`, forms of one thing stand side by side, as do the parts of a whole."""
    if group.tag == "alternatives":
        forms = [each for each in group if each.tag != "object-id"]
    elif group.tag.endswith("formula"):
        forms = list(group.iterchildren(_MATH, "tex-math", *_GRAPHICS))
    else:
        forms = [each for each in group.iterchildren("graphic") if _VERSION.search(_purpose(each))]
        if any(each.get("specific-use") == "alternate-form" for each in forms):
            forms = list(group.iterchildren("graphic", "table"))
    if not forms:
        return []
    best = min(forms, key=lambda each: (_rank(each, figures), bool(_SMALL.search(_purpose(each)))))
    if group.tag == "alternatives":
        return [each for each in forms if each is not best]
    return [each for each in forms if (each.tag, _purpose(each)) != (best.tag, _purpose(best))]


def _purpose(form: Any) -> str:
    return f"{form.get('content-type', '')} {form.get('specific-use', '')}"


def _rank(form: Any, figures: Figures) -> int:
    if form.tag in (_MATH, "table"):
        return 0
    if form.tag == "tex-math":
        return 3 if form.find(f"{MARK}math") is None else 1
    if form.tag in _GRAPHICS:
        return 2 if figures.has(form) else 5
    return 4


def _marked(math: Any, place: Any) -> Any:
    mark, shown = etree.Element(f"{MARK}math"), for_browsers(math)
    if next(place.iterancestors("disp-formula", "inline-formula"), place).tag == "disp-formula":
        shown.set("displaystyle", "true")
        if place.tag == "tex-math":  # The lines of an equation are set as a table, but are not a matrix.
            for lines in shown.xpath("mtable | mrow/mtable"):
                lines.set("displaystyle", "true")
    mark.append(shown)
    return mark


def _from_tex(tex: str) -> Any:
    """None if some of it would be lost or garbled. The page then shows the TeX itself."""
    from latex2mathml.converter import convert_to_element

    if len(tex) > _LONGEST_TEX:
        return None
    for pattern, replacement in _TEX_CHANGES:
        tex = re.sub(pattern, replacement, tex)
    try:
        math = convert_to_element(tex.strip())
        for element in math.iter():
            element.text = element.text and unescape(element.text)
        copy = _as_lxml(math)
    except Exception:  # Its errors share no class.
        return None
    return None if re.search(r"\\[A-Za-z]", "".join(copy.itertext())) else copy


def _as_lxml(element: Any) -> Any:
    copy = etree.Element(
        element.tag, {name: str(value) for name, value in element.items() if name != "xmlns"}
    )
    copy.text = element.text
    copy.extend(map(_as_lxml, element))
    return copy
