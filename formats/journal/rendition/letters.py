"""MathML Core has no `mathvariant`, and wants Unicode's mathematical letters instead."""

import re
import unicodedata
from functools import cache

# Unicode had these letters before it had the mathematical alphabets.
_EARLIER = {"SCRIPT": "SCRIPT", "FRAKTUR": "BLACK-LETTER", "DOUBLE-STRUCK": "DOUBLE-STRUCK"}


@cache
def styled(character: str, variant: str) -> str:
    """The character itself, if Unicode has no such form of it."""
    style = variant.upper().replace("BOLD-", "BOLD ").replace("SERIF-", "SERIF ")
    style = style.replace("BOLD SANS-SERIF", "SANS-SERIF BOLD")
    letter = re.sub(r"^(?:LATIN|GREEK|ARABIC) (?:LUNATE )?|LETTER ", "", unicodedata.name(character, ""))
    for kind in (f"MATHEMATICAL {style}", f"ARABIC MATHEMATICAL {style}", _EARLIER.get(style)):
        try:
            return unicodedata.lookup(f"{kind} {letter}")
        except KeyError:
            continue
    return "ℎ" if (character, variant) == ("h", "italic") else character
