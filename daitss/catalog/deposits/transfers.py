"""The packages that were taken over from earlier systems. Their events say so, which a rebuild restores."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy import select

from daitss.catalog.connection import Session
from daitss.catalog.tables import events, packages
from daitss.model import EventType, State, Value
from daitss.model.inheritance import IDENTIFIER, SYSTEM, offer_key


@dataclass(frozen=True)
class Transfer:
    ieid: str
    state: State
    measures: Mapping[str, Value]


def of_account(session: Session, account: str, ieid: str = "") -> dict[str, list[Transfer]]:
    """By `offer_key`, or only those of one package. The withdrawn come first, and the newest last."""
    wanted = (
        select(packages.c.ieid, packages.c.state, events.c.measures)
        .join_from(packages, events, events.c.ieid == packages.c.ieid)
        .where(packages.c.account == account, events.c.type == EventType.TRANSFER, events.c.stated_in == "")
        .order_by(packages.c.state != State.WITHDRAWN, events.c.time)
    )
    found = defaultdict(list)
    for row in session.execute(wanted.where(packages.c.ieid == ieid) if ieid else wanted):
        key = offer_key(row.measures[SYSTEM], row.measures[IDENTIFIER])
        found[key].append(Transfer(row.ieid, State(row.state), row.measures))
    return dict(found)
