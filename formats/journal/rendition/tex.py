"""Sets TeX as MathML, but only where the converter is known to read it as TeX does.

The converter accepts nearly anything, and drops or misplaces what it does not understand. So the TeX is first
reworded into what it does understand, and both that and the result are checked.
"""

import re
import unicodedata
from collections import Counter
from html import unescape
from typing import Any

from lxml import etree

from .mathml import ARITY
from .styles import COLOUR

_LONGEST = 20_000
_GROUP = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_TEXT = r"\\(?:text(?:bf|it|md|normal|rm|sf|tt|up)?|[fhm]box|emph)"
_MATRIX = r"(?:[pbBvV]?matrix|smallmatrix|cases)"
_TAG = re.compile(r"\\tag(\*?)\s*\{([^{}]*)\}")
_ONE_ARGUMENT = (
    r"[_^]|\\(?:sqrt|math[a-z]+|boldsymbol|hat|bar|vec|tilde|d?dot|(?:over|under)line|[dt]?binom|not)"
)
_CHANGES = (
    (r"(?<!\\)((?:\\\\)*)%.*", r"\1"),
    (r"\\(?:begin|end)\s*\{(?:equation|displaymath|math)\*?\}", ""),
    (r"\\(?:nonumber|notag|displaystyle|protect)\b", " "),
    (r"\\(?:label|vspace)\*?\{[^{}]*\}", ""),
    (r"(?s)\A\s*(?:\$\$?|\\[\[(])(.*?)(?:\$\$?|\\[\])])\s*\Z", r"\1"),
    (r"\\\\\*?\[\s*-?[\d.]+\s*[a-z]{2}\s*\]|\\\\\*", r"\\\\"),
    (r"\\begin\s*\{eqnarray\*?\}", r"\\begin{array}{rcl}"),
    (r"\\begin\s*\{(?:align|aligned|split)\*?\}(?:\[[tbc]\])?", r"\\begin{array}{rlrlrl}"),
    (r"\\begin\s*\{(?:gather|gathered|multline)\*?\}(?:\[[tbc]\])?", r"\\begin{array}{c}"),
    (r"\\end\s*\{(?:eqnarray|align|aligned|split|gather|gathered|multline)\*?\}", r"\\end{array}"),
    (r"(\\begin\s*\{array\})\s*\{\*\{?\d+\}?\{?([lcr])\}?\}", r"\1{\2}"),
    # It would take a first cell in braces for the alignment, and drop a last row that ends in an empty cell.
    (rf"(\\begin\s*\{{{_MATRIX}\}})(?=\s*[\[{{])", r"\1\\!"),
    (r"(?<!\\)&\s*(?=\\end\b)", "&{}"),
    (rf"\\begin\s*\{{{_MATRIX}\}}", r"{\g<0>"),
    (rf"\\end\s*\{{{_MATRIX}\}}", r"\g<0>}"),
    (r"@\{\}", ""),
    (rf"({_TEXT})\s*\{{(\{{[^{{}}]*\}})\}}", r"\1\2"),
    (r"\\hspace\*", r"\\hspace"),
    (r"(\\(?:[hm]space|m?kern|[hm]skip)[\s{]*-?)\.", r"\g<1>0."),
    (r"\\(?:bm|pmb)\b", r"\\boldsymbol"),
    (r"\\boldsymbol\s*\{\s*\\mathrm\b", r"{\\mathbf"),
    (r"\\mathrm\{", r"\\mathrm {"),  # Without the space, it sets a single letter in italic.
    (r"\\math(?:bbm|ds)\b", r"\\mathbb"),
    (r"(\\(?:left|right|[Bb]igg?[lrm]?))\s*<", r"\1\\langle "),
    (r"(\\(?:left|right|[Bb]igg?[lrm]?))\s*>", r"\1\\rangle "),
    (r"\\(?:ensuremath|lefteqn)\b|\\[Bb]igg?[lrm]?\b\s*\.?", " "),
    (r"\\operatorname\*?(?!\*?\s*\{[A-Za-z ]+\})(?=\s*\{)", r"\\mathrm"),
    (r"\\(?:slashed|centernot)\b", r"\\not"),
    (r"\\not(?![A-Za-z])(?:\s|\\!)*(\\[A-Za-z]+|[^\s{\\])", r"\\not{\1}"),
    # An argument without braces is one digit, not a whole number.
    (rf"((?:{_ONE_ARGUMENT}|\\[cdt]?frac\s*(?:{_GROUP}|[A-Za-z]))\s*\d)(?=[\d.])", r"\1 "),
    (r"\^\{\^\{\\prime\s*\}", r"^{\\prime "),
)
_MISREAD = re.compile(
    "|".join(
        (
            rf"\\begin\s*\{{(?!(?:array|{_MATRIX})\}})",
            r"\\begin\s*\{array\}(?!\s*\{(?:\s*[lcr]\s*\|?)*\s*[lcr]\s*\})",
            r"\\begin\s*\{\w+\}\s*(?:\{[lcr| ]*\})?\s*\\h(?:dash)?line|\\hline\s*\\hline",
            rf"{_TEXT}\s*(?:\{{[^}}]*\{{|[^\s{{A-Za-z]|\s[A-Za-z])",
            # It forgets a change of font that is in a cell, around a table, or within bold.
            r"(?:&|\\\\|\\begin\{\w+\}(?:\{[lcr|]+\})?)[^{}&]*\\(?:bf|cal|sf|tt|frak|Bbb)\b",
            r"\\(?:boldsymbol|mathbf)[\s{]*\\begin|\\boldsymbol[\s{]*\\(?:math(?:cal|scr|sf|frak|bb)|cal)\b",
            r"\\(?:tag|def|let|(?:re)?newcommand|newenvironment|DeclareMathOperator)(?![A-Za-z])",
        )
    )
)
_UNPRINTED = re.compile(
    r"\\begin\s*\{array\}\s*\{[^{}]*\}|\\(?:begin|end|[hm]space|(?:text)?color|colorbox)\s*\{[^{}]*\}"
    r"|\\(?:m?kern|[hm]skip|raise|lower|above)\s*-?[\d.]+\s*[a-z]{2}|\\[A-Za-z]+|\\."
)


