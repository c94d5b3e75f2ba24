"""Shows e-mail as text: who wrote to whom, the body decoded, and the names of any attachments."""

import email
import email.policy
import struct
from collections.abc import Iterator
from contextlib import suppress
from email.message import Message
from pathlib import Path
from typing import Any

from daitss.plugin import Tool

from ..mail import msg
from ..mail.mbox import SEPARATOR
from ..text.characters import is_decodable
from .texts import TextViewer

FIELDS = ("From", "To", "Cc", "Date", "Subject")
RULE = f"\n\n{'─' * 30}\n\n"
# [MS-OXPROPS]: the sender's name, the names of the recipients, and the subject.
OUTLOOK_FIELDS = {"From": 0x0C1A, "To": 0x0E04, "Cc": 0x0E03, "Subject": 0x0037}
CODE_PAGE = 0x3FFD
_BLOCKS = ("p", "div", "br", "tr", "li", "blockquote", "h1", "h2", "h3", "h4", "h5", "h6")


class MailViewer(TextViewer):
    formats = ("EML", "mbox")
    mime_types = ("message/rfc822",)
    tools = (Tool("lxml"),)

    def pieces(self, source: Path) -> Iterator[str]:
        is_mailbox = "mbox" in (self.verdict.validator, self.verdict.purported)
        for number, raw in enumerate(_messages(source) if is_mailbox else [source.read_bytes()]):
            yield RULE * bool(number)
            raw = raw.removeprefix(b"\xef\xbb\xbf").lstrip()
            yield from _message(email.message_from_bytes(raw, policy=email.policy.default))


def _messages(mailbox: Path) -> Iterator[bytes]:
    lines: list[str] = []
    with mailbox.open(encoding="latin-1") as file:
        for line in file:
            if lines and SEPARATOR.match(line):
                yield "".join(lines).encode("latin-1")
                lines = []
            lines.append(line)
    yield "".join(lines).encode("latin-1")


def _message(message: Message) -> Iterator[str]:
    stated = {name.lower(): value for name, value in reversed(list(message.raw_items()))}
    for name in FIELDS:
        if value := stated.get(name.lower()):
            # A header may hold bare 8-bit text, as well as encoded words.
            value = " ".join(_decoded(value.encode("utf-8", "surrogateescape"), None).split())
            yield f"{name}: {email.policy.default.header_factory('Subject', value)}\n"
    yield from _body(message)


def _body(part: Any) -> Iterator[str]:
    kind = part.get_content_type()
    if part.is_multipart() and kind.startswith("message/"):
        for enclosed in part.get_payload():
            yield "\n[An enclosed message]\n"
            yield from _message(enclosed)
    elif part.is_multipart():
        parts = part.get_payload()
        if kind == "multipart/alternative":
            parts = [each for each in parts if each.get_content_type() == "text/plain"][:1] or parts[-1:]
        for each in parts:
            yield from _body(each)
    elif kind.startswith(("text/", "multipart/")) and not part.is_attachment():
        text = _decoded(part.get_payload(decode=True) or b"", part.get_content_charset())
        yield f"\n{_words_of_page(text) if kind == 'text/html' else text}\n"
    else:
        yield f"\n[Attached, and not shown: {part.get_filename() or kind}]\n"


def _decoded(content: bytes, stated: str | None) -> str:
    for encoding in (stated, "utf-8"):
        with suppress(UnicodeError):
            if encoding and is_decodable(encoding):
                return content.decode(encoding)
    is_trusted = stated and is_decodable(stated) and stated != "us-ascii"
    return content.decode(stated if stated and is_trusted else "windows-1252", "replace")


def _words_of_page(markup: str) -> str:
    from lxml import etree

    page = etree.HTML(markup.encode("utf-8", "replace"), etree.HTMLParser(encoding="utf-8", no_network=True))
    if page is None:
        return ""
    etree.strip_elements(page, "head", "script", "style", etree.Comment, with_tail=False)
    for block in page.iter(*_BLOCKS):
        block.tail = f"\u2028{block.tail or ''}"
    lines = "".join(page.itertext()).split("\u2028")
    return "\n".join(filter(None, (" ".join(line.split()) for line in lines)))


class OutlookViewer(TextViewer):
    formats = ("MSG",)
    mime_types = ()
    tools = (Tool("olefile"), Tool("lxml"))

    def pieces(self, source: Path) -> Iterator[str]:
        import olefile

        with olefile.OleFileIO(str(source)) as file:
            item = _Item(file)
            for name, identifier in OUTLOOK_FIELDS.items():
                if value := item.text(identifier):
                    yield f"{name}: {value}\n"
            if date := self.verdict.metadata.get("date"):
                yield f"Date: {date}\n"
            body = item.text(msg.BODY) or _words_of_page(item.text(msg.HTML_BODY))
            yield f"\n{body or '[It has no body in plain text or HTML.]'}\n"
            for folder, *deeper in file.listdir(streams=False, storages=True):
                if folder.lower().startswith(msg.ATTACHMENT) and not deeper:
                    name = item.text(msg.LONG_NAME, folder) or item.text(msg.SHORT_NAME, folder)
                    yield f"\n[Attached, and not shown: {name or 'an item with no name'}]\n"


class _Item:
    def __init__(self, file: Any) -> None:
        self._file, self._encoding = file, None
        listed = file.openstream(msg.PROPERTIES).read()[msg.TOP_HEADER :]
        for _, identifier, value in struct.iter_unpack(msg.ENTRY.format, listed[: len(listed) // 16 * 16]):
            if identifier == CODE_PAGE:
                self._encoding = f"cp{value & 0xFFFFFFFF}"

    def text(self, identifier: int, *folders: str) -> str:
        for kind in (msg.UNICODE, msg.STRING8, msg.BINARY):
            if self._file.exists(name := [*folders, f"__substg1.0_{identifier:04X}{kind:04X}"]):
                encoding = "utf-16-le" if kind == msg.UNICODE else self._encoding
                return _decoded(self._file.openstream(name).read(), encoding).strip("\0")
        return ""
