"""Writes a formula afresh in MathML Core, which is what browsers draw, from listed names alone.

So links, styles, event attributes, annotations and embedded HTML or SVG never reach the page. Whatever cannot
be drawn, such as content MathML or a long division, is written in prefix form: minus(a, power(b, 2)).
"""

import re
from typing import Any

from ..namespaces import MATHML, local_name
from . import notations
from .letters import styled
from .notations import node, token
from .styles import COLOUR

ARITY = {
    **dict.fromkeys(("mfrac", "mroot", "msub", "msup", "munder", "mover"), 2),
    **dict.fromkeys(("msubsup", "munderover"), 3),
}
"""With any other number of children, a browser sets them side by side."""
_TOKENS = ("mi", "mn", "mo", "mtext", "ms")
_CONTENT_TOKENS = {"ci": "mi", "cn": "mn", "csymbol": "mtext", "cs": "ms"}
_ROWS = (
    *("math", "mrow", "msqrt", "mstyle", "merror", "mpadded", "mphantom", "mspace", "mtd"),
    *("mprescripts", "none"),
)
_UNSEEN = ("annotation", "annotation-xml", "maligngroup", "malignmark", "")
_ATTRIBUTES = (
    *("displaystyle", "scriptlevel", "stretchy", "fence", "separator", "form", "largeop", "movablelimits"),
    *("symmetric", "accent", "accentunder", "columnspan", "rowspan", "columnalign", "display", "dir"),
)
_LENGTHS = ("lspace", "rspace", "minsize", "maxsize", "width", "height", "depth", "voffset")
_COLOURS = {"color": "mathcolor", "background": "mathbackground"}
_SPACES = ("veryverythin", "verythin", "thin", "medium", "thick", "verythick", "veryverythick")
_NAMED_LENGTHS = {
    **{f"{name}mathspace": f"{number / 18:.3f}em" for number, name in enumerate(_SPACES, 1)},
    "thin": "50%",
    "medium": "100%",
    "thick": "200%",
}
_WITHOUT_MEANING = ("id", "xref", "class", "style", "href", "encoding", "definitionURL", "mathvariant")
_PRIMES = ("′", "″", "‴")
_BARS = ("―", "¯", "‾", "_", "\u0305", "\u0332")
_PLAIN_VALUE = re.compile(r"[\w .%+-]{1,60}")


def for_browsers(source: Any) -> Any:
    made = _written(source)
    made[:] = notations.in_lines(list(made))
    return made


def _written(source: Any) -> Any:
    name = local_name(source)
    if name in _TOKENS or name == "mglyph":
        return _token(source, name if name in _TOKENS else "mtext")
    if name in _CONTENT_TOKENS and source.find("{*}sep") is None and source.get("base", "10") == "10":
        return _token(source, _CONTENT_TOKENS[name])
    if name == "semantics":
        return _presentation(source)
    children = _children(source)
    if name in _ROWS:
        return _element(name, source, *notations.with_negations(children))
    if ARITY.get(name) == len(children):
        return _schema(source, name, children)
    return _rebuilt(source, name, children)


def _rebuilt(source: Any, name: str, children: list[Any]) -> Any:
    match name:
        case "mmultiscripts" if _pairs_up(children):
            return _element(name, source, *children)
        case "mfenced":
            marks = (("open", "("), ("close", ")"), ("separators", ","))
            return _element("mrow", source, notations.fenced(children, *(_stated(source, *m) for m in marks)))
        case "menclose":
            made = _element("mrow", source, *notations.with_negations(children))
            for notation in _stated(source, "notation", "longdiv").split()[:20]:
                made = notations.enclosed(made, notation)
            return made
        case "maction" if children:
            chosen = source.get("selection", "1").strip() if source.get("actiontype") == "toggle" else "1"
            return next((each for n, each in enumerate(children, 1) if str(n) == chosen), children[0])
        case "mtable":
            return _table(source, children)
        case "mtr" | "mlabeledtr":
            cells = [each if each.tag == "mtd" else node("mtd", each) for each in children]
            if name == "mlabeledtr" and cells:
                cells[0].set("class", "tag")
                cells.append(cells.pop(0))
            return _element("mtr", source, *cells)
        case "apply" | "bind" | "reln" if children:
            return notations.prefixed(children[0], children[1:])
    return _undrawn(source, children)


def _children(source: Any, text_as: str = "mtext") -> list[Any]:
    children = []
    for child, text in ((None, source.text), *((each, each.tail) for each in source)):
        if child is not None and local_name(child) not in (*_UNSEEN, "sep"):
            children.append(_written(child))
        if text := (text or "").strip(" \t\r\n"):
            children.append(_lettered(token(text_as, text), source))
    return children


def _presentation(semantics: Any) -> Any:
    """Content MathML often carries a form for display with it."""
    forms = semantics.xpath("*[local-name() = 'annotation-xml'][contains(@encoding, 'resentation')]")
    is_content = len(semantics) and not local_name(semantics[0]).startswith("m")
    return node("mrow", *(_children(forms[0]) if forms and is_content else _children(semantics)[:1]))


