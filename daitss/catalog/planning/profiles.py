"""Files counted by format, and the packages or harvested records that hold them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Select,
    Subquery,
    Table,
    case,
    cast,
    false,
    func,
    literal,
    or_,
    select,
)

from daitss.catalog.connection import Session
from daitss.catalog.tables import files, packages
from daitss.model import Role, printable, unescape_name
from daitss.model.verdict import TYPED_NAME, document_type_in

from .format_counts import KIND, extension_of, package_tallies, project_tallies
from .harvests import harvested_files, harvested_records


@dataclass(frozen=True)
class Scope:
    """What a profile covers: the archive's packages, or else the records of some harvests."""

    accounts: Collection[str] | None = None
    project: str = ""
    harvests: Sequence[str] = ()
    arrived: tuple[datetime, datetime] | None = None


class FormatKey(NamedTuple):
    """A format is known by its PUID, and by its name only if it has none or is a document type."""

    puid: str | None
    name: str

    @property
    def selector(self) -> str:
        """What names this format, and no other."""
        return self.name if document_type_in(self.name) else self.puid or self.name


@dataclass(frozen=True)
class Tally:
    puid: str
    format: str
    version: str
    validator: str
    ingest_level: int
    by_archive: bool
    succeeded: bool
    files: int
    bytes: int
    partial: int


class ApplicationTally(NamedTuple):
    application: str
    puid: str
    format: str
    files: int
    bytes: int


@dataclass(frozen=True)
class Holder:
    """A package, or a harvested record."""

    id: str
    """An IEID, or an OAI identifier."""
    owner: str
    """The account, or the harvest."""
    title: str


class HeldFile(NamedTuple):
    format: FormatKey
    id: str
    path: str
    role: Role
    size: int
    source: str


def _ours(table: Table, scope: Scope) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = []
    if scope.accounts is not None:
        conditions.append(table.c.account.in_(scope.accounts))
    if scope.project:
        conditions.append(func.lower(table.c.project) == func.lower(printable(scope.project.strip())))
    return conditions


def _harvested(scope: Scope) -> Select[Any]:
    file, record = harvested_files.c, harvested_records.c
    return (
        select(
            record.identifier.label("holder"),
            record.harvest.label("owner"),
            file.record,
            *(file[name] for name in ("puid", "format", "version", "validator", "ingest_level", "arrived")),
            file.validator_version,
            file.signatures,
            file.application,
            false().label("by_archive"),
            false().label("succeeded"),
            case((file.unclaimed, extension_of(file.name))).label("unclaimed"),
            literal(1).label("files"),
            file.size.label("bytes"),
            case((file.cut_at.is_(None), 0), else_=1).label("partial"),
        )
        .join_from(harvested_files, harvested_records)
        .where(record.harvest.in_(scope.harvests))
    )


def tallies_in(scope: Scope) -> Subquery:
    """Rows of like files with their `holder` and `owner`, in one shape for packages and for harvests."""
    if scope.harvests:
        wanted = _harvested(scope)
    else:
        table = package_tallies
        named = (table.c.ieid.label("holder"), table.c.account.label("owner"), literal(0).label("partial"))
        wanted = select(table, *named).where(*_ours(table, scope))
    if scope.arrived:
        (since, until), arrived = scope.arrived, wanted.selected_columns.arrived
        wanted = wanted.where(arrived >= since, arrived < until)
    return wanted.subquery()


def total(column: ColumnElement[Any]) -> ColumnElement[int]:
    return cast(func.coalesce(func.sum(column), 0), BigInteger)


def tallies(session: Session, scope: Scope) -> list[Tally]:
    if scope.harvests or scope.arrived:
        rows = tallies_in(scope).c
    else:
        table = project_tallies
        rows = select(table, literal(0).label("partial")).where(*_ours(table, scope)).subquery().c
    kind = [rows[name] for name in KIND]
    sums = (total(rows[name]).label(name) for name in ("files", "bytes", "partial"))
    summed = select(*kind, *sums).group_by(*kind)
    return [Tally(**row._asdict()) for row in session.execute(summed.having(func.sum(rows.files) > 0))]


def application_tallies(
    session: Session, scope: Scope, formats: Collection[FormatKey] | None
) -> list[ApplicationTally]:
    """Deposited or harvested files by what made them, and by format. None is every format."""
    rows = tallies_in(scope)
    kind = (rows.c.application, rows.c.puid, rows.c.format)
    chosen = [] if formats is None else [of_formats(rows, formats)]
    summed = select(*kind, total(rows.c.files), total(rows.c.bytes)).where(~rows.c.by_archive, *chosen)
    return [ApplicationTally(*row) for row in session.execute(summed.group_by(*kind))]


def of_formats(rows: Subquery, formats: Collection[FormatKey]) -> ColumnElement[bool]:
    unnumbered = [name for puid, name in formats if not puid]
    return or_(
        rows.c.puid.in_([puid for puid, name in formats if puid and not document_type_in(name)])
        & ~rows.c.format.regexp_match(TYPED_NAME),
        rows.c.format.in_([name for _, name in formats if document_type_in(name)]),
        *((rows.c.puid == "") & (rows.c.format == name) for name in unnumbered),
    )


def holders(
    session: Session, scope: Scope, formats: Collection[FormatKey], start: int, most: int
) -> list[tuple[Holder, Iterator[HeldFile]]]:
    """Some of those that hold these formats, each with all of its files, which are read when asked for."""
    rows = tallies_in(scope)
    key = rows.c.record if scope.harvests else rows.c.ieid
    some = select(key).where(of_formats(rows, formats)).distinct().order_by(key).offset(start).limit(most)
    if scope.harvests:
        record = harvested_records.c
        wanted = select(record.id, record.identifier, record.harvest, record.title).where(record.id.in_(some))
        found = session.execute(wanted.order_by(record.id))
        return [(Holder(*named), _record_files(session, id)) for id, *named in found]
    package = packages.c
    title = func.coalesce(func.nullif(package.title, ""), package.name)
    held = select(package.ieid, package.account, title).where(package.ieid.in_(some)).order_by(package.ieid)
    return [(Holder(*row), _package_files(session, row.ieid)) for row in session.execute(held)]


def _package_files(session: Session, ieid: str) -> Iterator[HeldFile]:
    file = files.c
    wanted = select(file.puid, file.format, file.id, file.path, file.role, file.size, file.source)
    for puid, name, id, path, role, size, source in session.execute(
        wanted.where(file.ieid == ieid, ~file.superseded)
    ):
        yield HeldFile(FormatKey(puid, name), id, unescape_name(path), Role(role), size, source)


def _record_files(session: Session, record: int) -> Iterator[HeldFile]:
    for row in session.execute(select(harvested_files).where(harvested_files.c.record == record)):
        format = FormatKey(row.puid or None, row.format)
        yield HeldFile(format, str(row.position), row.name, Role.CONTENT, row.size, "")
