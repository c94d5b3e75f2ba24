"""What the e-mail desk remembers: the messages it has had, and the requests that await confirmation."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from sqlalchemy import Column, Index, Table, Text, delete, func, select
from sqlalchemy.dialects.postgresql import JSONB, insert

from daitss.config.desk import REMEMBERED_DAYS

from .auth.credentials import hash_of
from .connection import Session
from .tables import Time, column, metadata

TOKEN_PREFIX = "confirm-"
"""What stands before a token in a message."""

messages = Table(
    "messages",
    metadata,
    Column("digest", Text, primary_key=True),
    column("person", Text),
    column("proof", Text),
    column("time", Time, "now()"),
    Index("messages_by_person", "person", "time"),
)

confirmations = Table(
    "confirmations",
    metadata,
    Column("hash", Text, primary_key=True),
    column("person", Text),
    column("commands", JSONB),
    column("expires", Time),
)


class Proof(StrEnum):
    """What showed that a message came from its sender."""

    NONE = "none"
    CONFIRMATION = "confirmation"
    SIGNATURE = "signature"


@dataclass(frozen=True)
class Confirmation:
    """Commands that wait for one person's reply."""

    person: str
    commands: Sequence[Sequence[str]]
    expires: datetime
    text: str = ""
    """What the archive wrote, by which a reply's quotation is told from remarks typed into it."""
    asked_again: bool = False
    hours: float = 0
    """How long before `expires` it was asked for. Release 0.2.0 did not note that."""
    grace: bool = False
    """It came with the notice of a grace period, so it is an objection that sets the commands off."""


@contextmanager
def savepoint(session: Session) -> Iterator[Session]:
    """A part of a transaction that can fail by itself, and commits only with the whole."""
    with session.begin_nested():
        yield session


def remember(session: Session, digest: str, person: str, proof: Proof) -> bool:
    """Remember a message. False if it has come before."""
    old = messages.c.time < func.now() - timedelta(days=REMEMBERED_DAYS)
    session.execute(delete(messages).where(messages.c.person == person, old))
    # Two people can sign the same words in the same second.
    if session.scalar(select(messages.c.person).where(messages.c.digest == digest)) not in (None, person):
        digest = f"{digest} {person}"
    row = {"digest": digest, "person": person, "proof": proof}
    return bool(session.execute(insert(messages).on_conflict_do_nothing(), row).rowcount)


def in_last_hour(session: Session, person: str, proof: Proof) -> int:
    recent = select(func.count()).where(messages.c.time > func.now() - timedelta(hours=1))
    return session.execute(recent.where(messages.c.person == person, messages.c.proof == proof)).scalar_one()


def new_token() -> str:
    return secrets.token_hex(16)


def await_confirmation(session: Session, token: str, waiting: Confirmation) -> None:
    """Keep a confirmation, in place of any that had this token. Of the token only a hash is kept."""
    table = confirmations.c
    session.execute(delete(confirmations).where(table.person == waiting.person, table.expires < func.now()))
    stored = {
        "commands": waiting.commands,
        "text": waiting.text.replace(token, ""),
        "asked_again": waiting.asked_again,
        "hours": waiting.hours,
        "grace": waiting.grace,
    }
    row = {"hash": hash_of(token), "person": waiting.person, "commands": stored, "expires": waiting.expires}
    new = insert(confirmations).values(row)
    session.execute(new.on_conflict_do_update(index_elements=["hash"], set_={"commands": stored}))


def find_confirmation(session: Session, token: str) -> Confirmation | None:
    """Lock what waits for this token. None if it is used or has expired."""
    table = confirmations.c
    live = select(confirmations).where(table.hash == hash_of(token), table.expires > func.now())
    if (row := session.execute(live.with_for_update()).first()) is None:
        return None
    # Release 0.2.0 stored the commands alone.
    stored = {"commands": row.commands} if isinstance(row.commands, list) else row.commands
    return Confirmation(person=row.person, expires=row.expires, **stored)


def use_token(session: Session, token: str) -> None:
    session.execute(delete(confirmations).where(confirmations.c.hash == hash_of(token)))
