"""Finds a text file's encoding and line ends, and tells text from binary data.

No specification defines plain text. Apart from the rules of each encoding, everything here is a heuristic.
"""

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from daitss.model import Finding, Severity
from daitss.plugin import Malformed, Observation, Property, Text

from ..findings import error
from . import code_pages

CHUNK = 1 << 20
_SAMPLE = 1 << 16
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_UNICODE = ("UTF-32LE", "UTF-32BE", "UTF-16LE", "UTF-16BE", "UTF-8")
# Text uses BEL to CR, SUB (the DOS end of file) and ESC, and no other C0 control.
_STRAY = bytes([*range(0x07), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
# A file with a greater share of stray characters is binary data, not text with faults.
_MOST_STRAY = 0.02
# The escapes that switch to a two-byte set in ISO-2022-JP (RFC 1468) and ISO-2022-KR (RFC 1557).
_ISO_2022 = re.compile(rb"\x1b\$([@B]|\)C)")
_ENCODING_NAME = re.compile(r"[A-Za-z][A-Za-z0-9._-]*")
_UNFIT = ("utf-16", "utf-32", "idna", "punycode", "unicode-escape", "raw-unicode-escape")
"""Python's codecs that need a byte-order mark, or are not character encodings."""


@dataclass(frozen=True)
class Characters:
    """What one reading of a whole file found."""

    encoding: str
    line_ends: str
    lines: int
    guessed: bool = False
    findings: tuple[Finding, ...] = ()

    def observations(self) -> Iterator[Observation]:
        yield Text(encoding=self.encoding, line_ends=self.line_ends)
        yield Property("lines", self.lines)
        if self.guessed:
            message = f"The file does not state its code page. {self.encoding} fits it best."
            yield Finding("text-encoding-guessed", Severity.INFO, message)
        yield from self.findings


def head_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(_SAMPLE)


def marked_encoding(head: bytes) -> str | None:
    return next((name for name in _UNICODE if head.startswith("\ufeff".encode(name))), None)


def unicode_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark gives, else the UTF-16 or UTF-32 in which `head` reads as text."""
    if (marked := marked_encoding(head)) or b"\0" not in head:
        return marked
    share, name = max((_ascii_share(head[:4096], name), name) for name in _UNICODE[:-1])
    return name if share else None


def opening_text(head: bytes) -> str:
    """Enough of a decoding to look for markup in."""
    return head.decode(unicode_encoding(head) or "latin-1", "replace").removeprefix("\ufeff")


def _ascii_share(head: bytes, encoding: str) -> float:
    """Zero unless it is plausible text, which in any script has some ASCII, if only spaces and line ends."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return 0
    visible = "".join(text.split())
    if not text or sum(not character.isprintable() for character in visible) > len(text) * _MOST_STRAY:
        return 0
    share = len(text.encode("ascii", "ignore")) / len(text)
    # Binary data often decodes as UTF-16 ideographs, so text with no white space needs a good share of ASCII.
    return share if share > 0.3 or len(visible) < len(text) else 0


def is_decodable(encoding: str) -> bool:
    """Whether an encoding that a file names can be given to `decoded`."""
    try:
        "<".encode(encoding)
        return bool(_ENCODING_NAME.fullmatch(encoding)) and codecs.lookup(encoding).name not in _UNFIT
    except (LookupError, ValueError):
        return False


def decoded(path: Path, encoding: str, errors: str = "strict") -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    with path.open("rb") as stream:
        while chunk := stream.read(CHUNK):
            yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)


def read_characters(path: Path) -> Characters:
    """Read a file that does not name its encoding. Raises Malformed unless it is text."""
    head = head_of(path)
    # Our rule: nothing tells an empty file from a failed copy.
    if not head:
        raise Malformed("text-empty", "The file is empty.")
    wide = unicode_encoding(head)
    if not wide and head.isascii() and (designator := _ISO_2022.search(head)):
        with suppress(UnicodeDecodeError):
            return survey(path, "ISO-2022-KR" if designator[1] == b")C" else "ISO-2022-JP")
    try:
        return survey(path, wide or "UTF-8", narrow=wide is None)
    except UnicodeDecodeError as trouble:
        # The Unicode Standard §3.9: the sequence is ill-formed. Failing UTF-8 alone may just mean a code
        # page.
        if wide:
            raise Malformed(
                "text-encoding", f"The file starts as {wide}, but has {trouble.reason}."
            ) from trouble
        # From the start of a line if one is near, so as not to begin within a character of two bytes.
        before = max(0, trouble.start - 256)
        sample = trouble.object[trouble.object.rfind(b"\n", before, trouble.start) + 1 or before :][:_SAMPLE]
        # Earlier multi-byte characters show that this is UTF-8 cut short, and not a code page.
        if trouble.reason == "unexpected end of data" and _has_utf8_sequence(head):
            raise Malformed("text-truncated", "The file ends within a UTF-8 character.") from trouble
    _refuse_binary(len(head) - len(head.translate(None, _STRAY)), len(head))
    return survey(path, code_pages.guess(sample), "replace", guessed=True)


def _has_utf8_sequence(head: bytes) -> bool:
    return not head.decode("utf-8", "ignore").isascii()


def survey(
    path: Path, encoding: str, errors: str = "strict", *, narrow: bool = False, guessed: bool = False
) -> Characters:
    """Count line ends and stray control characters. With `narrow`, UTF-8 that is all ASCII is called so."""
    ends: Counter[str] = Counter()
    length, stray, last = 0, 0, b""
    for text in filter(None, decoded(path, encoding, errors)):
        raw = text.encode("utf-8", "replace")
        narrow = narrow and text.isascii()
        pairs = raw.count(b"\r\n") + (last + raw[:1] == b"\r\n")
        ends.update(CRLF=pairs, LF=raw.count(b"\n") - pairs, CR=raw.count(b"\r") - pairs)
        length, last = length + len(text), raw[-1:]
        stray += len(raw) - len(raw.translate(None, _STRAY))
        _refuse_binary(stray, length)
    kinds = list(+ends) or ["none"]
    message = f"The text holds {stray} control character(s) that have no use in text."
    return Characters(
        "US-ASCII" if narrow else encoding,
        kinds[0] if len(kinds) == 1 else "mixed",
        ends.total() + (last not in b"\r\n"),
        guessed,
        (error("text-control-character", message),) if stray else (),
    )


def _refuse_binary(stray: int, length: int) -> None:
    # One stray character is never enough, unless it is all that there is.
    if stray > max(length * _MOST_STRAY, 1) or stray == length:
        raise Malformed("text-binary", "The file holds binary data, not text.")
