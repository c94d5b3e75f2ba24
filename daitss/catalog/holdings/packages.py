"""Each package's row, from its receipt to its tombstone."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from sqlalchemy import Row, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.collections import changes
from daitss.catalog.connection import Session, advisory_lock
from daitss.catalog.search import entries
from daitss.catalog.tables import HIERARCHY, copies, packages, updates
from daitss.model import (
    Agreement,
    Collection,
    Description,
    FileRecord,
    LegalHold,
    Link,
    Package,
    Problem,
    Role,
    State,
    Withdrawal,
    escape_name,
    printable,
    unescape_name,
)
from daitss.model.arks import own_ark
from daitss.model.fields import field_names
from daitss.model.hierarchy import is_hierarchy

from . import descriptions, embargoes, events, files
from .columns import NAME, WITHDRAWAL, Columns, Conversion, as_object, by_column, each_of


@dataclass(frozen=True)
class Holding:
    """A package without its files and events. Each field but `description` is the column of its name."""

    ieid: str
    uri: str
    name: str
    account: str
    project: str
    state: State
    description: Description
    time: datetime
    """When it was ingested, or until then when it was received."""
    version: int
    """0 until it is first stored."""
    inventory_sha256: str
    """The digest of its newest OCFL inventory, which every copy must match."""
    ingest_level: int | None
    file_count: int
    bytes: int
    disposition: str
    """What became of a reject: empty while it awaits triage."""
    withdrawal: Withdrawal | None
    collection: str
    """The id of the collection that directly holds it, if one does."""

    @property
    def ark(self) -> str:
        """The one that the archive gave it, if it did."""
        return own_ark(self.description, self.ieid)

    @property
    def is_hierarchy(self) -> bool:
        """Whether it is the account's collections, which are stored and audited as an archived package is."""
        return is_hierarchy(self.ieid, self.account)


@dataclass(frozen=True)
class StoredCopy:
    """What the catalog knows of a package's copy in one store."""

    store: str
    version: int
    checked: datetime
    """When it was last read in full."""
    damage: Sequence[Any]
    """The faults that were found in it, each with a `path` and a `fault`. Empty if it is sound."""


def _problem_rows(problems: Iterable[Problem]) -> list[list[str | None]]:
    return [[each.code, printable(each.message), each.file and escape_name(each.file)] for each in problems]


def _problems_of(rows: Iterable[Any]) -> tuple[Problem, ...]:
    return tuple(Problem(code, message, file and unescape_name(file)) for code, message, file in rows)


_CONVERSIONS = {
    "name": NAME,
    "state": Conversion(str, lambda state: State.ARCHIVED if state == HIERARCHY else State(state)),
    "links": each_of(as_object(Link, {"path": NAME, "target": NAME})),
    "collections": each_of(as_object(Collection, {"description": descriptions.AS_JSON})),
    "holds": each_of(as_object(LegalHold, {"time": Conversion(datetime.isoformat, datetime.fromisoformat)})),
    "warnings": Conversion(_problem_rows, _problems_of),
    "withdrawal": WITHDRAWAL,
}
"""By column, for each field that is not plain text, a number or a time."""

_DESCRIPTION = descriptions.IN_COLUMNS
_PACKAGE = Columns((name for name in field_names(Package) if name in packages.c), _CONVERSIONS)
_HOLDING = Columns((name for name in field_names(Holding) if name != "description"), _CONVERSIONS)

_LARGE = ("warnings", "links", "collections")
HOLDING = [column for column in packages.c if column.name not in ("errors", *_LARGE)]
"""What to select for `holding_of`. The columns that it leaves out can be large."""


def holding_of(row: Row[*tuple[Any, ...]]) -> Holding:
    values = by_column(row)
    return Holding(**_HOLDING.read(values), description=Description(**_DESCRIPTION.read(values)))


