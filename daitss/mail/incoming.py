"""A message as it came, read into the few facts that the desk needs."""

import codecs
import email.policy
import hashlib
import re
from dataclasses import dataclass
from email.headerregistry import HeaderRegistry
from email.message import EmailMessage
from email.utils import getaddresses

from ..access.accounts import address
from ..config.reading import decode_text
from .text import decoded, own_lines, text_of, tidied

MOST_BYTES = 10 << 20
"""A longer message is read this far, for its words come before its attachments."""

TOKEN_PREFIX = "confirm-"

_TOKEN = re.compile(rf"{TOKEN_PREFIX}([0-9a-f]{{32}})", re.IGNORECASE)
_MESSAGE_ID = re.compile(r"<[!-;=?-~]{1,250}>")
_TAGS = r"(?:\s*(?:\[[^]]{0,40}\]|external:))*\s*"
_REPLY = re.compile(rf"{_TAGS}(re|aw|sv|antw|res?|fwd?|wg|tr|rv)(\[\d+\])? ?:", re.IGNORECASE)
_AUTOMATIC_SUBJECT = re.compile(
    rf"""{_TAGS}(re:\ )?
        ( auto(matic|mated)?[- ]?(reply|response) | auto: | out\ of\ (the\ )?office | (not\ )?read:
        | undeliver | returned\ mail | delivery\ (status|failure) | mail\ delivery | failure\ notice
        | abwesen | automatische?\ antwo | réponse\ automatique | respuesta\ automática )""",
    re.IGNORECASE | re.VERBOSE,
)
_AWAY = re.compile(
    r"""(?!\W*(yes|ok|confirm)).{0,200}
        ( out\ of\ (the\ )?office | auto(matic|mated)?[- ]?(reply|response) | on\ (vacation|holiday|leave)
        | away\ (from|until) )""",
    re.IGNORECASE | re.VERBOSE,
)
_AUTOMATIC_HEADERS = ("x-autoreply", "x-autorespond", "x-autoresponder", "x-failed-recipients", "list-id")
_BOUNCE_ENVELOPE = re.compile(r"from +(<>|mailer-daemon)", re.IGNORECASE)


@dataclass(frozen=True)
class Incoming:
    raw: bytes
    parsed: EmailMessage
    sender: str
    """What its From line claims."""
    id: str
    subject: str
    """Empty in a reply or a forward, where the subject is history."""
    text: str
    token: str
    """That of the confirmation that it replies to, if any."""
    automatic: bool
    digest: str
    """The same if the message comes again, by whatever route."""


def parse(raw: bytes) -> EmailMessage:
    return email.message_from_bytes(raw, EmailMessage, policy=email.policy.default)


def _headers(message: EmailMessage, *names: str) -> list[str]:
    """Unparsed, since the email package raises for some that real clients write."""
    values = (value for name, value in message.raw_items() if name.lower() in names)
    texts = (decoded(value.encode(errors="surrogateescape")[:20_000], None) for value in values)
    return [text.replace("\n", "").strip() for text in texts]


def _subject(message: EmailMessage) -> str:
    return tidied(str(HeaderRegistry()("subject", " ".join(_headers(message, "subject"))))).replace("\n", " ")


def own_subject(message: EmailMessage) -> str:
    subject = _subject(message)
    return "" if _REPLY.match(subject) else re.sub(f"(?i)^{_TAGS}", "", subject)


def _is_automatic(message: EmailMessage) -> bool:
    """RFC 3834 and 6522, and the habits of programs that follow neither."""

    def first_words(*names: str) -> set[str]:
        return {re.split(r"[ ;(]", value.lower())[0] for value in _headers(message, *names)}

    return bool(
        first_words("auto-submitted") - {"no"}
        or first_words("precedence", "x-precedence") & {"bulk", "junk", "list", "auto_reply"}
        or "<>" in first_words("return-path")
        or _headers(message, *_AUTOMATIC_HEADERS)
        or message.get_content_type() == "multipart/report"
        or _BOUNCE_ENVELOPE.match(message.get_unixfrom() or "")
        or _AUTOMATIC_SUBJECT.match(_subject(message))
    )


def _as_mailed(raw: bytes) -> bytes:
    """Undo what an editor does to a message that was saved as a file."""
    if b"\0" in raw[:4]:
        raw = decode_text(raw).encode()
    return raw.removeprefix(codecs.BOM_UTF8).lstrip()


def read(raw: bytes) -> Incoming:
    """Raises if it is not mail from one address."""
    raw = _as_mailed(raw[:MOST_BYTES])
    message = parse(raw)
    [(_, claimed)] = getaddresses(_headers(message, "from"))
    sender, subject, text = address(claimed), _subject(message), text_of(message)
    id = _MESSAGE_ID.search(" ".join(_headers(message, "message-id")))
    # The nearest first: a thread may name an older confirmation as well.
    references = reversed(" ".join(_headers(message, "references")).split())
    token = _TOKEN.search("\n".join([*_headers(message, "in-reply-to"), subject, text, *references]))
    facts = [sender, subject, text.split(), _headers(message, "message-id", "date", "in-reply-to")]
    return Incoming(
        raw,
        message,
        sender,
        id[0] if id else "",
        own_subject(message),
        text,
        token[1].lower() if token else "",
        _is_automatic(message) or bool(token and _AWAY.match(" ".join(own_lines(text)))),
        hashlib.sha256(ascii(facts).encode()).hexdigest(),
    )
