"""The articles that a later delivery may bring further files for."""

from sqlalchemy import select

from daitss.catalog.connection import Session
from daitss.catalog.tables import packages
from daitss.model import State, unescape_name

_LATEST = 20_000


def latest(session: Session, account: str) -> dict[str, str]:
    """Their DOIs, by the names of their packages. A name that two articles have stands for neither."""
    own = packages.c
    wanted = select(own.name, own.entity_id).where(
        own.account == account,
        own.state.in_([State.ARCHIVED, State.PENDING, State.HELD]),
        own.identifiers.contains([{"scheme": "doi"}]),
        own.entity_id != "",
    )
    found: dict[str, str] = {}
    for name, doi in session.execute(wanted.order_by(own.time.desc()).limit(_LATEST)):
        is_own = found.get(name, doi).lower() == doi.lower()
        found[name] = doi if is_own else ""
    return {unescape_name(name): doi for name, doi in found.items() if doi}
