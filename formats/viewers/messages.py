"""Shows e-mail as text: who wrote to whom, the body decoded, and the names of any attachments."""

from collections.abc import Iterator
from email import message_from_bytes
from email.message import Message
from pathlib import Path
from typing import Any

from daitss.plugin import Tool

from ..document import compound
from ..extractors.mail import body_text, code_pages, header_text, messages_in, property_text
from ..mail import msg
from ..mail.mime import preamble
from .texts import RULE, TextViewer, words_of_page

FIELDS = ("From", "To", "Cc", "Date", "Subject")
# [MS-OXPROPS]: the sender's name, the names of the recipients, and the subject.
OUTLOOK_FIELDS = {"From": 0x0C1A, "To": 0x0E04, "Cc": 0x0E03, "Subject": 0x0037}


class MailViewer(TextViewer):
    formats = ("EML", "mbox")
    mime_types = ("message/rfc822",)
    tools = (Tool("lxml"),)

    def pieces(self, source: Path) -> Iterator[str]:
        is_mailbox = "mbox" in (self.verdict.validator, self.verdict.purported)
        for number, raw in enumerate(messages_in(source) if is_mailbox else [source.read_bytes()]):
            yield RULE * bool(number)
            yield from _message(message_from_bytes(raw[preamble(raw[:1024]) :]))


def _message(message: Message) -> Iterator[str]:
    for name in FIELDS:
        if value := message.get(name):
            yield f"{name}: {' '.join(header_text(value, message.get_content_charset()).split())}\n"
    yield from _body(message)


def _body(part: Any) -> Iterator[str]:
    kind, charset = part.get_content_type(), part.get_content_charset()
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
    elif kind.startswith(("text/", "multipart/")) and part.get_content_disposition() != "attachment":
        text = body_text(part.get_payload(decode=True) or b"", charset)
        yield f"\n{words_of_page(text) if kind == 'text/html' else text}\n"
    else:
        yield _attached(header_text(part.get_filename(""), charset) or kind)


def _attached(name: str) -> str:
    return f"\n[Attached, and not shown: {name}]\n"


class OutlookViewer(TextViewer):
    formats = ("MSG",)
    mime_types = ()
    tools = (Tool("olefile"), Tool("lxml"))

    def pieces(self, source: Path) -> Iterator[str]:
        with compound.opened(source) as file:
            item = msg.Storage(file, "", msg.TOP_HEADER)
            page, page_of_html = code_pages(item)
            for name, identifier in OUTLOOK_FIELDS.items():
                if value := property_text(item, identifier, page):
                    yield f"{name}: {value}\n"
            if date := self.verdict.metadata.get("date"):
                yield f"Date: {date}\n"
            body = property_text(item, msg.BODY, page).strip()
            body = body or words_of_page(property_text(item, msg.HTML_BODY, page_of_html))
            yield f"\n{body or '[It has no body in plain text or HTML.]'}\n"
            for key in item.named(msg.ATTACHMENT):
                part = item.inner(key, "", msg.PART_HEADER)
                name = property_text(part, msg.LONG_NAME, page) or property_text(part, msg.SHORT_NAME, page)
                yield _attached(name or "an item with no name")
