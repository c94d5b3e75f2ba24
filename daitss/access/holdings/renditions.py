"""Reading an article's rendition: the stored page, and the pictures that it shows."""

from daitss.access.actor import Actor, NotFound, Right
from daitss.catalog.holdings import file_index
from daitss.catalog.holdings.packages import Holding
from daitss.model import FileRecord, Origin, Refused, Role
from daitss.plugin import Conversion
from daitss.workflows.viewing import cache
from daitss.workflows.viewing.parts import Showing

from .embargoes import closed_to
from .viewing import viewable

_PICTURES = ("image/jpeg", "image/png", "image/gif", "image/webp", "image/svg+xml")
_MOST_LISTED = 50


def renditions(actor: Actor, holding: Holding) -> list[FileRecord]:
    """Those of the package that the person may read."""
    if not actor.may(Right.DISSEMINATE, holding.account):
        return []
    with actor.archive.transaction() as session:
        found = file_index.derivatives_named(session, holding.ieid, Conversion.RENDITION, _MOST_LISTED)
        if not (found and cache.viewable(session, holding.ieid)):
            return []
        closed, showing = closed_to(actor, session, holding), Showing(actor.archive, session, holding.ieid)
        return [file for file in found if not (closed.covers(file.id) or showing.has_virus(file))]


def shown_as(actor: Actor, ieid: str, location: str) -> tuple[FileRecord, str]:
    """The file, and the media type in which a browser is shown it. That is empty if it is only for download.

    The only page that is shown is one that the archive made, and never one that was deposited.
    """
    with actor.archive.transaction() as session:
        holding = viewable(actor, session, ieid)
        closed = closed_to(actor, session, holding)
        closed.require_open(())
        if not (file := file_index.at_location(session, holding.ieid, location)):
            raise NotFound(f"{holding.ieid} has no such file. An update may have replaced its rendition.")
        closed.require_open([file.id])
        if Showing(actor.archive, session, holding.ieid).has_virus(file):
            raise Refused("The scanner found a virus in this file, so the archive does not show it.")
    is_made = file.origin is Origin.ARCHIVE and file.role in (Role.NORMALIZED, Role.MIGRATED)
    if is_made and file.path.endswith(f"/{Conversion.RENDITION}"):
        return file, "text/html"
    if is_made and file.path.endswith(".css"):
        return file, "text/css"
    return file, file.verdict.format.mime if file.verdict.format.mime in _PICTURES else ""
