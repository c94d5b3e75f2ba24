"""What an operator does with the cache of access copies: measure it, clear it, and fill it ahead."""

from collections.abc import Iterator
from dataclasses import dataclass

from daitss.access.actor import Actor
from daitss.catalog.connection import Session
from daitss.catalog.holdings import access_copies, files
from daitss.catalog.holdings.access_copies import CopyState, Entry, Key
from daitss.catalog.holdings.packages import Holding
from daitss.model import FileRecord, Role
from daitss.workflows.viewing import cache, making
from daitss.workflows.viewing.parts import THUMBNAIL, Lane, Showable, Showing, order_key, part_with

from .viewing import ask_for, viewable

_AT_ONCE = 16


@dataclass(frozen=True)
class CacheSize:
    bytes: int
    limit: int
    """In bytes, for all accounts together."""
    ready: int
    preparing: int
    failed: int


@dataclass(frozen=True)
class Prepared:
    ieid: str
    file: FileRecord
    failure: str


def _codes(actor: Actor, session: Session, account: str) -> list[str] | None:
    actor.require_operator()
    return [actor.account(session, account).code] if account else None


def cache_size(actor: Actor, account: str = "") -> CacheSize:
    with actor.archive.transaction() as session:
        usage = access_copies.usage(session, _codes(actor, session, account))
    return CacheSize(limit=actor.archive.settings.viewing.cache_bytes, **vars(usage))


def clear_cache(actor: Actor, account: str = "", ieid: str = "") -> None:
    """Nothing is lost, since a copy is made again when it is next asked for."""
    with actor.archive.transaction() as session:
        codes = _codes(actor, session, account)
        if ieid:
            holding = actor.holding(session, ieid)
            cache.forget(actor.archive, session, holding.ieid)
            actor.log(session, "clear access copies", holding.account, holding.ieid)
            return
        actor.log(session, "clear access copies", codes[0] if codes else "")
    cache.clear(actor.archive, codes)


def make_ahead(actor: Actor, ieid: str, thumbnails_only: bool = False) -> Iterator[Prepared]:
    """Make, in this process, the copies of each file of the deposited content that has a viewer."""
    actor.require_operator()
    with actor.archive.transaction() as session:
        holding = viewable(actor, session, ieid)
        access_copies.remove_failed(session, holding.ieid)
        showing = Showing(actor.archive, session, holding.ieid)
        content = (file for file in files.of_package(session, holding.ieid) if file.role is Role.CONTENT)
        shown = [each for each in map(showing.of, content) if isinstance(each, Showable)]
        actor.log(session, "make access copies", holding.account, holding.ieid)
    _made(actor, holding, [order_key(holding)])
    for start in range(0, len(shown), _AT_ONCE):
        some = [each for each in shown[start : start + _AT_ONCE] if each.has_thumbnail or not thumbnails_only]
        small = _made(actor, holding, [each.key(THUMBNAIL) for each in some if each.has_thumbnail])
        for each in some:
            made = small if thumbnails_only else _all_pages(actor, holding, each)
            failed = (
                one for one in made if one.key.file_id == each.file.id and one.state is CopyState.FAILED
            )
            yield Prepared(holding.ieid, each.file, next((one.note for one in failed), ""))


def _all_pages(actor: Actor, holding: Holding, showable: Showable) -> list[Entry]:
    first = _made(actor, holding, [showable.key(1)])
    later = range(2, part_with(first[0].pages) + 1) if first else ()
    return [*first, *_made(actor, holding, [showable.key(part) for part in later])]


def _made(actor: Actor, holding: Holding, keys: list[Key]) -> list[Entry]:
    with actor.archive.transaction() as session:
        entries = ask_for(actor, session, holding, dict.fromkeys(keys, Lane.SLOW)).values()
    if waiting := [each for each in entries if each.state is CopyState.PREPARING]:
        making.make(actor.archive, actor.archive.sandbox, waiting)
    with actor.archive.transaction() as session:
        return [found for each in entries if (found := access_copies.by_token(session, each.token))]
