"""Sends what is in the outbox: by SMTP if a server is configured, else to the home's Maildir."""

import hashlib
import logging
import os
import smtplib
import ssl
from email.utils import parseaddr
from pathlib import Path

from ..catalog import outbox
from ..catalog.outbox import Letter
from ..config.mail import Mail
from . import disk
from .archive import Archive

_SMTP_SECONDS = 20
_LONGEST_WAIT = 600
_log = logging.getLogger("daitss")


def message_id(id: str, sender: str) -> str:
    """The same on every try, so that a reader can tell a message that was sent twice."""
    return f"<{id}@{parseaddr(sender)[1].rpartition('@')[2] or 'localhost'}>"


def send(archive: Archive, id: str) -> bool:
    """Try to send one letter. True if it is no longer in the outbox."""
    settings = archive.settings.mail
    with archive.transaction() as session:
        letter = outbox.take(session, id)
        if letter is None:
            return True
        try:
            if not (settings.smtp_host and letter.recipients and _by_smtp(settings, letter)):
                _to_maildir(archive.home.mail, letter)
        except OSError as error:
            _log.warning("mail %s could not be sent: %s", id, error)
            outbox.postpone(session, letter, min(2 ** min(letter.failures, 10), _LONGEST_WAIT), str(error))
            return False
        outbox.remove(session, id)
    return True


def send_due(archive: Archive) -> None:
    with archive.transaction() as session:
        due = outbox.due(session)
    for id in due:
        if not send(archive, id):
            return


def tls_context(settings: Mail) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=settings.ca_file or None)


def connect(settings: Mail) -> smtplib.SMTP:
    host, port = settings.smtp_host, settings.smtp_port
    if settings.smtp_security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(
            host, port, timeout=_SMTP_SECONDS, context=tls_context(settings)
        )
    else:
        server = smtplib.SMTP(host, port, timeout=_SMTP_SECONDS)
    try:
        if settings.smtp_security == "starttls":
            server.starttls(context=tls_context(settings))
        if settings.smtp_user:
            server.login(settings.smtp_user, settings.smtp_password)
    except OSError:
        server.close()
        raise
    return server


def _by_smtp(settings: Mail, letter: Letter) -> bool:
    """False if the server refuses it for good (RFC 5321, 4.2.1); it is then kept in the Maildir."""
    message = letter.message.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
    with connect(settings) as server:
        try:
            refused = server.sendmail(parseaddr(settings.sender)[1], list(letter.recipients), message)
        except smtplib.SMTPRecipientsRefused as error:
            refused = error.recipients
            if any(code < 500 for code, _ in refused.values()):
                raise
        except smtplib.SMTPDataError as error:
            if error.smtp_code < 500:
                raise
            refused = {"the message": (error.smtp_code, b"")}
    if refused:
        _log.warning("mail %s was refused, and is kept in the Maildir: %s", letter.id, refused)
    return not refused


def _to_maildir(folder: Path, letter: Letter) -> None:
    """Under a name of its own, so that a second try replaces the first."""
    for part in ("tmp", "new", "cur"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    name = f"{hashlib.sha256(letter.id.encode()).hexdigest()[:32]}.daitss"
    with (folder / "tmp" / name).open("wb") as file:
        file.write(letter.message.replace(b"\r\n", b"\n"))
        file.flush()
        os.fsync(file.fileno())
    (folder / "tmp" / name).replace(folder / "new" / name)
    disk.sync(folder / "new")
