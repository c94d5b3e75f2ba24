"""The days on which a package, or one of its files, is closed. They are read off its descriptions."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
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
from daitss.catalog.tables import column, jobs, metadata, serial_key
from daitss.model import FileRecord, Package, RightsStatement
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
    # For one that is not stored yet, the job that is to store it. It counts for as long as that is under way.
    Column("job", BigInteger),
    Index("embargoes_by_package", "ieid", "file"),
)

# Nothing lifts an embargo: each query compares its days with the clock.
TODAY = cast(func.timezone("UTC", func.now()), Date)
_IS_AWAITED = exists().where(jobs.c.id == embargoes.c.job, jobs.c.finished.is_(None)).correlate(embargoes)
_STANDS = embargoes.c.job.is_(None) | _IS_AWAITED
_RUNS = (
    _STANDS
    & (func.coalesce(embargoes.c.first_day, TODAY) <= TODAY)
    & (func.coalesce(embargoes.c.last_day, TODAY) >= TODAY)
)


Statements = Mapping[str, Sequence[RightsStatement]]
"""By the id of a file, or by the empty one for the package."""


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
    session.execute(delete(embargoes).where(embargoes.c.ieid == package.ieid, ~_IS_AWAITED))
    stated = {file.id: found for file in package.files if (found := embargoes_in(file.description))}
    _insert(session, package.ieid, {"": embargoes_in(package.description), **_spread(stated, package.files)})


def add_awaited(
    session: Session,
    ieid: str,
    job: int,
    statement: RightsStatement,
    about: Collection[str],
    files: Sequence[FileRecord],
) -> None:
    """Close the package, or the files with the ids `about`, at once: a store may be down for days."""
    closed = _spread(dict.fromkeys(about, (statement,)), files) if about else {"": [statement]}
    _insert(session, ieid, closed, job)


def _spread(stated: Statements, files: Sequence[FileRecord]) -> Statements:
    """To each file that has the same path in another version, or the same bytes anywhere in the package.

    And to what an earlier repository derived from any of those, whose ids do not show their sources. A
    derivative whose source is unknown could be of any file.
    """
    if not stated:
        return {}
    originals = [file for file in files if not file.source]
    by_key: defaultdict[str, list[RightsStatement]] = defaultdict(list)
    for file in originals:
        for key in _keys(file):
            by_key[key] += stated.get(file.id, ())
    spread = {file.id: [each for key in _keys(file) for each in by_key[key]] for file in originals}
    of_any = list(dict.fromkeys(each for statements in stated.values() for each in statements))
    sources = {file.id: file.made_from for file in originals if file.derived_as}
    for id in sources:
        seen, waiting = {id}, [id]
        while waiting:
            if sources.get(made := waiting.pop()) == ():
                spread[id] += of_any
            for source in set(sources.get(made, ())) - seen:
                seen.add(source)
                waiting.append(source)
                spread[id] += spread.get(source, ())
        spread[id] = list(dict.fromkeys(spread[id]))
    return spread


def _keys(file: FileRecord) -> tuple[str, ...]:
    return (file.location, file.sha256) if file.size else (file.location,)


def _insert(session: Session, ieid: str, closed: Statements, job: int | None = None) -> None:
    periods = {(file, each.start, each.end) for file, statements in closed.items() for each in statements}
    rows = [
        {"ieid": ieid, "file": file, "first_day": first, "last_day": last, "job": job}
        for file, first, last in periods
    ]
    if rows:
        session.execute(insert(embargoes), rows)
