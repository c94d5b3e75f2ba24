"""What harvesting has found in other repositories, and how far each harvest has come."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Row,
    Table,
    Text,
    delete,
    exists,
    func,
    select,
    update,
)
from sqlalchemy.dialects.postgresql import JSONB, insert

from daitss.catalog.connection import Session
from daitss.catalog.tables import Time, column, metadata, serial_key, text_column
from daitss.model import printable

harvests = Table(
    "harvests",
    metadata,
    Column("name", Text, primary_key=True),
    column("url", Text),
    text_column("set_spec"),
    text_column("account"),
    text_column("repository"),
    column("place", JSONB, "'{}'"),
    Column("finished", Time),
    text_column("trouble"),
    text_column("every"),
    text_column("deposit_account"),
    text_column("deposit_project"),
    Column("next_run", Time),
)

harvested_records = Table(
    "harvested_records",
    metadata,
    serial_key(),
    Column("harvest", Text, ForeignKey("harvests.name", ondelete="CASCADE"), nullable=False),
    column("identifier", Text),
    text_column("datestamp"),
    text_column("title"),
    text_column("found_by"),
    column("deleted", Boolean, "false"),
    text_column("trouble"),
    text_column("ieid"),
    column("source", LargeBinary),
    column("listed", Time, "now()"),
    # Whether its files are yet to be sought: it is new or changed, or its trouble may pass.
    column("due", Boolean),
    # Whether it may have changed since its package was deposited.
    column("outdated", Boolean, "false"),
    Index("harvested_records_by_identifier", "harvest", "identifier", unique=True),
)

harvested_files = Table(
    "harvested_files",
    metadata,
    Column("record", BigInteger, ForeignKey("harvested_records.id", ondelete="CASCADE"), primary_key=True),
    Column("url", Text, nullable=False),
    Column("position", Integer, primary_key=True),
    column("name", Text),
    column("size", BigInteger),
    # How many bytes were read of a file that was cut at the cap; null for a whole one.
    Column("cut_at", BigInteger),
    *(column(name, Text) for name in ("puid", "format", "version", "status", "validator")),
    column("ingest_level", Integer),
    column("unclaimed", Boolean),
    column("validator_version", Text),
    column("signatures", Text),
    column("arrived", Time),
    Column("application", Text, nullable=False, server_default=""),
)


@dataclass(frozen=True)
class Place:
    """Where a harvest goes on from. Times are the provider's own, in ISO 8601."""

    since: str = ""
    """When the last complete list began."""
    begun: str = ""
    """When the list in progress began."""
    token: str = ""
    expires: str = ""
    full: str = ""
    """If the list in progress is of everything, when it began by the catalog's clock."""


@dataclass(frozen=True)
class Harvest:
    name: str
    url: str
    set_spec: str = ""
    account: str = ""
    """Whose people may see it, besides the operators."""
    repository: str = ""
    place: Place = Place()
    finished: datetime | None = None
    trouble: str = ""
    """Why the last run stopped early."""
    every: str = ""
    """How often it runs by itself. Those runs deposit if there is a `deposit_account`."""
    deposit_account: str = ""
    deposit_project: str = ""
    next_run: datetime | None = None


@dataclass(frozen=True)
class HarvestedFile:
    url: str
    name: str
    size: int
    cut_at: int | None
    puid: str
    format: str
    version: str
    status: str
    validator: str
    ingest_level: int
    unclaimed: bool
    validator_version: str
    signatures: str
    application: str = ""


@dataclass(frozen=True)
class HarvestedRecord:
    identifier: str
    datestamp: str = ""
    title: str = ""
    found_by: str = ""
    deleted: bool = False
    trouble: str = ""
    """Why some of its files could not be had."""
    ieid: str = ""


@dataclass(frozen=True)
class RecordCounts:
    """A harvest's records. The other counts leave out those that are deleted."""

    records: int
    deleted: int
    without_files: int
    troubled: int
    due: int
    with_partial_files: int
    deposited: int


_record, _file = harvested_records.c, harvested_files.c
_RECORD = [_record[name] for name in HarvestedRecord.__dataclass_fields__]
_HAS_FILES = exists().where(_file.record == _record.id)
_HAS_PARTIAL = _HAS_FILES.where(_file.cut_at.is_not(None))


def _storable(value: Any) -> dict[str, Any]:
    return {key: printable(each) if isinstance(each, str) else each for key, each in asdict(value).items()}


def _harvest(row: Row[Any]) -> Harvest:
    return Harvest(**{**row._asdict(), "place": Place(**row.place)})


def listed(session: Session, accounts: Collection[str] | None = None) -> list[Harvest]:
    wanted = select(harvests).order_by(harvests.c.name)
    if accounts is not None:
        wanted = wanted.where(harvests.c.account.in_(accounts))
    return [_harvest(row) for row in session.execute(wanted)]


