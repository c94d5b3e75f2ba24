"""Values as the cells of a spreadsheet, written so that they come back as they went."""

import re
from collections.abc import Sequence
from contextlib import suppress

SEPARATOR = "||"
"""Between the values of a field that repeats."""
LONGEST_CELL = 32_767
"""Excel cuts a cell off here."""

# A spreadsheet that is set to split at semicolons or tabs starts a new cell after each of those too. A guard
# that the text itself has gets another, so that taking one off is always right.
_FORMULA = r"""(?='*[ \u00a0"]*[=+\-@＝＋－＠])"""
_UNGUARDED, _GUARDED = re.compile(rf"(^|[;\t\n]){_FORMULA}"), re.compile(rf"(^|[;\t\n])'{_FORMULA}")
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
# What a spreadsheet reads as a number, a date, a time or a truth value, and then writes in its own way.
_CONVERTED = re.compile(
    rf"'*(?:true|false|(?=.*\d)(?:[\d\s.,:/()%$€£+\-etz]|[ap]m|{_MONTH})+)", re.IGNORECASE
)
_LONGEST_CONVERTED = 40
_SAFE_NUMBER = re.compile(r"[1-9]\d{0,10}|0")
_LOCAL_DATE = re.compile(
    rf"\d\d?[/.-]\d\d?[/.-]\d\d(\d\d)?( \d\d?:.*)?|(\d\d?-)?{_MONTH}(-\d\d)?", re.IGNORECASE
)
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?E[+-]\d+", re.IGNORECASE)
_ERROR = re.compile(r"#[A-Z/0]+[?!]|#N/A|Err:\d{3}")


def _is_converted(text: str) -> bool:
    return len(text.lstrip("'")) <= _LONGEST_CONVERTED and bool(_CONVERTED.fullmatch(text))


def guarded(text: str) -> str:
    """With an apostrophe before whatever a spreadsheet would run as a formula, or rewrite."""
    safe = _UNGUARDED.sub(r"\1'", text)
    return f"'{safe}" if safe == text and _is_converted(text) and not _SAFE_NUMBER.fullmatch(text) else safe


def unguarded(cell: str) -> str:
    text = _GUARDED.sub(r"\1", cell)
    return text[1:] if text == cell and text.startswith("'") and _is_converted(text[1:]) else text


def joined(values: Sequence[str]) -> str:
    return f" {SEPARATOR} ".join(values)


def split(text: str) -> list[str]:
    return text.split(SEPARATOR)


def doubt(old: str, new: str) -> str:
    """Why this change looks like a spreadsheet's doing and not a person's, if it does."""
    if _ERROR.fullmatch(new):
        return "This is a spreadsheet's error. Type an apostrophe before a value that begins with =, + or -."
    if _SCIENTIFIC.fullmatch(new):
        return "A spreadsheet has rounded a long number. Type it again after an apostrophe."
    if _is_same_number(old, new):
        return "A spreadsheet has rewritten the number, as by dropping zeros. Type it after an apostrophe."
    if _LOCAL_DATE.fullmatch(new) and any(map(str.isdigit, new)):
        return "A spreadsheet may have rewritten this as a date. Type it after an apostrophe, as '1998-03-04."
    if "\ufffd" in new or (new.count("?") > old.count("?") and (_lost_letters(old, new) or "??" in new)):
        return "Letters seem to have been lost. Save the file as CSV UTF-8."
    if not old.isascii() and new == old.encode().decode("cp1252", "replace"):
        return "Its letters were read in the wrong encoding. Open the export again, as UTF-8."
    if len(new) < len(old) and len(old) > LONGEST_CELL:
        return "It is longer than a spreadsheet's cell can be. Edit it on the package's own page."
    return ""


def _is_same_number(old: str, new: str) -> bool:
    with suppress(ValueError):
        return float(old.replace(",", ".")) == float(new.replace(",", "."))
    return False


def _lost_letters(old: str, new: str) -> bool:
    return sum(not each.isascii() for each in new) < sum(not each.isascii() for each in old)