def _undrawn(source: Any, children: list[Any]) -> Any:
    name = local_name(source)
    if not source.tag.startswith(f"{{{MATHML}}}") and name not in ARITY:  # JATS or HTML in a formula's text.
        row = node("mrow", *children)
        return node(f"m{name}", node("mrow"), row) if name in ("sub", "sup") else row
    said = [
        f"{key}={value}"
        for key, value in source.items()
        if key not in _WITHOUT_MEANING and not key.startswith(("{", "on"))
    ]
    head = token("mtext", f"{name}[{', '.join(said)}]" if said else name)
    return notations.prefixed(head, children) if children else head


def _schema(source: Any, name: str, children: list[Any]) -> Any:
    base, mark = children[:2]
    if name == "mfrac" and _stated(source, "bevelled") == "true":
        return _element("mrow", source, notations.bevelled(base, mark))
    if name == "msup" and mark.text in _PRIMES:
        name = "mrow"  # A prime is raised already, and as a superscript would be a speck.
    is_bar = name in ("mover", "munder") and mark.text in _BARS and mark.get("stretchy") != "false"
    if is_bar and len("".join(base.itertext())) > 1:  # Few fonts can stretch a bar over all that it covers.
        return _element("mrow", source, notations.enclosed(base, "top" if name == "mover" else "bottom"))
    made = _element(name, source, *children)
    if name == "mfrac" and (thickness := _length(_stated(source, "linethickness"))):
        made.set("linethickness", thickness)
    return made


def _pairs_up(children: list[Any]) -> bool:
    names = [each.tag for each in children]
    if "mprescripts" not in names:
        return len(names) % 2 == 1
    return names.count("mprescripts") == 1 and names.index("mprescripts") % 2 == 1 and len(names) % 2 == 0


def _table(source: Any, children: list[Any]) -> Any:
    rows = [
        each if each.tag == "mtr" else node("mtr", each if each.tag == "mtd" else node("mtd", each))
        for each in children
    ]
    made = _element("mtable", source, *rows)
    stated = (_stated(source, name) for name in ("columnalign", "rowlines", "columnlines"))
    notations.finish_table(made, *(each if re.fullmatch(r"[a-z\s]*", each) else "" for each in stated))
    return notations.enclosed(made, "box") if _stated(source, "frame") in ("solid", "dashed") else made


def _stated(source: Any, name: str, default: str = "") -> str:
    """In MathML 3, though not in Core, `mstyle` and `math` give defaults to everything within them."""
    for each in (source, *source.iterancestors("{*}mstyle", "{*}math")):
        if name in each.attrib:
            return str(each.get(name)).strip()
    return default


def _element(name: str, source: Any, *children: Any) -> Any:
    made = node(name, *children)
    for key, value in source.items():
        if key in _ATTRIBUTES and _PLAIN_VALUE.fullmatch(value):
            made.set(key, value)
        elif key in _LENGTHS and _length(value):
            # On `mpadded` a sign means "more" or "less", which Core would take for the whole length.
            if name != "mpadded" or key == "voffset" or re.fullmatch(r"0|[\d.]+[a-z]{2}", value):
                made.set(key, _length(value))
        elif (key in _COLOURS or key in _COLOURS.values()) and COLOUR.fullmatch(value):
            made.set(_COLOURS.get(key, key), value)
    if source.get("linebreak") in ("newline", "indentingnewline"):
        made.set("linebreak", "newline")
        if name == "mspace":  # Deep in a formula no line can be broken, but two lines must not run together.
            made.set("width", "2em")
    return made


def _length(value: str) -> str:
    """Core has neither named lengths nor bare multiples."""
    if re.fullmatch(r"\d*\.?\d+", value):
        return f"{float(value) * 100:g}%" if float(value) else "0px"
    return _NAMED_LENGTHS.get(value, value if _PLAIN_VALUE.fullmatch(value) else "")


def _token(source: Any, name: str) -> Any:
    inner = "mtext" if name == "ms" else name
    if any(local_name(each) not in _UNSEEN for each in source):
        made = _element("mrow", source, *_children(source, inner))
    else:
        made = _element(inner, source)
        made.text = "".join(source.itertext()).strip(" \t\r\n")
        if local_name(source) == "mglyph":
            made.text = f"[{source.get('alt') or 'glyph'}]"
        _lettered(made, source)
    if name == "ms":
        opening, closing = (token("mtext", _stated(source, side, '"')) for side in ("lquote", "rquote"))
        return node("mrow", opening, made, closing)
    return made


def _lettered(made: Any, source: Any) -> Any:
    variant = _stated(source, "mathvariant") or _old_variant(source, made)
    if source.get("type") in ("vector", "matrix"):
        variant = variant or "bold"
    plain, made.text = made.text, "".join(styled(each, variant) for each in made.text)
    if variant and made.tag == "mi":
        made.set("mathvariant", "normal")
    if made.text == plain and (faces := [each for each in ("bold", "italic") if each in variant]):
        made.set("class", " ".join(faces))
    return made


def _old_variant(source: Any, made: Any) -> str:
    """MathML 1 had `fontweight` and `fontstyle`."""
    slant = _stated(source, "fontstyle")
    if _stated(source, "fontweight") != "bold":
        return slant
    is_italic = slant == "italic" or (not slant and made.tag == "mi" and len(made.text) == 1)
    return "bold-italic" if is_italic else "bold"
