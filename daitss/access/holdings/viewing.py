"""Looking at a package's files, through the access copies that the archive makes of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from daitss.access.actor import Actor, NotFound, Right
from daitss.catalog.connection import Session
from daitss.catalog.holdings import access_copies, file_index
from daitss.catalog.holdings.access_copies import CopyState, Entry, Key
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.reports import activity
from daitss.model import FileRecord, Refused
from daitss.plugin import Medium
from daitss.reports.wording import counted
from daitss.workflows.viewing import cache
from daitss.workflows.viewing.parts import THUMBNAIL, Showable, Showing, pages_in, part_with

from .embargoes import closed_to
from .retrieval import require_stored

_ONE_VISIT = timedelta(minutes=10)
_PAGES_AHEAD = 4


@dataclass(frozen=True)
class Shown:
    """One page of a file's access copy, or its thumbnail, as things stand."""

    holding: Holding
    file: FileRecord
    state: CopyState
    note: str = ""
    """Why it cannot be shown, or what the copy leaves out."""
    medium: Medium | None = None
    media_type: str = ""
    pages: int = 0
    """How many the file has, once the copy is ready."""
    path: Path | None = None

    @property
    def is_preparing(self) -> bool:
        return self.state is CopyState.PREPARING


@dataclass(frozen=True)
class Preview:
    """What a list of files says of one that may be viewed."""

    medium: Medium
    thumbnail: CopyState


class Dark(Refused):
    """The account has turned viewing off."""


def viewable(actor: Actor, session: Session, ieid: str) -> Holding:
    """The package, if the person may view those of its files that no embargo closes."""
    holding = actor.holding(session, ieid, Right.DISSEMINATE)
    require_stored(holding)
    if not cache.viewable(session, holding.ieid):
        raise Dark(
            f"{holding.account} has turned viewing off, so the archive makes no access copies of its files. "
            "Download the file instead."
        )
    return holding


def _open_file(actor: Actor, session: Session, holding: Holding, file_id: str) -> FileRecord:
    closed_to(actor, session, holding).require_open([file_id])
    if not (file := file_index.by_ids(session, holding.ieid, [file_id]).get(file_id)):
        raise NotFound(f"{holding.ieid} has no file with the id {file_id}. Find it in the list of files.")
    return file


def unshown(actor: Actor, ieid: str, file_id: str, reason: str) -> Shown:
    """For a file of a dark account, which can still be described and downloaded."""
    with actor.archive.transaction() as session:
        holding = actor.holding(session, ieid, Right.DISSEMINATE)
        return Shown(holding, _open_file(actor, session, holding, file_id), CopyState.FAILED, reason)


def ask_for(actor: Actor, session: Session, holding: Holding, lanes: dict[Key, str]) -> dict[Key, Entry]:
    """As `access_copies.ask_for`, but a copy whose folder has been deleted is made again."""
    entries = access_copies.ask_for(session, holding.account, lanes)
    ready = (each for each in entries.values() if each.state is CopyState.READY)
    if gone := [each.token for each in ready if not cache.is_whole(actor.archive, each)]:
        access_copies.remove(session, gone)
        return access_copies.ask_for(session, holding.account, lanes)
    return entries


def _part(actor: Actor, session: Session, holding: Holding, showable: Showable, part: int) -> Entry | None:
    """None only if the cache is being cleared at this very moment."""
    key = showable.key(part)
    return ask_for(actor, session, holding, {key: showable.lane(part)}).get(key)


