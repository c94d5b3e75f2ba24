"""E-mail: the headers that people read, the bodies, and the text of attachments."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email import message_from_bytes
from email.header import Header, decode_header
from email.message import Message
from itertools import chain, pairwise
from pathlib import Path, PurePath

from daitss.plugin import ExtractionFailed, Page, TextExtractor

from ..document import compound
from ..mail import msg
from ..mail.headers import FIELD
from ..mail.mbox import SEPARATOR
from ..mail.mime import DEEPEST, lines_of, preamble
from ..text.characters import head_of
from .legacy_office import ExcelText, PowerPointText, WordText
from .markup import HtmlText, XmlText, html_text
from .pdf import PdfText
from .plain import PlainText, text_of
from .rtf import RtfText
from .zipped import OoxmlText, OpenDocumentText

_HEADERS = ("subject", "from", "to", "cc", "bcc", "date")
# Senders label most attachments as mere bytes, so the name says more.
_BY_EXTENSION: dict[str, type[TextExtractor]] = {
    ".pdf": PdfText,
    ".rtf": RtfText,
    ".doc": WordText,
    ".xls": ExcelText,
    ".ppt": PowerPointText,
    ".txt": PlainText,
    ".csv": PlainText,
    ".htm": HtmlText,
    ".html": HtmlText,
    ".xml": XmlText,
    **dict.fromkeys((".docx", ".xlsx", ".pptx"), OoxmlText),
    **dict.fromkeys((".odt", ".ods", ".odp"), OpenDocumentText),
}
# [MS-OXPROPS]: the subject, the sender's name and addresses, and the lists of recipients.
_ITEM_HEADERS = (0x0037, 0x0C1A, 0x0C1F, 0x5D01, 0x0E04, 0x0E03, 0x0E02)
_ADDRESSES = (0x3003, 0x39FE)
_MESSAGE_CODE_PAGE, _INTERNET_CODE_PAGE = 0x3FFD, 0x3FDE


@contextmanager
def _as_file(content: bytes) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile() as file:
        file.write(content)
        file.flush()
        yield Path(file.name)


def body_text(content: bytes, stated: str | None) -> str:
    if content.isascii() and b"\x1b" not in content and not (stated or "").lower().startswith(("utf-", "hz")):
        return content.decode()
    if (stated or "").lower() in ("utf-8", "utf-7", "utf-16", "utf-16le", "utf-16be"):
        with suppress(UnicodeError):
            return content.decode(stated or "")
    with _as_file(content) as path:
        return "".join(text_of(path, stated or ""))


def _without_pages(pieces: Iterator[str | Page]) -> Iterator[str]:
    yield from (piece if isinstance(piece, str) else "\n" for piece in pieces)
    yield " "


class _Mail(TextExtractor):
    """An attachment that cannot be read costs only itself, and is told of at the end."""

    def __init__(self) -> None:
        self._unread = 0

    def _attachment(self, name: str, content: bytes) -> Iterator[str]:
        if content and (extractor := _BY_EXTENSION.get(PurePath(name).suffix.lower())):
            try:
                with _as_file(content) as path:
                    yield from _without_pages(extractor().extract(path))
            except Exception:
                self._unread += 1

    def _end(self) -> None:
        if self._unread:
            raise ExtractionFailed(f"No text could be had from {self._unread} of its parts or attachments.")

    def _message(self, raw: bytes) -> Iterator[str]:
        for part in message_from_bytes(raw[preamble(raw[:1024]) :]).walk():
            charset = part.get_content_charset()
            yield from (
                f"{header_text(value, charset)} " for name in _HEADERS for value in part.get_all(name, ())
            )
            if not part.is_multipart():
                yield from self._part(part, charset)

    def _part(self, part: Message, charset: str | None) -> Iterator[str]:
        content, kind = part.get_payload(decode=True), part.get_content_type()
        assert isinstance(content, bytes)
        name = header_text(part.get_filename(""), charset)
        yield f"{name} "
        if kind == "text/html":
            yield from _without_pages(html_text([body_text(content, charset)]))
        elif kind.startswith("text/") and kind not in ("text/rtf", "text/xml"):
            is_flowed = str(part.get_param("delsp", "")).lower() == "yes"  # RFC 3676 §4.2
            text = body_text(content, charset).replace("\r\n", "\n")
            yield f"{text.replace(' ' + chr(10), '') if is_flowed else text} "
        else:
            yield from self._attachment(name or f"attachment.{part.get_content_subtype()}", content)


def header_text(value: str | Header, charset: str | None) -> str:
    """One character may be split between two encoded words, which `decode_header` joins."""
    try:
        words = decode_header(value)
    except Exception:
        return str(value)
    return "".join(
        word if isinstance(word, str) else body_text(word, charset if own == "unknown-8bit" else own)
        for word, own in words
    )


class EmlText(_Mail):
    formats = ("EML", "message/rfc822", "multipart/related")

    def extract(self, path: Path) -> Iterator[str]:
        yield from self._message(path.read_bytes())
        self._end()


def messages_in(mailbox: Path) -> Iterator[bytes]:
    with lines_of(mailbox, preamble(head_of(mailbox))) as lines:
        message: list[str] = []
        for line, after in pairwise(chain(lines, [""])):
            # Some writers put no date in the line that parts two messages.
            follows_blank = not (message and message[-1].strip())
            if line.startswith("From ") and (SEPARATOR.match(line) or (follows_blank and FIELD.match(after))):
                if message:
                    yield "".join(message).encode("latin-1")
                message.clear()
            else:
                message.append(line)
        yield "".join(message).encode("latin-1")


class MboxText(_Mail):
    formats = ("mbox", "application/mbox")

    def extract(self, path: Path) -> Iterator[str]:
        for raw in messages_in(path):
            yield from self._message(raw)
        self._end()


class MsgText(_Mail):
    formats = ("MSG",)

    def extract(self, path: Path) -> Iterator[str]:
        with compound.opened(path) as file:
            yield from self._item(msg.Storage(file, "", msg.TOP_HEADER), depth=0)
        self._end()

    def _item(self, item: msg.Storage, depth: int) -> Iterator[str]:
        page, page_of_html = code_pages(item)
        yield from (f"{property_text(item, each, page)} " for each in _ITEM_HEADERS)
        for key in item.named(msg.RECIPIENT):
            yield from (
                f"{property_text(item.inner(key, '', msg.PART_HEADER), each, page)} " for each in _ADDRESSES
            )
        if (body := property_text(item, msg.BODY, page)).strip():
            yield f"{body} "
        elif body := property_text(item, msg.HTML_BODY, page_of_html):
            yield from _without_pages(html_text([body]))
        elif item.stream(msg.RTF_BODY, msg.BINARY):
            self._unread += 1
        for key in item.named(msg.ATTACHMENT):
            part = item.inner(key, "", msg.PART_HEADER)
            name = property_text(part, msg.LONG_NAME, page) or property_text(part, msg.SHORT_NAME, page)
            yield f"{name} "
            if data := part.stream(msg.ATTACHED_DATA, msg.BINARY):
                yield from self._attachment(name, data.read(0, data.size))
            elif part.file.has(msg.ENCLOSED_MESSAGE) and depth < DEEPEST:
                yield from self._item(part.inner(msg.ENCLOSED_MESSAGE, "", msg.ENCLOSED_HEADER), depth + 1)


def code_pages(item: msg.Storage) -> tuple[str, str]:
    """Those of its 8-bit strings and of its HTML body."""
    entries = item.entries() if item.file.has(msg.PROPERTIES) else ()
    numbers = {identifier: value & 0xFFFFFFFF for _, identifier, value in entries}
    internet = numbers.get(_INTERNET_CODE_PAGE)
    return f"cp{numbers.get(_MESSAGE_CODE_PAGE) or internet}", f"cp{internet}"


def property_text(owner: msg.Storage, identifier: int, code_page: str) -> str:
    if stream := owner.stream(identifier, msg.UNICODE):
        return stream.read(0, stream.size).decode("utf-16-le", "replace").rstrip("\0")
    stream = owner.stream(identifier, msg.STRING8, msg.BINARY)
    return body_text(stream.read(0, stream.size).rstrip(b"\0"), code_page) if stream else ""
