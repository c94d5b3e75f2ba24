"""Running counts of stored files by format, so that a profile need not read a row for each file."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Executable,
    ForeignKey,
    Index,
    Integer,
    Row,
    Select,
    Table,
    Text,
    bindparam,
    case,
    delete,
    func,
    insert,
    select,
    text,
)

from daitss.catalog.connection import Session
from daitss.catalog.tables import Time, column, files, metadata, packages, serial_key
from daitss.model import Origin, Role, Status
from daitss.model.verdict import CREATING_APPLICATION

DEPOSITED = [role for role in Role if role.origin is Origin.DEPOSITOR]
SUCCEEDING = [Role.MIGRATED, Role.NORMALIZED]
KIND = ("puid", "format", "version", "validator", "ingest_level", "by_archive", "succeeded")
"""What files must share to be counted together."""

_KEY = ("account", "project", *KIND)


def _counts() -> list[Column[Any]]:
    return [
        *(column(name, Text) for name in ("account", "project", "puid", "format", "version", "validator")),
        column("ingest_level", Integer),
        column("by_archive", Boolean),
        column("succeeded", Boolean),
        column("files", BigInteger),
        column("bytes", BigInteger),
    ]


package_tallies = Table(
    "package_tallies",
    metadata,
    serial_key(),
    Column("ieid", Text, ForeignKey("packages.ieid", ondelete="CASCADE"), nullable=False),
    *_counts(),
    # The extension of files that no validator knew, by which a new one may claim them. Otherwise null.
    Column("unclaimed", Text),
    # When the package was first committed. Its time of ingest is earlier, by days if a store was down.
    column("arrived", Time),
    Column("application", Text, nullable=False, server_default=""),
    Index("package_tallies_by_package", "ieid"),
    Index("package_tallies_by_format", "puid", "ieid"),
)

# A kind's total is the sum of its rows, of which there are several only after writers have overlapped.
project_tallies = Table(
    "project_tallies",
    metadata,
    serial_key(),
    *_counts(),
    Index("project_tallies_by_format", "account", "project", "puid"),
)


def extension_of(path: ColumnElement[str]) -> ColumnElement[str]:
    return func.coalesce(func.lower(func.substring(path, r"\.([A-Za-z0-9]{1,12})$")), "")


def _counted(arrived: ColumnElement[Any], *conditions: ColumnElement[bool]) -> Select[Any]:
    file = files.c
    sound = file.status.in_([status for status in Status if status.sound])
    # A window, because a join is planned before Postgres knows that a new package may be huge.
    family = (file.ieid, func.coalesce(func.nullif(file.source, ""), file.id))
    has_successor = func.bool_or(file.role.in_(SUCCEEDING) & sound).over(partition_by=family)
    unknown = file.details.contains({"findings": [["no-validator"]]}) & ~file.details.has_key("purported")
    each = (
        select(
            file.ieid,
            packages.c.account,
            packages.c.project,
            func.coalesce(file.puid, "").label("puid"),
            file.format,
            file.format_version.label("version"),
            file.validator,
            file.ingest_level,
            file.role.not_in(DEPOSITED).label("by_archive"),
            (file.role.not_in(SUCCEEDING) & has_successor).label("succeeded"),
            case(((file.validator == "") & unknown, extension_of(file.path))).label("unclaimed"),
            arrived.label("arrived"),
            func.coalesce(file.metadata[CREATING_APPLICATION].astext, "").label("application"),
            file.size,
        )
        .join(packages)
        .where(~file.superseded, *conditions)
        .subquery()
    )
    alike = [part for part in each.c if part.name != "size"]
    return select(*alike, func.count().label("files"), func.sum(each.c.size).label("bytes")).group_by(*alike)


def update(session: Session, ieid: str) -> None:
    """Count a package's files again, after they have changed."""
    table = package_tallies
    old = session.execute(delete(table).where(table.c.ieid == ieid).returning(table)).all()
    new = session.execute(_entering(), {"package": ieid, "since": old[0].arrived if old else None}).all()
    _adjust_projects(session, old, new)


@cache
def _entering() -> Executable:
    """Building it takes longer than running it."""
    arrived = func.coalesce(bindparam("since", type_=Time), func.now())
    counted = _counted(arrived, files.c.ieid == bindparam("package"))
    entered = insert(package_tallies).from_select(counted.selected_columns.keys(), counted)
    return entered.returning(package_tallies)


def _adjust_projects(session: Session, old: Sequence[Row[Any]], new: Sequence[Row[Any]]) -> None:
    """Fold the change into those rows that nobody else holds, so that no ingest waits for another."""
    table, changed = project_tallies, (*old, *new)
    touched = (
        table.c[name].in_({getattr(row, name) for row in changed}) for name in ("account", "project", "puid")
    )
    free = select(table.c.id).where(*touched).with_for_update(skip_locked=True)
    taken = session.execute(delete(table).where(table.c.id.in_(free)).returning(table)).all()
    counts: Counter[tuple[Any, ...]] = Counter()
    sizes: Counter[tuple[Any, ...]] = Counter()
    for sign, rows in ((1, taken), (-1, old), (1, new)):
        for row in rows:
            key = tuple(getattr(row, name) for name in _KEY)
            counts[key] += sign * row.files
            sizes[key] += sign * row.bytes
    folded = [
        {**dict(zip(_KEY, key, strict=True)), "files": counts[key], "bytes": sizes[key]}
        for key in counts
        if counts[key] or sizes[key]
    ]
    if folded:
        session.execute(insert(table), folded)


def recount(session: Session) -> None:
    """Count everything again, after files or packages were entered or deleted in bulk."""
    session.execute(text("TRUNCATE package_tallies, project_tallies"))
    counted = _counted(packages.c.time)
    session.execute(insert(package_tallies).from_select(counted.selected_columns.keys(), counted))
    each = package_tallies.c
    key = [each[name] for name in _KEY]
    totals = select(*key, func.sum(each.files), func.sum(each.bytes)).group_by(*key)
    session.execute(insert(project_tallies).from_select([*_KEY, "files", "bytes"], totals))
    session.execute(text("ANALYZE package_tallies, project_tallies"))


def validators(session: Session, accounts: Collection[str] | None) -> list[str]:
    """The names by which a search can ask for the formats that these accounts hold."""
    own = project_tallies.c
    wanted = select(own.validator).where(own.validator != "", own.files > 0).distinct()
    held = wanted if accounts is None else wanted.where(own.account.in_(accounts))
    return sorted(session.scalars(held), key=str.casefold)
