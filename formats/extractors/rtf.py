"""Rich Text Format, in the code page of each font. The names of control words are those of RTF 1.9.1."""

import codecs
import mmap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from daitss.plugin import TextExtractor

from ..document.libreoffice.readers.rtf import TOKEN
from ..text.characters import is_decodable
from ..text.charsets import CODE_PAGES

_UNSHOWN = frozenset(
    (b"fonttbl", b"colortbl", b"stylesheet", b"info", b"pict", b"objdata", b"fldinst", b"nonshppict", b"sp")
)
_SHOWN_THOUGH_STARRED = frozenset((b"annotation", b"footnote", b"shpinst"))
_CHARACTERS = {
    **dict.fromkeys((b"par", b"line", b"tab", b"cell", b"nestcell", b"row", b"page", b"sect"), " "),
    **dict.fromkeys((b"footnote", b"annotation", b"shptxt", b"emspace", b"enspace", b"~", b"\n", b"\r"), " "),
    b"emdash": "—",
    b"endash": "–",
    b"lquote": "‘",
    b"rquote": "’",
    b"ldblquote": "“",
    b"rdblquote": "”",
    b"_": "-",
    b"-": "",
    b"bullet": "•",
}
_BY_NAME = {b"mac": "mac-roman", b"pc": "cp437", b"pca": "cp850"}


@dataclass
class _Group:
    is_shown: bool = True
    font: int | None = None
    fallback: int = 1
    r"""\ucN: how many characters after \u stand in for it in older readers."""


class _Reader:
    def __init__(self) -> None:
        self._groups = [_Group()]
        self._code_page, self._fonts = "cp1252", dict[int | None, str]()
        self._bytes = bytearray()
        """Text that is not yet decoded, since one character may be written as two escapes."""
        self._skip, self._is_starred, self._high = 0, False, ""

    def read(self, data: mmap.mmap) -> Iterator[str]:
        offset = 0
        while token := TOKEN.match(data, offset):
            control, number, symbol, brace, text = token.groups()
            offset = token.end() + (max(0, int(number or 0)) if control == b"bin" else 0)
            if symbol == b"*":
                self._is_starred = True
            elif control or brace or symbol in _CHARACTERS:
                yield self._decoded()
                yield self._brace(brace) if brace else self._control(control or symbol, int(number or 0))
            else:
                self._add(text.translate(None, b"\r\n") if text else symbol or _escaped(token[0]))
        yield self._decoded()

    def _add(self, raw: bytes) -> None:
        raw, self._skip = raw[self._skip :], max(0, self._skip - len(raw))
        if self._groups[-1].is_shown:
            self._bytes += raw

    def _decoded(self) -> str:
        raw, self._bytes = self._bytes, bytearray()
        return raw.decode(self._fonts.get(self._groups[-1].font, self._code_page), "replace")

    def _brace(self, brace: bytes) -> str:
        self._skip, self._is_starred = 0, False
        if brace == b"{":
            self._groups.append(replace(self._groups[-1]))
        elif len(self._groups) > 1:
            self._groups.pop()
        return ""

    def _control(self, name: bytes, number: int) -> str:
        group, is_starred, self._is_starred, self._skip = self._groups[-1], self._is_starred, False, 0
        if name in _UNSHOWN or (is_starred and name not in _SHOWN_THOUGH_STARRED):
            group.is_shown = False
        elif name in (b"f", b"deff"):
            group.font = number
        elif name == b"fcharset" and number in CODE_PAGES:
            self._fonts[group.font] = CODE_PAGES[number]
        elif name in _BY_NAME or (name == b"ansicpg" and is_decodable(f"cp{number}")):
            self._code_page = _BY_NAME.get(name, f"cp{number}")
        elif name == b"uc":
            group.fallback = max(0, number)
        elif name == b"u":
            self._skip = group.fallback
            return self._unicode(chr(number & 0xFFFF)) * group.is_shown
        return _CHARACTERS.get(name, "") * group.is_shown

    def _unicode(self, unit: str) -> str:
        """A character beyond U+FFFF comes as two halves."""
        if "\ud800" <= unit <= "\udbff":
            self._high = unit
            return ""
        whole, self._high = self._high + unit, ""
        return whole.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _escaped(token: bytes) -> bytes:
    try:
        return codecs.decode(token[2:], "hex")
    except ValueError:
        return b""


class RtfText(TextExtractor):
    formats = ("RTF", "text/rtf", "application/rtf")

    def extract(self, path: Path) -> Iterator[str]:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield from filter(None, _Reader().read(data))
