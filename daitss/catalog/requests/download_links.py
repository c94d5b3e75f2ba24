"""Expiring links to DIPs. Only a hash of each link's secret is kept."""

import secrets
from datetime import datetime

from sqlalchemy import delete, func, insert, select

from daitss.catalog.auth.credentials import hash_of
from daitss.catalog.connection import Session
from daitss.catalog.tables import links


def add(session: Session, ieid: str, path: str, expires: datetime) -> str:
    """Returns the secret. `path` is below the home."""
    token = secrets.token_urlsafe(24)
    session.execute(delete(links).where(links.c.expires < func.now()))
    session.execute(insert(links).values(hash=hash_of(token), ieid=ieid, path=path, expires=expires))
    return token


def find(session: Session, token: str) -> tuple[str, str] | None:
    """The IEID and the path, unless the link has expired."""
    live = (links.c.hash == hash_of(token)) & (links.c.expires > func.now())
    row = session.execute(select(links.c.ieid, links.c.path).where(live)).first()
    return (row.ieid, row.path) if row else None


def revoke(session: Session, ieid: str) -> None:
    session.execute(delete(links).where(links.c.ieid == ieid))