def view(actor: Actor, ieid: str, file_id: str, page: int = 1) -> Shown:
    """It never waits. If the copy is yet to be made, ask again later."""
    with actor.archive.transaction() as session:
        holding = viewable(actor, session, ieid)
        file = _open_file(actor, session, holding, file_id)
        showable = Showing(actor.archive, session, holding.ieid).of(file)
        if isinstance(showable, str):
            return Shown(holding, file, CopyState.FAILED, showable)
        medium, media_type, part = showable.viewer.medium, showable.viewer.media_type, part_with(page)
        if page > 1 and medium in (Medium.SOUND, Medium.VIDEO):
            raise NotFound("Sound and video have no pages. Leave the page out.")
        entry = _part(actor, session, holding, showable, part)
        if not entry or entry.state is CopyState.PREPARING:
            return Shown(holding, file, CopyState.PREPARING, "", medium)
        if entry.state is CopyState.FAILED:
            return Shown(holding, file, entry.state, entry.note, medium)
        if page > entry.pages:
            raise NotFound(f"There is no page {page:,}. The file has {counted(entry.pages, 'page')}.")
        if (ahead := part_with(min(page + _PAGES_AHEAD, entry.pages))) != part:
            _part(actor, session, holding, showable, ahead)
        _log(actor, session, holding, f"file id {file.id}")
    path = cache.folder_of(actor.archive, entry) / str(pages_in(part).index(page - 1))
    return Shown(holding, file, entry.state, entry.note, medium, media_type, entry.pages, path)


def thumbnail(actor: Actor, ieid: str, file_id: str) -> Shown:
    with actor.archive.transaction() as session:
        holding = viewable(actor, session, ieid)
        file = _open_file(actor, session, holding, file_id)
        showable = Showing(actor.archive, session, holding.ieid).of(file)
        if isinstance(showable, str) or not showable.has_thumbnail:
            reason = showable if isinstance(showable, str) else "This file has no thumbnail."
            return Shown(holding, file, CopyState.FAILED, reason)
        entry = _part(actor, session, holding, showable, THUMBNAIL)
        if not entry or entry.state is not CopyState.READY:
            return Shown(
                holding, file, entry.state if entry else CopyState.PREPARING, entry.note if entry else ""
            )
        _log(actor, session, holding, "thumbnails")
    path = cache.folder_of(actor.archive, entry) / "0"
    return Shown(holding, file, entry.state, "", Medium.PICTURES, showable.viewer.thumbnail_type, 1, path)


def _showable(
    actor: Actor, session: Session, holding: Holding, files: Iterable[FileRecord]
) -> list[Showable]:
    if not (actor.may(Right.DISSEMINATE, holding.account) and cache.viewable(session, holding.ieid)):
        return []
    closed, showing = closed_to(actor, session, holding), Showing(actor.archive, session, holding.ieid)
    found = (showing.of(file) for file in files if not closed.covers(file.id))
    return [each for each in found if isinstance(each, Showable)]


def previews(actor: Actor, holding: Holding, files: Iterable[FileRecord]) -> dict[str, Preview]:
    """By id, those of these files that the person may view. Their thumbnails are asked for."""
    with actor.archive.transaction() as session:
        found = _showable(actor, session, holding, files)
        lanes = {each.key(THUMBNAIL): str(each.lane(THUMBNAIL)) for each in found if each.has_thumbnail}
        states = {key.file_id: each.state for key, each in ask_for(actor, session, holding, lanes).items()}
    return {
        each.file.id: Preview(each.viewer.medium, states.get(each.file.id, CopyState.FAILED))
        for each in found
    }


def prepare_next(actor: Actor, holding: Holding, file_id: str) -> None:
    """Have the picture that follows ready by the time that the page is turned."""
    with actor.archive.transaction() as session:
        files = file_index.by_ids(session, holding.ieid, [file_id]).values()
        for each in _showable(actor, session, holding, files):
            if each.viewer.medium is Medium.PICTURES:
                _part(actor, session, holding, each, part_with(1))


def _log(actor: Actor, session: Session, holding: Holding, note: str) -> None:
    """Once for a visit, however many pages and ranges it takes. By id, as the log outlasts a withdrawal."""
    if activity.is_first_in(
        session, _ONE_VISIT, actor.person.email, actor.channel, "view", holding.ieid, note
    ):
        actor.log(session, "view", holding.account, holding.ieid, note)
