"""The days on which a package, or one of its files, is closed. They are read off its descriptions."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    Column,
    ColumnElement,
    Date,
    ForeignKey,
    Index,
    Table,
    Text,
    cast,
    delete,
    exists,
    func,
    insert,
    select,
)

from daitss.catalog.connection import Session
from daitss.catalog.tables import column, metadata, serial_key
from daitss.model import Package
from daitss.model.rights import embargoes_in

embargoes = Table(
    "embargoes",
    metadata,
    serial_key(),
    Column("ieid", Text, ForeignKey("packages.ieid", ondelete="CASCADE"), nullable=False),
    # The id of an original, or empty for the whole package.
    column("file", Text),
    Column("first_day", Date),
    Column("last_day", Date),
    Index("embargoes_by_package", "ieid", "file"),
)

# Nothing lifts an embargo: each query compares its days with the clock.
TODAY = cast(func.timezone("UTC", func.now()), Date)
_RUNS = (func.coalesce(embargoes.c.first_day, TODAY) <= TODAY) & (
    func.coalesce(embargoes.c.last_day, TODAY) >= TODAY
)


class Embargo(NamedTuple):
    file: str
    last_day: date | None


def running(ieid: ColumnElement[str], file_id: ColumnElement[str]) -> ColumnElement[bool]:
    """Whether this file is under embargo today: by its package's, its own, or that of its source."""
    covers = (embargoes.c.file == "") | (embargoes.c.file == func.split_part(file_id, "-", 1))
    return exists().where(embargoes.c.ieid == ieid, covers, _RUNS)


def running_on(session: Session, ieid: str) -> list[Embargo]:
    wanted = select(embargoes.c.file, embargoes.c.last_day).where(embargoes.c.ieid == ieid, _RUNS)
    return [Embargo(*row) for row in session.execute(wanted)]


def replace(session: Session, package: Package) -> None:
    session.execute(delete(embargoes).where(embargoes.c.ieid == package.ieid))
    if rows := list(_rows(package)):
        session.execute(insert(embargoes), rows)


def _rows(package: Package) -> Iterator[dict[str, Any]]:
    """A file that an update took out counts too, since earlier versions can still be read."""
    for file, description in (("", package.description), *((f.id, f.description) for f in package.files)):
        for each in embargoes_in(description):
            yield {"ieid": package.ieid, "file": file, "first_day": each.start, "last_day": each.end}
