r"""SIARD's `\u00XX` escapes (G_3.3-4), for text that XML cannot hold or would alter."""

import re

# A carriage return is among them because XML parsers read it as a line feed.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\\\ud800-\udfff\ufffe\uffff]|(?<= ) ")
_ESCAPES = re.compile(r"(?:\\u[0-9A-Fa-f]{4})+")
_STRAYS = re.compile(r"[\udc80-\udcff]+")


def escaped(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda found: f"\\u{ord(found[0]):04X}", text)


def unescaped(text: str) -> str:
    """Writers in Java escape a character beyond U+FFFF as the two halves that UTF-16 has for it."""
    return _ESCAPES.sub(_characters, text) if "\\" in text else text


def _characters(run: re.Match[str]) -> str:
    return bytes.fromhex(run[0].replace("\\u", "")).decode("utf-16-be", "surrogatepass")


def with_stray_bytes_read(text: str) -> str:
    """`surrogateescape` left each byte that is not UTF-8 as a surrogate. Most are Windows-1252 or Latin-1."""
    return _STRAYS.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)
