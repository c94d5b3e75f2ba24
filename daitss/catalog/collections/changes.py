"""The changes to a hierarchy that the catalog has, and the stores do not have yet."""

import os
from collections.abc import Iterable
from datetime import timedelta

from sqlalchemy import Column, Table, Text, delete, func, insert, select

from daitss.catalog.connection import Session
from daitss.catalog.tables import Time, column, metadata
from daitss.model import Agent, Event, EventType, Outcome, printable
from daitss.model.provenance import DAITSS

collection_changes = Table(
    "collection_changes",
    metadata,
    Column("id", Text, primary_key=True),
    column("account", Text),
    column("time", Time, "clock_timestamp()"),
    column("person", Text),
    column("note", Text),
)
_own = collection_changes.c


def add(session: Session, account: str, person: str, note: str) -> None:
    row = {"id": os.urandom(16).hex(), "account": account, "person": person, "note": printable(note)}
    session.execute(insert(collection_changes), row)


def unstored(session: Session, account: str) -> list[Event]:
    """As the events of the version that will store them, oldest first."""
    rows = session.execute(select(collection_changes).where(_own.account == account).order_by(_own.time))
    return [
        Event(
            EventType.METADATA_MODIFICATION,
            Outcome.SUCCESS,
            row.note,
            agents=(DAITSS, Agent(row.person, kind="person")) if row.person else (DAITSS,),
            time=row.time,
            id=row.id,
        )
        for row in rows
    ]


def accounts_with_any(session: Session, older_than: timedelta = timedelta()) -> list[str]:
    old = _own.time <= func.clock_timestamp() - older_than
    return list(session.scalars(select(_own.account).where(old).distinct().order_by(_own.account)))


def forget(session: Session, stored: Iterable[Event]) -> None:
    session.execute(delete(collection_changes).where(_own.id.in_([event.id for event in stored])))
