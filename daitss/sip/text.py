"""Tells the encoding of a text file from its first bytes."""

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WIDTHS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}


def encoding_by_mark(head: bytes) -> str | None:
    """By byte-order mark, or by the zero bytes of wide characters. None for any byte-wide encoding."""
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    return marked or _WIDTHS.get("".join("x" if byte else "0" for byte in head[:4]))
