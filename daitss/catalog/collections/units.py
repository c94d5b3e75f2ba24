"""The rows of the hierarchy, and the ways up and down it."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from sqlalchemy import (
    CTE,
    Column,
    ColumnElement,
    Index,
    Integer,
    Row,
    Table,
    Text,
    any_,
    delete,
    exists,
    func,
    literal,
    select,
    true,
    tuple_,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB, insert

from daitss.catalog.connection import Session, advisory_lock
from daitss.catalog.tables import column, metadata, packages, text_column
from daitss.model.fields import field_names
from daitss.model.hierarchy import Unit, tidy_id

collections = Table(
    "collections",
    metadata,
    Column("account", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    *(text_column(name) for name in ("title", "level", "parent")),
    column("position", Integer, "0"),
    column("fields", JSONB, "'[]'"),
    *(text_column(name) for name in ("finding_aid", "source_id")),
    Index("collections_by_parent", "account", "parent", "position"),
    Index("collections_by_id", "id"),
)
_own = collections.c
_FIELDS = field_names(Unit)
_UNIT = [_own[name] for name in _FIELDS]


def _unit(row: Row[*tuple[Any, ...]]) -> Unit:
    return Unit(row[0], row[1], row[2], row[3], row[4], tuple(map(tuple, row[5])), row[6], row[7])


def among(column: ColumnElement[str], values: Iterable[str]) -> ColumnElement[bool]:
    """Like IN, with one parameter for any number of values."""
    return column == any_(literal(list(values), ARRAY(Text)))


def _of(accounts: Collection[str] | None) -> ColumnElement[bool]:
    return true() if accounts is None else _own.account.in_(accounts)


def subtrees(*tops: ColumnElement[bool]) -> CTE:
    """The `account` and `id` of those that meet `tops` and of all below them, each with its `top`."""
    found = select(_own.account, _own.id, _own.id.label("top")).where(*tops).cte(recursive=True)
    child = collections.alias()
    # With OFFSET the planner cannot fold this into a join. It would then scan the whole table at each level
    # while its statistics are from before a large import.
    children = (
        select(child.c.account, child.c.id)
        .where(child.c.account == found.c.account, child.c.parent == found.c.id)
        .offset(0)
        .lateral()
    )
    return found.union(
        select(children.c.account, children.c.id, found.c.top).join_from(found, children, true())
    )


def holds(id: str, accounts: Collection[str] | None = None) -> ColumnElement[bool]:
    """Whether a row of `packages` is in this collection or below it, in whichever accounts have the id."""
    below = subtrees(_own.id == tidy_id(id), _of(accounts))
    return tuple_(packages.c.account, packages.c.collection).in_(select(below.c.account, below.c.id))


def lock(session: Session, account: str) -> None:
    """Take before reading what a change will rest on. Two moves side by side could otherwise make a ring."""
    advisory_lock(session, f"collections of {account}")


def find(session: Session, account: str, id: str) -> Unit | None:
    row = session.execute(select(*_UNIT).where(_own.account == account, _own.id == id)).first()
    return _unit(row) if row else None


def named(session: Session, accounts: Collection[str] | None, id: str) -> list[tuple[str, Unit]]:
    """Each of these accounts that has a collection of this id, with that. Failing any, in another case."""
    wanted = select(*_UNIT, _own.account).where(_of(accounts)).order_by(_own.account, _own.id)
    rows = session.execute(wanted.where(_own.id == id)).all()
    rows = rows or session.execute(wanted.where(func.lower(_own.id) == func.lower(id))).all()
    return [(row.account, _unit(row)) for row in rows]


def of_account(session: Session, account: str) -> list[Unit]:
    return [_unit(row) for row in session.execute(select(*_UNIT).where(_own.account == account))]


def at_level(session: Session, account: str, level: str) -> list[Unit]:
    wanted = select(*_UNIT).where(_own.account == account, _own.level == level).order_by(_own.id)
    return [_unit(row) for row in session.execute(wanted)]


def below(session: Session, account: str, id: str) -> list[Unit]:
    """The collection and all below it, in no order."""
    tree = subtrees(_own.account == account, _own.id == id)
    wanted = select(*_UNIT).where(_own.account == account, _own.id.in_(select(tree.c.id)))
    return [_unit(row) for row in session.execute(wanted)]


def children(
    session: Session, account: str, parent: str, start: int = 0, most: int | None = None
) -> list[Unit]:
    wanted = select(*_UNIT).where(_own.account == account, _own.parent == parent)
    ordered = wanted.order_by(_own.position, _own.id).offset(start).limit(most)
    return [_unit(row) for row in session.execute(ordered)]


def tops(session: Session, accounts: Collection[str] | None, start: int, most: int) -> list[tuple[str, Unit]]:
    """The collections that are in no other, each with its account."""
    wanted = select(*_UNIT, _own.account).where(_of(accounts), _own.parent == "")
    ordered = wanted.order_by(_own.account, _own.position, _own.id).offset(start).limit(most)
    return [(row.account, _unit(row)) for row in session.execute(ordered)]


def trail(session: Session, account: str, id: str) -> list[Unit]:
    """From the top down to this collection. Empty if there is none so called."""
    found: dict[str, Unit] = {}
    while id and id not in found and (unit := find(session, account, id)):
        found[id], id = unit, unit.parent
    return list(reversed(found.values()))


def next_position(session: Session, account: str, parent: str) -> int:
    last = select(func.max(_own.position)).where(_own.account == account, _own.parent == parent)
    return (session.scalar(last) or 0) + 1


def any_of(session: Session, accounts: Collection[str] | None) -> bool:
    return bool(session.scalar(select(exists().select_from(collections).where(_of(accounts)))))


def save(session: Session, account: str, units: Sequence[Unit]) -> None:
    """Add these, or put them in the place of those with their ids."""
    if units:
        new = insert(collections)
        changed = {name: new.excluded[name] for name in _FIELDS}
        rows = [{"account": account, **{name: getattr(unit, name) for name in _FIELDS}} for unit in units]
        # RETURNING has SQLAlchemy send many rows in one statement.
        upsert = new.on_conflict_do_update(index_elements=["account", "id"], set_=changed)
        session.execute(upsert.returning(_own.id), rows)


def remove(session: Session, account: str, ids: Iterable[str]) -> None:
    session.execute(delete(collections).where(_own.account == account, among(_own.id, ids)))
