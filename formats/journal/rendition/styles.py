"""Carries the colours, emphasis and rules that an author may have meant something by into the page's CSS.

The page may have no inline style. Only listed properties are taken, with values that cannot name an address.
"""

import re
from typing import Any

from lxml import etree
from PIL.ImageColor import colormap, getrgb

from .marks import MARK

_FUNCTION = r"(?:rgb|hsl)a?\([\d\s.,%/]{1,40}\)"
COLOUR = re.compile(rf"(?i)#[\da-f]{{3,8}}|{_FUNCTION}|transparent|{'|'.join(colormap)}")
_VALUE = re.compile(rf"(?:[a-z\d#.% -]|{_FUNCTION}){{1,80}}")
_PROPERTY = re.compile(
    r"color|background(?:-color)?|font-(?:weight|style|variant)|text-(?:decoration(?:-\w+)?|align|transform)"
    r"|vertical-align|list-style-type|padding-left"
    r"|border(?:-(?:top|right|bottom|left))?(?:-(?:color|style|width))?",
    re.ASCII,
)
_INDENT = re.compile(r"text-indent|margin-left")
_GROUND = re.compile(r"background|bg|highlight|shad|fill")
_APPEARANCE = re.compile(r"colou?r|background|highlight|shad(?:e|ing)|callout-style")
_QUALIFIERS = re.compile(rf"{_APPEARANCE.pattern}|shaded|\b(?:bg|fill|font|text|cell)|[-_:= ]")
_NAMING = ("style", "style-type", "style-detail", "content-type")
_TABULAR = ("table", "thead", "tbody", "tfoot", "tr", "th", "td", "col", "colgroup")
_UNDERLINES = ("double", "dotted", "dashed", "wavy")


def mark_styles(root: Any) -> str:
    """Returns the rules to which the marks refer."""
    numbers: dict[str, int] = {}
    is_coloured = bool(root.xpath("//r:math//*[@mathcolor or @mathbackground]", namespaces={"r": MARK[1:-1]}))
    grounded = set()
    for element in root.iter(etree.Element):
        if not element.attrib or element.tag.startswith("{"):
            continue
        declared = _declarations(element)
        if "background" in declared or "background-color" in declared:
            grounded.add(element)
        elif _is_white(declared.get("color", "")) and grounded.isdisjoint(element.iterancestors()):
            del declared["color"]  # Its ground was in the publisher's own CSS, and it would vanish on ours.
        if declared:
            rule = "; ".join(f"{name}: {value}" for name, value in declared.items())
            element.set(f"{MARK}style", str(numbers.setdefault(rule, len(numbers) + 1)))
            is_coloured |= not {"color", "background", "background-color"}.isdisjoint(declared)
        elif name := _unknown_style(element):
            element.set(f"{MARK}named-style", name)
    if is_coloured:
        root.set(f"{MARK}coloured", "yes")
    return "".join(f'[data-style="{number}"] {{ {rule}; }}\n' for rule, number in numbers.items())


def _is_white(colour: str) -> bool:
    try:
        return min(getrgb(colour)[:3]) > 230
    except ValueError:
        return colour == "transparent"


def _declarations(element: Any) -> dict[str, str]:
    found = {}
    if element.get("valign") in ("middle", "bottom"):
        found["vertical-align"] = element.get("valign")
    if element.get("underline-style") in _UNDERLINES:
        found["text-decoration-style"] = element.get("underline-style")
    if element.tag not in (*_TABULAR, "styled-content", "named-content") and "style" not in element.attrib:
        return found
    said = [element.get(name, "") for name in _NAMING]
    for part in ";".join(said).lower().replace("!important", "").split(";"):
        name, _, value = (each.strip() for each in part.partition(":"))
        if _INDENT.fullmatch(name) and element.tag in ("td", "th") and not value.startswith(("-", "0")):
            name = "padding-left"
        if _PROPERTY.fullmatch(name) and _VALUE.fullmatch(value):
            found[name] = value
        elif COLOUR.fullmatch(colour := _QUALIFIERS.sub("", part)) and not colour.endswith(")"):
            is_ground = _GROUND.search(part) or (element.tag in _TABULAR and not re.search("font|text", part))
            found["background-color" if is_ground else "color"] = colour
    return found


def _unknown_style(element: Any) -> str:
    """A style that only the publisher's own CSS defines. The page can at least show where it applies."""
    if element.tag not in ("styled-content", "named-content", "tr", "td", "th"):
        return ""
    names = [element.get(name) for name in _NAMING if element.get(name) and ":" not in element.get(name)]
    return next((each for each in names if element.tag == "styled-content" or _APPEARANCE.search(each)), "")
