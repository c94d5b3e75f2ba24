"""Finds some of a package's files without reading the records of all, which may be very many."""

from collections.abc import Collection
from sys import intern
from typing import NamedTuple

from sqlalchemy import func, literal_column, select, text

from daitss.catalog.connection import Session
from daitss.catalog.tables import INFECTED, files, packages
from daitss.model import FileRecord, Role, escape_name, printable, unescape_name

from .files import record_of


class Listed(NamedTuple):
    """A file in brief."""

    id: str
    path: str
    top: str
    """The folder that `path` starts from, in a DIP's layout."""
    role: str
    size: int
    mime: str
    status: str


def listed(session: Session, ieid: str) -> list[Listed]:
    """The files that the newest version holds."""
    names = (name for name in Listed._fields if name != "top")
    wanted = select(*(files.c[name] for name in names)).where(files.c.ieid == ieid, ~files.c.superseded)
    tops = {role.value: role.folder for role in Role}
    return [
        Listed(id, unescape_name(path), tops[role], intern(role), size, intern(mime), intern(status))
        for id, path, role, size, mime, status in session.execute(wanted).all()
    ]


def by_ids(session: Session, ieid: str, ids: Collection[str]) -> dict[str, FileRecord]:
    wanted = select(files).where(files.c.ieid == ieid, files.c.id.in_([printable(id) for id in ids]))
    return {row.id: record_of(row) for row in session.execute(wanted)}


def at_location(session: Session, ieid: str, location: str) -> FileRecord | None:
    """The file that the newest version holds at this place in a DIP's layout."""
    top, _, path = location.partition("/")
    roles = [role for role in Role if role.folder == top]
    wanted = select(files).where(
        files.c.ieid == ieid, files.c.path == escape_name(path), files.c.role.in_(roles), ~files.c.superseded
    )
    return next(map(record_of, session.execute(wanted)), None)


def derivatives_named(session: Session, ieid: str, name: str, most: int) -> list[FileRecord]:
    """The parts of migrated and normalized results that have this file name."""
    wanted = select(files).where(
        files.c.ieid == ieid,
        files.c.role.in_([Role.MIGRATED, Role.NORMALIZED]),
        files.c.path.endswith(f"/{name}"),
        ~files.c.superseded,
    )
    return [record_of(row) for row in session.execute(wanted.order_by(files.c.position).limit(most))]


def in_namespaces(session: Session, ieid: str, namespaces: Collection[str], most: int) -> list[FileRecord]:
    """The depositor's XML files whose root is in one of these, the descriptor first."""
    wanted = select(files).where(
        files.c.ieid == ieid,
        files.c.role.in_([Role.DESCRIPTOR, Role.METADATA, Role.CONTENT]),
        files.c.metadata["namespace"].astext.in_(namespaces),
        ~files.c.superseded,
    )
    ordered = wanted.order_by(files.c.role != Role.DESCRIPTOR, files.c.position).limit(most)
    return [record_of(row) for row in session.execute(ordered)]


def infected_paths(session: Session, ieid: str) -> set[str]:
    """Of the files in which a scan after their ingest found a virus."""
    path = literal_column("""'strict $[*] ? (@[0] == "virus-found")[2]'""")  # type: ignore[var-annotated]
    wanted = select(func.jsonb_path_query_array(packages.c.warnings, path))
    found = session.scalar(wanted.where(packages.c.ieid == ieid, text(INFECTED)))
    return {unescape_name(each) for each in found or () if each}