def add(session: Session, harvest: Harvest) -> None:
    session.execute(insert(harvests).on_conflict_do_nothing(), _storable(harvest))


def change(session: Session, name: str, **values: Any) -> None:
    session.execute(update(harvests).where(harvests.c.name == name).values(**values))


def move(session: Session, name: str, place: Place) -> None:
    change(session, name, place=_storable(place))


def remove(session: Session, name: str) -> None:
    session.execute(delete(harvests).where(harvests.c.name == name))


def clock(session: Session) -> datetime:
    return session.execute(select(func.now())).scalar_one()


def enter(session: Session, name: str, record: HarvestedRecord, source: bytes, doubtful: bool) -> None:
    """Note a listed record. It falls due if it is new, differs, or is `doubtful`: may differ unseen."""
    stated = {key: printable(getattr(record, key)) for key in ("identifier", "datestamp", "title")}
    values = {**stated, "deleted": record.deleted, "source": source, "listed": func.now()}
    changed = _record.due | _record.deleted | (_record.source != source) | doubtful
    new = insert(harvested_records).values(harvest=name, due=True, **values)
    entered = new.on_conflict_do_update(
        index_elements=["harvest", "identifier"], set_={**values, "due": changed}
    )
    id = session.execute(entered.returning(_record.id)).scalar_one()
    if record.deleted:
        session.execute(delete(harvested_files).where(_file.record == id))


def delete_unlisted(session: Session, name: str, since: datetime) -> None:
    absent = (_record.harvest == name) & (_record.listed < since)
    session.execute(delete(harvested_files).where(_file.record.in_(select(_record.id).where(absent))))
    session.execute(update(harvested_records).where(absent).values(deleted=True))


def to_visit(session: Session, name: str, cap: int, depositing: bool) -> list[int]:
    """The records that are due, were cut at a lower cap, or are whole and yet to be deposited."""
    worthwhile = _record.due | _HAS_FILES.where(_file.cut_at < cap)
    if depositing:
        worthwhile |= (
            ((_record.ieid == "") | _record.outdated) & (_record.trouble == "") & _HAS_FILES & ~_HAS_PARTIAL
        )
    wanted = select(_record.id).where(_record.harvest == name, ~_record.deleted, worthwhile)
    return list(session.scalars(wanted.order_by(_record.trouble != "", _record.id)))


def record_with_source(session: Session, id: int) -> tuple[HarvestedRecord, bytes]:
    source, *values = session.execute(select(_record.source, *_RECORD).where(_record.id == id)).one()
    return HarvestedRecord(*values), source


def visited(
    session: Session,
    id: int,
    record: HarvestedRecord,
    found: Sequence[HarvestedFile],
    due: bool,
    outdated: bool = False,
) -> None:
    """Replace a record's files. One that was there before keeps its time of arrival."""
    outcome = (
        update(harvested_records)
        .where(_record.id == id)
        .values(**_storable(record), due=due, outdated=outdated)
    )
    session.execute(outcome)
    gone = delete(harvested_files).where(_file.record == id).returning(_file.url, _file.arrived)
    known, time = {row.url: row.arrived for row in session.execute(gone)}, clock(session)
    rows = [
        {**_storable(file), "record": id, "position": position, "arrived": known.get(file.url, time)}
        for position, file in enumerate(found)
    ]
    if rows:
        session.execute(insert(harvested_files), rows)


def count_records(session: Session, name: str) -> RecordCounts:
    living, troubled = ~_record.deleted, _record.trouble != ""
    parts = (
        living,
        _record.deleted,
        living & ~troubled & ~_record.due & ~_HAS_FILES,
        living & troubled,
        living & _record.due,
        living & _HAS_PARTIAL,
        living & (_record.ieid != ""),
    )
    counts = select(*(func.count().filter(part) for part in parts)).select_from(harvested_records)
    return RecordCounts(*list(session.execute(counts.where(_record.harvest == name)).one()))


def records(
    session: Session, name: str, start: int, most: int | None
) -> list[tuple[HarvestedRecord, list[HarvestedFile]]]:
    """Records with their files, those in trouble first."""
    order = (_record.trouble == "", _record.id)
    wanted = select(_record.id, *_RECORD).where(_record.harvest == name).order_by(*order)
    rows = session.execute(wanted.offset(start).limit(most)).all()
    found: dict[int, list[HarvestedFile]] = {row.id: [] for row in rows}
    columns = [_file[field] for field in HarvestedFile.__dataclass_fields__]
    theirs = select(_file.record, *columns).where(_file.record.in_(found)).order_by(_file.position)
    for id, *values in session.execute(theirs):
        found[id].append(HarvestedFile(*values))
    return [(HarvestedRecord(*values), found[id]) for id, *values in rows]