def find(session: Session, ieid: str) -> Holding | None:
    """For an IEID that someone typed. `get` is for one that is known to exist.

    The IEID of an update that has been stored leads to the package that it is a version of.
    """
    stored_in = select(updates.c.ieid).where(updates.c.receipt == printable(ieid), updates.c.stored)
    meant = func.coalesce(stored_in.scalar_subquery(), printable(ieid))
    row = session.execute(select(*HOLDING).where(packages.c.ieid == meant)).first()
    return holding_of(row) if row else None


def get(session: Session, ieid: str) -> Holding:
    return holding_of(session.execute(select(*HOLDING).where(packages.c.ieid == ieid)).one())


def problems(session: Session, ieid: str) -> tuple[list[Problem], list[Problem]]:
    """A package's errors and warnings."""
    row = session.execute(select(packages.c.errors, packages.c.warnings).where(packages.c.ieid == ieid)).one()
    return list(_problems_of(row.errors)), list(_problems_of(row.warnings))


def links_of(session: Session, ieid: str) -> tuple[Link, ...]:
    rows = session.scalar(select(packages.c.links).where(packages.c.ieid == ieid))
    links: tuple[Link, ...] = _CONVERSIONS["links"].read(rows)
    return links


def whole(session: Session, ieid: str) -> Package:
    """A stored package with its files and all its events. Only its descriptor lists its empty folders."""
    wanted = select(*HOLDING, *(packages.c[name] for name in _LARGE))
    row = session.execute(wanted.where(packages.c.ieid == ieid)).one()
    # A deposit that has not been stored has no `modified`.
    values = by_column(row) | {"modified": row.modified or row.time}
    return Package(
        **_PACKAGE.read(values),
        agreement=Agreement(row.account, row.project),
        description=Description(**_DESCRIPTION.read(values)),
        ingested=row.time,
        files=tuple(files.of_package(session, ieid)),
        events=tuple(events.of_package(session, ieid)),
    )


def copies_of(session: Session, ieid: str) -> list[StoredCopy]:
    wanted = select(copies.c.store, copies.c.version, copies.c.checked, copies.c.damage)
    return [
        StoredCopy(*row) for row in session.execute(wanted.where(copies.c.ieid == ieid).order_by("store"))
    ]


def receive(session: Session, ieid: str, name: str, account: str) -> bool:
    """Enter a package as pending. False if it is already known."""
    row = {"ieid": ieid, "name": escape_name(name), "account": account, "state": State.PENDING}
    if is_new := bool(session.execute(insert(packages).on_conflict_do_nothing(), row).rowcount):
        entries.describe(session, [ieid])
    return is_new


def receive_hierarchy(session: Session, ieid: str, account: str) -> Holding:
    """The row for an account's stored collections, which is made when they are first to be stored."""
    row = {"ieid": ieid, "name": f"collections of {account}", "account": account, "state": HIERARCHY}
    session.execute(insert(packages).on_conflict_do_nothing(), row)
    return get(session, ieid)


def _update(session: Session, ieid: str, **values: object) -> None:
    session.execute(update(packages).where(packages.c.ieid == ieid).values(**values))


def _described(agreement: Agreement, description: Description) -> dict[str, object]:
    return {"account": agreement.account, "project": agreement.project, **_DESCRIPTION.write(description)}


def describe(session: Session, ieid: str, name: str, agreement: Agreement, description: Description) -> None:
    """Enter what Preprocessing read, so that a deposit can be found even if it is never archived."""
    _update(session, ieid, name=escape_name(name), **_described(agreement, description))
    entries.describe(session, [ieid])


def set_problems(session: Session, ieid: str, errors: Iterable[Problem], warnings: Iterable[Problem]) -> None:
    _update(session, ieid, errors=_problem_rows(errors), warnings=_problem_rows(warnings))


def move_deposit(session: Session, ieid: str, state: State) -> None:
    """Change the state of a package that is not yet archived. An archived one stays as it is."""
    undecided = packages.c.state.in_([State.PENDING, State.HELD])
    session.execute(update(packages).where(packages.c.ieid == ieid, undecided).values(state=state))


