"""The articles that a later delivery may bring further files for."""

from sqlalchemy import select

from daitss.catalog.connection import Session
from daitss.catalog.tables import files, packages
from daitss.model import State, unescape_name
from daitss.model.journals import ARTICLE

_LATEST = 20_000


def latest(session: Session, account: str) -> dict[str, str]:
    """By DOI in lower case, each package's name and, once it is archived, its text's path below that."""
    own = packages.c
    is_text = files.c.details.contains({"description": {"identifiers": [{"scheme": ARTICLE}]}})
    text = select(files.c.path).where(files.c.ieid == own.ieid, is_text, ~files.c.superseded).limit(1)
    wanted = select(own.entity_id, own.state, own.name, text.scalar_subquery()).where(
        own.account == account,
        own.state.in_([State.ARCHIVED, State.PENDING, State.HELD]),
        own.identifiers.contains([{"scheme": "doi"}]),
        own.entity_id != "",
    )
    rows = session.execute(wanted.order_by(own.time.desc()).limit(_LATEST))
    return {
        doi.lower(): unescape_name(f"{name}/{path}" if path else name)
        for doi, state, name, path in rows
        if path or state != State.ARCHIVED
    }
