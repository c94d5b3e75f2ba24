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
    (r"\\(?:ensuremath|lefteqn)\b", ""),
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
    for group in root.iter("alternatives", "disp-formula", "inline-formula"):
        forms = [each for each in group if each.tag != "object-id"]
        if group.tag != "alternatives":  # Before NLM 3 they stood side by side, and a kind may come twice.
            forms = [each for each in forms if each.tag in (_MATH, "tex-math", *_GRAPHICS)]
        best = min(forms, key=lambda each: _rank(each, figures), default=None)
        for each in forms:
            if each is not best and (group.tag == "alternatives" or each.tag != best.tag):  # type: ignore[union-attr]
                each.set(f"{MARK}hidden", "yes")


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
