"""Finds packages by what people call them. Only the person's own accounts are searched."""

import re

from daitss.access.actor import Actor, NotFound, Right, only_one
from daitss.catalog.connection import Session
from daitss.catalog.holdings import identifiers
from daitss.catalog.holdings.packages import Holding
from daitss.model import Refused, State
from daitss.workflows.preprocessing.intake import IEID

_MOST_PIECES = 200


def archived_holding(actor: Actor, session: Session, ieid: str, right: Right | None) -> Holding:
    """The package with this IEID, for a request that needs it to be archived."""
    holding = actor.holding(session, ieid, right)
    if gone := holding.withdrawal:
        raise Refused(f"{holding.ieid} was withdrawn on {gone.time:%Y-%m-%d}. Only its tombstone remains.")
    if holding.state is not State.ARCHIVED:
        raise Refused(f"{holding.ieid} is {holding.state}. Only an archived package can be asked for.")
    return holding


def packages_called(actor: Actor, name: str) -> list[Holding]:
    """The package with this IEID, or else all with this name or identifier, newest first."""
    with actor.archive.transaction() as session:
        if IEID.fullmatch(name.upper()):
            return [actor.holding(session, name)]
        if found := identifiers.called(session, actor.accounts(), name):
            return found
    raise NotFound(f'There is no package called "{name}". Check the name, or give the IEID.')


def package_called(actor: Actor, name: str) -> Holding:
    """The one package that is meant. An archived one is preferred to its rejected or withdrawn namesakes."""
    return only_one(packages_called(actor, name), name)


def names_in(actor: Actor, words: str) -> list[str]:
    """Words as one name if a package has it, and otherwise as a list of names.

    A space alone parts names only if each piece is a package, for half a name must not stand for another.
    """
    if _exists(actor, words):
        return [words]
    listed = [piece for piece in re.split(r"(?i)\s*[,;]\s*(?:and\s+)?|\s+and\s+", words) if piece]
    if 1 < len(listed) <= _MOST_PIECES:
        return listed
    pieces = re.sub(r"(?i)^(the )?packages? ", "", words).split()
    for reading in ([" ".join(pieces)], pieces):
        if 0 < len(reading) <= _MOST_PIECES and all(_exists(actor, piece) for piece in reading):
            return reading
    return [words]


def _exists(actor: Actor, name: str) -> bool:
    try:
        return bool(packages_called(actor, name))
    except NotFound:
        return False
