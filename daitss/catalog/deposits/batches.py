"""Which deposits came together as a batch. A batch has the IEID of its first member for its id."""

from dataclasses import dataclass

from sqlalchemy import exists, func, literal, select, update
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.connection import Session
from daitss.catalog.tables import batch_members, batches, packages, updates
from daitss.model import State, escape_name, unescape_name


@dataclass(frozen=True)
class Member:
    ieid: str
    path: str
    """Within the batch. It is empty for what remained of the batch's own top folder."""
    account: str
    state: State
    title: str
    package: str
    """The IEID of the package that it updated, or else its own."""


@dataclass(frozen=True)
class Batch:
    id: str
    name: str
    members: list[Member]


def add(session: Session, id: str, name: str, account: str, size: int) -> None:
    row = {"id": id, "name": escape_name(name), "account": account, "size": size}
    session.execute(insert(batches).on_conflict_do_nothing(), row)


def add_member(session: Session, batch: str, ieid: str, position: int, path: str) -> None:
    """A catalog that was rebuilt meanwhile has no such batch, and the deposit then stands alone."""
    row = select(literal(ieid), batches.c.id, literal(position), literal(escape_name(path)))
    new = insert(batch_members).from_select(
        ["ieid", "batch", "position", "path"], row.where(batches.c.id == batch)
    )
    session.execute(new.on_conflict_do_nothing())


def _id_of(session: Session, ieid: str) -> str | None:
    id: str | None = session.scalar(select(batch_members.c.batch).where(batch_members.c.ieid == ieid))
    return id


def of_package(session: Session, ieid: str) -> Batch | None:
    if not (id := _id_of(session, ieid)):
        return None
    name = session.execute(select(batches.c.name).where(batches.c.id == id)).scalar_one()
    stored_in = select(updates.c.ieid).where(updates.c.receipt == batch_members.c.ieid, updates.c.stored)
    own = packages.c.ieid == func.coalesce(stored_in.scalar_subquery(), batch_members.c.ieid)
    facts = (packages.c.account, packages.c.state, packages.c.title, packages.c.ieid.label("package"))
    wanted = select(batch_members, *facts).join_from(batch_members, packages, own)
    rows = session.execute(wanted.where(batch_members.c.batch == id).order_by(batch_members.c.position))
    members = [
        Member(row.ieid, unescape_name(row.path), row.account, State(row.state), row.title, row.package)
        for row in rows
    ]
    return Batch(id, unescape_name(name), members)


def claim_report(session: Session, ieid: str) -> Batch | None:
    """The batch of this deposit, once and only once: when every member has been archived or rejected.

    The batch is locked first, so that of two members that end together the later sees the other's outcome.
    """
    if not (id := _id_of(session, ieid)):
        return None
    batch = session.execute(select(batches).where(batches.c.id == id).with_for_update(key_share=True)).one()
    own = batch_members.c.batch == id
    undecided = (
        own,
        batch_members.c.ieid == packages.c.ieid,
        packages.c.state.in_([State.PENDING, State.HELD]),
    )
    if batch.reported or session.scalar(select(exists().where(*undecided))):
        return None
    if session.execute(select(func.count()).where(own)).scalar_one() < batch.size:
        return None
    session.execute(update(batches).where(batches.c.id == id).values(reported=True))
    return of_package(session, ieid)
