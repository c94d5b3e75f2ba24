"""Guesses the code page of text that is not in Unicode and does not name one."""

import re

# The codec of each that may be guessed, and the name to record. chardet knows rarer ones, which on a short
# text are nearly always a wrong answer.
_NAMES = {
    **{f"cp{number}": f"windows-{number}" for number in range(1250, 1259)},
    **{f"iso8859-{part}": f"ISO-8859-{part}" for part in (2, 5, 6, 7, 8)},
    **{f"cp{number}": f"CP{number}" for number in (437, 850, 852, 866, 874, 932, 949)},
    **{name: name.upper() for name in ("koi8-r", "koi8-u", "gb18030")},
    "mac-roman": "macintosh",
    "mac-cyrillic": "mac-cyrillic",
    "euc_jis_2004": "EUC-JP",
    "big5hkscs": "Big5-HKSCS",
}
_WESTERN = "cp1252"
# What another code page looks like in windows-1252: a byte with no meaning, a rare sign, a sign or a capital
# within a word, an opening quotation mark that ends one, or a run of accented letters.
_MISREAD = re.compile(
    "[\ufffd\u0192\u02c6\u02dc\u00a4\u00a6\u00a8\u00ac\u00af\u00b8]"
    "|[a-z][\u00c0-\u00d6\u00d8-\u00de\u0152\u0160\u0178\u017d\u201a\u201e\u00a1\u00bf]"
    "|[A-Za-z][\u00a2-\u00ac\u00ae-\u00b3\u00b5\u00b6\u00b9-\u00be\u201c\u201d\u2020-\u2022\u2030\u2122][a-z]"
    "|[\u00c0-\u00ff]{4}"
)
_ACCENTED = re.compile("[\u00c0-\u00ff\u0152-\u017e]")
_FEWEST_LETTERS = 3
_CLEAR_LEAD = 1.15
_SURE = 0.25


def guess(sample: bytes) -> str:
    """Western European text is the commonest by far, so another reading must be clearly the better."""
    import chardet

    ranked = chardet.detect_all(sample, ignore_threshold=True, compat_names=False, include_encodings=_NAMES)
    scores = {each["encoding"]: each["confidence"] for each in reversed(ranked)}
    best, western = ranked[0]["encoding"], sample.decode(_WESTERN, "replace")
    if best in _NAMES and best != _WESTERN:
        is_clear = scores[best] > _CLEAR_LEAD * scores.get(_WESTERN, 0)
        has_evidence = scores[best] > _SURE or len(_ACCENTED.findall(western)) >= _FEWEST_LETTERS
        if _MISREAD.search(western) or (is_clear and has_evidence):
            return _NAMES[best]
    # Bytes 80 to 9F are control characters in ISO 8859-1, and mostly punctuation in windows-1252.
    return "windows-1252" if re.search(rb"[\x80-\x9f]", sample) else "ISO-8859-1"
