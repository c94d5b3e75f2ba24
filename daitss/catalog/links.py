"""Expiring links to DIPs. Only a hash of each link's secret is kept."""

import hashlib
import secrets
from datetime import datetime

from sqlalchemy import delete, func, insert, select

from .connection import Session
from .tables import links


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def add(session: Session, ieid: str, path: str, expires: datetime) -> str:
    """Returns the secret. `path` is below the home."""
    token = secrets.token_urlsafe(24)
    session.execute(delete(links).where(links.c.expires < func.now()))
    session.execute(insert(links).values(hash=_hash(token), ieid=ieid, path=path, expires=expires))
    return token


def find(session: Session, token: str) -> tuple[str, str] | None:
    """The IEID and the path, unless the link has expired."""
    live = (links.c.hash == _hash(token)) & (links.c.expires > func.now())
    row = session.execute(select(links.c.ieid, links.c.path).where(live)).first()
    return (row.ieid, row.path) if row else None
