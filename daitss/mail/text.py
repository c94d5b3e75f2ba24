"""The words that a sender typed: decoded, out of HTML, and without the history that a client quotes."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from email.message import EmailMessage, MIMEPart

from lxml import etree

from ..config.reading import decode_text, strays_as_western
from ..model import printable

_LONGEST = 200_000
_INVISIBLE = re.compile("[\0\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_SPACES = re.compile(r"[^\S\n]")
_QUOTED = re.compile(r" *[>|]")
_ATTRIBUTION = re.compile(
    r"\b(wrote|writes|a écrit|escribió|escreveu|ha scritto|(schrieb|schreef|skrev)\b.{0,200}) ?: *$", re.I
)
_HISTORY = re.compile(
    r""" \ *( -{2,}\ *(?!begin\ pgp)\w[^-]{0,60}-{2,}\ *$ | _{10,} | begin\ forwarded\ message
            | \*?(from|von|de|da|van|från|fra)\ ?:\*?\ +[^\d\s] )""",
    re.IGNORECASE | re.VERBOSE,
)
_ARMOR = re.compile(r"^-----BEGIN PGP SIGNED MESSAGE----- *(\n[\w-]+: .*)*", re.MULTILINE)
_BLOCKS = frozenset(("p", "div", "br", "li", "tr", "pre", "hr", "blockquote", "h1", "h2", "h3", "h4"))
_UNSHOWN = ("style", "script", "title")
_HISTORY_MARKS = re.compile("gmail_quote|yahoo_quoted|divRplyFwdMsg|appendonsend|moz-forward-container")


class _Page:
    """HTML as the plain text of the same mail, with `>` before what is quoted.

    A target for lxml's parser. The standard library's takes minutes over some short pages.
    """

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self._open = dict.fromkeys(("blockquote", "pre", *_UNSHOWN), 0)
        self._in_history = False

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self._in_history |= any(_HISTORY_MARKS.search(value) for value in attributes.values())
        self._at(tag, 1)

    def end(self, tag: str) -> None:
        if tag != "br":
            self._at(tag, -1)

    def _at(self, tag: str, step: int) -> None:
        if tag in self._open:
            self._open[tag] = max(self._open[tag] + step, 0)
        if tag == "br" or (tag in _BLOCKS and self.pieces[-1:] != ["\n"]):
            self.pieces.append("\n")
        elif tag == "td":
            self.data(" ")

    def data(self, data: str) -> None:
        if any(self._open[tag] for tag in _UNSHOWN):
            return
        text = data if self._open["pre"] else re.sub(r"[ \t\n]+", " ", data)
        if text.strip(" ") or self.pieces[-1:] != ["\n"]:
            self.pieces.append(
                re.sub("(?m)^", "> ", text) if self._in_history or self._open["blockquote"] else text
            )

    def close(self) -> str:
        return tidied("".join(self.pieces))


def decoded(raw: bytes, charset: str | None) -> str:
    """By the declared charset, unless that is unknown, wrong, or the Latin-1 that clients say of anything."""
    if charset and charset not in ("iso-8859-1", "us-ascii"):
        with suppress(LookupError, ValueError):
            return tidied(raw.decode(charset))
    if b"\0" in raw[:4]:
        return tidied(decode_text(raw))
    # Byte by byte, so that a footer in Windows-1252 does not spoil the UTF-8 above it.
    return tidied(strays_as_western(raw[: 4 * _LONGEST].decode(errors="surrogateescape")))


def tidied(text: str) -> str:
    text = re.sub(r"\r+\n?", "\n", _INVISIBLE.sub("", text[:_LONGEST]))
    return printable(unicodedata.normalize("NFC", _SPACES.sub(" ", text)))


def content_of(part: MIMEPart) -> bytes:
    content = part.get_payload(decode=True)
    return content if isinstance(content, bytes) else b""


def text_of(message: EmailMessage) -> str:
    """The plain body, or else the HTML one. An attachment or a forwarded message is no part of it."""
    for kind in ("plain", "html"):
        if (part := message.get_body((kind,))) is None:
            continue
        text = decoded(content_of(part), part.get_content_charset())
        if kind == "html" and text.strip():
            text = etree.fromstring(
                text.encode(errors="replace"), etree.HTMLParser(target=_Page(), encoding="utf-8")
            )
        elif str(part.get_param("format")).lower() == "flowed":
            text = _unflowed(text, str(part.get_param("delsp")).lower() == "yes")
        if text.strip():
            return text
    return ""


def _unflowed(text: str, delete_space: bool) -> str:
    """RFC 3676, 4.1: a line that ends in a space goes on in the next. Quoted lines are left as they are."""
    lines = text.split("\n")
    pieces = []
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        flows = line.endswith(" ") and line != "-- " and following and ">" not in (line[0], following[0])
        line = line.removeprefix(" ")
        pieces.append(line[: -1 if delete_space else None] if flows else f"{line}\n")
    return "".join(pieces)


def starts_history(line: str) -> bool:
    return bool(_HISTORY.match(line) or _ATTRIBUTION.search(line))


def own_lines(text: str) -> list[str]:
    """The sender's own lines, above their signature. Quoted ones and OpenPGP armor are left blank."""
    lines, own = _ARMOR.sub("", text).split("\n"), []
    for number, line in enumerate(lines):
        if _QUOTED.match(line):
            own.append("")
        elif line.strip() in ("--", "-----BEGIN PGP SIGNATURE-----"):
            break
        elif starts_history(line):
            # Only where history is marked line by line can an answer below it be told from it.
            if not _QUOTED.match(next((each for each in lines[number + 1 : number + 5] if each.strip()), "")):
                break
            own.append("")
        else:
            own.append(line.strip())
    return own
