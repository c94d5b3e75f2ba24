"""A report as an e-mail."""

import mimetypes
import secrets
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from email.headerregistry import BaseHeader, HeaderRegistry
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from .report import Report, Section, one_line
from .wording import size_in_words

# Base64 adds a third, and many servers refuse a message over 10 MB.
LARGEST_ATTACHMENTS = 7_000_000

_LONGEST_SUBJECT = 300


class _Headers(HeaderRegistry):
    """The email package makes a class and parses afresh for every header, and most are the same each time."""

    def __init__(self) -> None:
        super().__init__()
        self._kind = cache(super().__getitem__)
        self._parsed = lru_cache(256)(super().__call__)

    def __getitem__(self, name: str) -> type[BaseHeader]:
        return self._kind(name)

    def __call__(self, name: str, value: Any) -> BaseHeader:
        return self._parsed(name, value)


_POLICY = SMTP.clone(cte_type="7bit", header_factory=_Headers())


def compose(
    report: Report, sender: str, recipients: Sequence[str], message_id: str, attachments: Sequence[Path] = ()
) -> bytes:
    """The message as it is sent, with CRLF line ends. An attachment that does not fit is named instead."""
    attached, room = [], LARGEST_ATTACHMENTS
    for path in attachments:
        if (size := path.stat().st_size) <= room:
            attached.append(path)
            room -= size
        else:
            named = (
                f"{path.name} ({size_in_words(size)}) is too large to mail. The archive's operator has it."
            )
            report = replace(report, sections=[*report.sections, Section(paragraphs=[named])])
    message = EmailMessage(_POLICY)
    message["From"] = one_line(sender)
    if recipients:
        message["To"] = ", ".join(map(one_line, recipients))
    message["Subject"] = _as_text(report.subject)[:_LONGEST_SUBJECT]
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = f"<{one_line(message_id).strip('<>')}>"
    message["Auto-Submitted"] = "auto-generated"  # RFC 3834: no automatic reply is wanted.
    message.set_content(report.text, cte="quoted-printable")
    message.add_alternative(report.html, subtype="html", cte="quoted-printable")
    # The email package is slow over many lines, so it is given a stand-in for each attachment.
    stand_ins = {secrets.token_bytes(30): path for path in attached}
    for stand_in, path in stand_ins.items():
        kind = "application/xml" if path.suffix == ".xml" else mimetypes.guess_type(path.name)[0]
        maintype, _, subtype = (kind or "application/octet-stream").partition("/")
        message.add_attachment(stand_in, maintype, subtype, filename=_as_text(path.name))
    raw = message.as_bytes()
    for stand_in, path in stand_ins.items():
        raw = raw.replace(_base64(stand_in), _base64(path.read_bytes()), 1)
    return raw


def _base64(content: bytes) -> bytes:
    """In lines of 76 characters (RFC 2045, 6.8)."""
    encoded = b64encode(content)
    return b"\r\n".join([encoded[start : start + 76] for start in range(0, len(encoded), 76)])


def _as_text(text: str) -> str:
    """The email package would decode an RFC 2047 word in a header's text, with any line ends in it."""
    return one_line(text).replace("=?", "= ?")
