"""What collections hold, and finding one by its words."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from sqlalchemy import Text, cast, exists, func, select

from daitss.catalog.connection import Session
from daitss.catalog.tables import packages
from daitss.model import State

from .units import among, collections, subtrees

_own, _package = collections.c, packages.c
_HELD = (_package.state == State.ARCHIVED, _package.collection != "")


@dataclass(frozen=True, slots=True)
class Totals:
    """What is in a collection and in all below it. Only archived packages count."""

    collections: int = 0
    packages: int = 0
    files: int = 0
    bytes: int = 0

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.collections + other.collections,
            self.packages + other.packages,
            self.files + other.files,
            self.bytes + other.bytes,
        )


def directly_in(session: Session, account: str, ids: Iterable[str] | None = None) -> dict[str, Totals]:
    """By id, for each collection that holds a package itself."""
    sums = (func.count(), func.sum(_package.file_count), func.sum(_package.bytes))
    wanted = select(_package.collection, *sums).where(_package.account == account, *_HELD)
    wanted = wanted if ids is None else wanted.where(among(_package.collection, ids))
    rows = session.execute(wanted.group_by(_package.collection))
    return {id: Totals(0, *map(int, values)) for id, *values in rows}


def totals(session: Session, account: str, ids: Collection[str]) -> dict[str, Totals]:
    """For each of these collections, with all below it."""
    tree = subtrees(_own.account == account, among(_own.id, ids))
    rows = session.execute(select(tree.c.top, func.array_agg(tree.c.id).label("ids")).group_by(tree.c.top))
    members = {row.top: row.ids for row in rows}
    held = directly_in(session, account, {id for below in members.values() for id in below})
    return {
        top: sum((held[id] for id in below if id in held), Totals(len(below) - 1))
        for top, below in members.items()
    }


def links(session: Session, account: str, ids: Iterable[str]) -> list[tuple[str, str, str, str]]:
    """The collection, IEID, URI and title of each package that is directly in one of these, oldest first."""
    title = func.coalesce(func.nullif(_package.title, ""), _package.name)
    wanted = select(_package.collection, _package.ieid, _package.uri, title)
    wanted = wanted.where(_package.account == account, among(_package.collection, ids), *_HELD)
    return [tuple(row) for row in session.execute(wanted.order_by(_package.time, _package.ieid))]


def strays(session: Session) -> list[str]:
    """The IEID of one package for each collection that packages are in, and that the hierarchy lacks."""
    is_known = exists().where(_own.account == _package.account, _own.id == _package.collection)
    wanted = select(func.min(_package.ieid)).where(*_HELD, ~is_known)
    return list(session.scalars(wanted.group_by(_package.account, _package.collection)))


def package_called(session: Session, account: str, entity_id: str) -> str:
    """The title of the account's newest package that its sender called so, if there is one."""
    wanted = select(_package.title).where(
        _package.account == account, _package.state == State.ARCHIVED, _package.entity_id == entity_id
    )
    return session.scalar(wanted.order_by(_package.time.desc()).limit(1)) or ""


def titled(
    session: Session, accounts: Collection[str] | None, title: str, most: int
) -> list[tuple[str, str]]:
    """The account and id of those with this title, in any case."""
    wanted = select(_own.account, _own.id).where(func.lower(_own.title) == func.lower(title))
    wanted = wanted if accounts is None else wanted.where(_own.account.in_(accounts))
    return [(row.account, row.id) for row in session.execute(wanted.order_by(_own.id).limit(most))]


def matching(
    session: Session, accounts: Collection[str] | None, words: str, start: int, most: int
) -> list[tuple[str, str]]:
    """The account and id of those with every word in their id, title or reference codes. The best first."""
    codes = func.jsonb_path_query_array(_own.fields, '$[*] ? (@[0] == "identifier")[1]')
    text = func.concat_ws(" ", _own.id, _own.title, cast(codes, Text))
    wanted = select(_own.account, _own.id).where(
        *(text.icontains(word, autoescape=True) for word in words.split())
    )
    wanted = wanted if accounts is None else wanted.where(_own.account.in_(accounts))
    exact = (func.lower(_own.id) == func.lower(words)) | (func.lower(_own.title) == func.lower(words))
    order = (exact.desc(), _own.parent != "", _own.title, _own.account, _own.id)
    return [
        (row.account, row.id) for row in session.execute(wanted.order_by(*order).offset(start).limit(most))
    ]
