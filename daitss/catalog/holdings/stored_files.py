"""Where the files of a package's newest version are, without all else that is known of them."""

from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import select

from daitss.catalog.connection import Session
from daitss.catalog.tables import files
from daitss.model import Role, unescape_name


class StoredFile(NamedTuple):
    id: str
    size: int
    modified: datetime | None
    mode: int | None


def by_location(session: Session, ieid: str) -> dict[str, StoredFile]:
    table = files.c
    unzoned, mode = table.details.has_key("zone_unknown"), table.details["mode"].as_integer()
    wanted = select(table.role, table.path, table.id, table.size, table.modified, unzoned, mode)
    rows = session.execute(wanted.where(files.c.ieid == ieid, ~files.c.superseded))
    return {
        f"{Role(role).folder}/{unescape_name(path)}": StoredFile(
            id, size, time if not time or unzoned else time.replace(tzinfo=UTC), mode
        )
        for role, path, id, size, time, unzoned, mode in rows
    }


def ids_by_location(session: Session, ieid: str) -> dict[str, list[str]]:
    """Of every file that has stood at each location, in any version."""
    found: dict[str, list[str]] = {}
    for role, path, id in session.execute(
        select(files.c.role, files.c.path, files.c.id).where(files.c.ieid == ieid)
    ):
        found.setdefault(f"{Role(role).folder}/{unescape_name(path)}", []).append(id)
    return found