def dispose(session: Session, ieid: str, disposition: str) -> bool:
    """Say what became of a reject. False if that has been said already."""
    open_reject = (packages.c.state == State.REJECTED) & (packages.c.disposition == "")
    statement = update(packages).where(packages.c.ieid == ieid, open_reject).values(disposition=disposition)
    return bool(session.execute(statement).rowcount)


def content_digest(records: Iterable[FileRecord]) -> str:
    """The same for any two packages with the same content, whatever their names, order or packaging."""
    digests = sorted(file.sha256 for file in records if file.role is Role.CONTENT)
    return hashlib.sha256("".join(digests).encode()).hexdigest() if digests else ""


def register_content(session: Session, ieid: str, account: str, records: Iterable[FileRecord]) -> str | None:
    """Note a package's content. Returns the IEID of the account's earliest package with the same."""
    digest = content_digest(records)
    if (
        not digest
        or session.scalar(select(packages.c.content_sha256).where(packages.c.ieid == ieid)) == digest
    ):
        # On a second try, a twin that arrived meanwhile must not make this one the duplicate.
        states = [State.ARCHIVED]
    else:
        states = [State.ARCHIVED, State.PENDING, State.HELD]
    # Without the lock, twins that are ingested side by side would each miss the other.
    advisory_lock(session, digest)
    _update(session, ieid, content_sha256=digest)
    same = (
        (packages.c.content_sha256 == digest) & (packages.c.account == account) & packages.c.state.in_(states)
    )
    earliest = select(packages.c.ieid).where(same, packages.c.ieid != ieid).order_by(packages.c.time).limit(1)
    return session.scalar(earliest) if digest else None


def record(
    session: Session, package: Package, inventory_sha256: str, checked: Mapping[str, datetime]
) -> None:
    """Make the catalog say what a stored version says. `checked` is when each store's copy was read."""
    row = {
        **_PACKAGE.write(package),
        **_described(package.agreement, package.description),
        "state": State.WITHDRAWN if package.withdrawal else State.ARCHIVED,
        "time": package.ingested,
        "inventory_sha256": inventory_sha256,
        "content_sha256": content_digest(package.stored_files),
        "ingest_level": None if package.withdrawal else int(package.ingest_level),
        "file_count": len(package.stored_files),
        "bytes": sum(file.size for file in package.stored_files),
        "errors": [],
        "collection": package.collections[-1].id if package.collections else "",
    }
    if is_hierarchy(package.ieid, package.agreement.account):
        # By its state and its lack of files, it is in no list, count or profile.
        row["state"], package = HIERARCHY, replace(package, files=())
        changes.forget(session, package.events)
    ieid = row.pop("ieid")
    # A package has had its row since it was received, unless the catalog is being rebuilt from the stores.
    if not session.execute(update(packages).where(packages.c.ieid == ieid), row).rowcount:
        session.execute(insert(packages), {"ieid": ieid, **row})
    files.replace(session, package)
    events.replace(session, package)
    embargoes.replace(session, package)
    if row["state"] != HIERARCHY:
        entries.record(session, ieid)
    _record_copies(session, package, checked)


def _record_copies(session: Session, package: Package, checked: Mapping[str, datetime]) -> None:
    """A later version reads back only its new files, so a copy keeps the date of its last full check."""
    # A retired store's copy is not given the version, and keeps its row until it is deleted.
    if package.withdrawal:
        session.execute(delete(copies).where(copies.c.ieid == package.ieid))
    rows = [
        {"ieid": package.ieid, "store": store, "version": package.version, "checked": time}
        for store, time in checked.items()
    ]
    new = insert(copies)
    session.execute(
        new.on_conflict_do_update(index_elements=["ieid", "store"], set_={"version": new.excluded.version}),
        rows,
    )
