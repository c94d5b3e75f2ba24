"""Chooses the best of a formula's or a table's alternative forms, and sets TeX as MathML where it can."""

import re
from typing import Any

from lxml import etree

from ..namespaces import HREF, MATHML
from .figures import Figures
from .marks import MARK
from .mathml import for_browsers
from .tex import from_tex

_MATH = f"{{{MATHML}}}math"
_GRAPHICS = ("graphic", "inline-graphic")
_VERSION = re.compile(r"(?i)print|online|web|high|low|thumb|alternate-form")
_SMALL = re.compile(r"(?i)thumb|low|online")


def choose_forms(root: Any, figures: Figures) -> None:
    for tex in list(root.iter("tex-math")):
        if (math := from_tex("".join(tex.itertext()))) is not None:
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