def from_tex(tex: str) -> Any:
    """None if some of it would be lost or garbled. The page then shows the TeX itself."""
    from latex2mathml.converter import convert_to_element

    if len(tex) > _LONGEST:
        return None
    preamble, _, tex = tex.partition(r"\end{document}")[0].rpartition(r"\begin{document}")
    defined = re.findall(r"\\(?:def|let|\w+command|DeclareMathOperator)\*?\s*\{?(\\[A-Za-z]+)", preamble)
    if not set(defined).isdisjoint(re.findall(r"\\[A-Za-z]+", tex)):
        return None
    tex = _reworded(tex)
    if _MISREAD.search(tex) or _has_unknown_font(tex) or not _is_balanced(tex):
        return None
    try:
        math = _checked(convert_to_element(tex.strip()))
    except Exception:  # Its errors share no class.
        return None
    if math.xpath(".//mtd//mspace[@linebreak]"):
        return None
    written, shown = _letters(_UNPRINTED.sub("", tex)), _letters("".join(math.itertext()))
    # Commands add letters, as in sin, but a digit too many is a length that was taken for a number.
    return None if written - shown or any(map(str.isdigit, shown - written)) else math


def _reworded(tex: str) -> str:
    for pattern, replacement in _CHANGES:
        tex = re.sub(pattern, replacement, tex)
    tags = list(_TAG.finditer(tex))
    if len(tags) == 1 and "\\\\" not in tex:  # Wherever it is written, it is set at the end of the line.
        tex = _TAG.sub("", tex) + tags[0][0]
    tex = re.sub(
        rf"{_TAG.pattern}(?=\s*(?:\\\\|\\end\b|\Z))",
        lambda tag: rf"\qquad\text{{{tag[2] if tag[1] else f'({tag[2]})'}}}",
        tex,
    )
    return re.sub(rf"({_TEXT})\s*\{{([^{{}}]*)\}}", _text, tex)


def _text(found: re.Match[str]) -> str:
    """The converter copies text as it stands, with any mathematics and spacing commands in it."""
    parts = re.split(r"(?<!\\)\$", found[2])
    if len(parts) % 2 == 0 or (len(parts) > 1 and found[1] == r"\fbox"):
        return found[0]
    for number in range(0, len(parts), 2):
        words = re.sub(r"\\[ ,;:]|(?<!\\)~", " ", parts[number])
        words = re.sub(r"\\([%&#_$])", lambda sign: f"&#{ord(sign[1])};", words)
        parts[number] = f"{found[1]}{{{words}}}" if words else ""
    return "{" + " ".join(parts) + "}"


def _has_unknown_font(tex: str) -> bool:
    from latex2mathml import commands

    known = {*commands.LOCAL_FONTS, *commands.MATH_NON_FONT_COMMANDS, *commands.CONVERSION_MAP}
    return not known.issuperset(re.findall(r"\\math[A-Za-z]+", tex))


def _is_balanced(tex: str) -> bool:
    bare = re.sub(r"\\.", "", tex)
    return bare.count("{") == bare.count("}")


def _letters(text: str) -> Counter[str]:
    return Counter(re.findall("[A-Za-z0-9]", unicodedata.normalize("NFKD", re.sub(r"&#\d+;", "", text))))


def _checked(element: Any) -> Any:
    """A copy in lxml. What the converter understood it writes as a reference, so bare TeX is left over."""
    text = element.text or ""
    if re.search(r"[\\$]|&#xNone", text) or text in ("&", "{", "}", "#", "^", "_"):
        raise ValueError(text)
    for name in ("mathcolor", "mathbackground"):
        if not COLOUR.fullmatch(element.get(name, "black")):
            raise ValueError(name)
    copy = etree.Element(element.tag, {key: str(value) for key, value in element.items() if key != "xmlns"})
    copy.text = unescape(text) or None
    copy.extend(map(_checked, element))
    # It leaves a binomial in three pieces, even where that is the base of a power.
    if len(copy) - 2 == ARITY.get(copy.tag) and [each.tag for each in copy[:3]] == ["mo", "mfrac", "mo"]:
        base = etree.Element("mrow")
        base.extend(copy[:3])
        copy.insert(0, base)
    if len(copy) != ARITY.get(copy.tag, len(copy)):
        raise ValueError(copy.tag)
    return copy
