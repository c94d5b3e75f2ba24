"""What the e-mail desk remembers: the messages it has had, and the requests that await confirmation."""

import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import Column, Index, Table, Text, delete, func, select
from sqlalchemy.dialects.postgresql import JSONB, insert

from ..config.desk import REMEMBERED_DAYS
from ..model import escape_name
from .connection import Session
from .credentials import hash_of
from .packages import HOLDING, Holding, holding_of
from .search import Selection, package_conditions
from .tables import Time, column, metadata, packages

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


def await_confirmation(session: Session, person: str, commands: list[Any], lasting: timedelta) -> str:
    """Returns the token, of which only a hash is kept."""
    token, table = secrets.token_hex(16), confirmations.c
    session.execute(delete(confirmations).where(table.person == person, table.expires < func.now()))
    row = {"hash": hash_of(token), "person": person, "commands": commands, "expires": func.now() + lasting}
    session.execute(insert(confirmations).values(row))
    return token


def use_token(session: Session, person: str, token: str) -> list[Any] | None:
    """The commands that waited for it. None unless it is this person's, unused and unexpired."""
    table = confirmations.c
    live = (table.hash == hash_of(token), table.person == person, table.expires > func.now())
    commands: list[Any] | None = session.scalar(delete(confirmations).where(*live).returning(table.commands))
    return commands


def named(session: Session, accounts: Collection[str] | None, name: str) -> list[Holding]:
    """The packages of this name, newest first; failing that, those that differ in case or a final stop."""
    wanted = select(*HOLDING).where(*package_conditions(Selection(accounts))).order_by(packages.c.time.desc())
    column, name = packages.c.name, escape_name(name)
    for same in (column == name, func.lower(func.rtrim(func.normalize(column), ".!?")) == func.lower(name)):
        if rows := session.execute(wanted.where(same)).all():
            return [holding_of(row) for row in rows]
    return []
