"""Folds away case and accents, and cuts text into tokens."""

import re
import unicodedata
from collections.abc import Iterator

SOFT_HYPHEN = "\xad"
LONGEST_WORD = 48
UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao, Burmese and Khmer
    "\u3005-\u3007\u3041-\u30ff\u3105-\u312f\u31f0-\u31ff\uac00-\ud7a3"  # kana, bopomofo and hangul
    "\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"  # Han
)
"""The scripts in which a space does not mark each word, as a character class."""

_IS_UNSPACED = re.compile(f"[{UNSPACED}]")
# OCR puts spaces between such characters, and a line may end between any two of them.
_RUN = re.compile(f"([{UNSPACED}](?: *[{UNSPACED}])*)")
_HALF_WIDTH = re.compile("[\uff61-\uff9f]+")
# Marks that people leave out when they type: accents, Hebrew points, Arabic vowels and the primes of
# romanization. Those of Indic scripts are vowels that are always written, so they stay.
_OPTIONAL = re.compile(
    "[\u02b9-\u02bf\u0300-\u036f\u0483-\u0489\u0591-\u05c7\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06ed"
    "\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe00-\ufe0f\ufe20-\ufe2f\U000e0100-\U000e01ef]"
)
# Letters that Unicode does not take apart, and those that have a second form.
_PLAIN = str.maketrans(
    dict(zip("øłđðıħŧŋґךםןףץةىیکٱ", "olddihtnгכמנפצهييكا", strict=True)) | {"æ": "ae", "œ": "oe", "þ": "th"}
)
_TO_HIRAGANA = {code: code - 0x60 for code in range(0x30A1, 0x30F7)}


class _Folding(dict[int, str]):
    """A table for `str.translate` that works out each character when it is first met."""

    def __missing__(self, code: int) -> str:
        self[code] = folded = _fold_character(chr(code))
        return folded


def _fold_character(character: str) -> str:
    category = unicodedata.category(character)
    if character.isspace() or character == "\u200b":
        return " "
    if category == "Cf":
        return ""
    if category[0] not in "LMN":
        return "."
    if category == "Nd":
        return str(unicodedata.digit(character))
    if _IS_UNSPACED.match(composed := unicodedata.normalize("NFKC", character)):
        return composed.translate(_TO_HIRAGANA)
    bare = _OPTIONAL.sub("", unicodedata.normalize("NFKD", composed.casefold())).translate(_PLAIN)
    return "".join(each if unicodedata.category(each)[0] in "LMN" else "." for each in bare)


_FOLDING = _Folding()


def composed(text: str) -> str:
    """With each letter and its marks as one character where Unicode has one, as `fold` needs them."""
    if text.isascii():
        return text
    wide = _HALF_WIDTH.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    return unicodedata.normalize("NFC", wide)


def fold(text: str) -> str:
    """Plain small letters and digits, with a space for white space and a full stop for all else.

    It goes a character at a time, so that a place in the result can be traced back to the text.
    """
    return text.translate(_FOLDING)


def runs(text: str) -> Iterator[str]:
    """The folded words, and each stretch of an unspaced script whole."""
    for number, piece in enumerate(_RUN.split(fold(text))):
        yield from [piece.replace(" ", "")] if number % 2 else piece.replace(".", " ").split()


def is_unspaced(run: str) -> bool:
    return run >= "\u0e00" and bool(_IS_UNSPACED.match(run))


def tokens_of(run: str) -> list[str]:
    """A word is one token. In an unspaced script each character is one, together with the next.

    So any two or more characters are a phrase of such tokens, and a single one is a prefix.
    """
    return [run[at : at + 2] for at in range(len(run))] if is_unspaced(run) else [run[:LONGEST_WORD]]
