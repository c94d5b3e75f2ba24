"""What is said of the depositor's files, without all else that is known of them."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import select

from daitss.catalog.connection import Session
from daitss.catalog.tables import files
from daitss.model import Description, Origin, Role, unescape_name

from . import descriptions

_DEPOSITED = [role for role in Role if role.origin is Origin.DEPOSITOR]


class DescribedFile(NamedTuple):
    id: str
    path: str
    is_content: bool
    description: Description | None


def of_packages(session: Session, ieids: Collection[str]) -> Mapping[str, list[DescribedFile]]:
    """Any IEID can be looked up in the result."""
    wanted = (
        select(files.c.ieid, files.c.id, files.c.path, files.c.role, files.c.details["description"])
        .where(files.c.ieid.in_(ieids), files.c.role.in_(_DEPOSITED), ~files.c.superseded)
        .order_by(files.c.ieid, files.c.position)
    )
    found = defaultdict(list)
    for ieid, id, path, role, stated in session.execute(wanted):
        described = descriptions.AS_JSON.read(stated) if stated else None
        found[ieid].append(DescribedFile(id, unescape_name(path), role == Role.CONTENT, described))
    return found
