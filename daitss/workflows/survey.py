"""Looks at each store as a whole: whether it is online, its own files, and what it should not hold."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from itertools import islice

from ..catalog import fixity
from ..catalog.connection import CatalogDown
from ..model import Unavailable, UsageError
from ..storage.values import StoreState
from .archive import Archive

_IEID_LENGTH = 16
# A store that hangs keeps its thread, so it is not asked again until it has answered.
_unanswered: dict[tuple[Archive, str], Future[StoreState]] = {}


@dataclass(frozen=True)
class Survey:
    store: str
    trouble: str = ""
    """Why it could not be surveyed."""
    damage: Sequence[str] = ()
    """The storage root's own files that were missing or changed."""
    repaired: bool = False
    orphans: Sequence[str] = ()
    """The ids of objects that the catalog does not place here. They are never deleted."""


def state_of(archive: Archive, name: str) -> StoreState:
    """A store whose settings or plugin are at fault is offline, and holds up no other."""
    try:
        return archive.stores.state(name)
    except UsageError as error:
        return StoreState(name, "", name not in archive.stores.active, str(error))


def states_within(archive: Archive, seconds: float) -> dict[str, StoreState]:
    """Ask all the stores at once. One that has not answered in time is offline."""
    answers = {name: _ask(archive, name) for name in archive.stores.names}
    wait(answers.values(), seconds)
    return {
        name: answer.result() if answer.done() else _silent(archive, name, seconds)
        for name, answer in answers.items()
    }


def _ask(archive: Archive, name: str) -> Future[StoreState]:
    answer = Future[StoreState]()

    def ask() -> None:
        try:
            answer.set_result(state_of(archive, name))
        except Exception as error:
            answer.set_exception(error)
        finally:
            del _unanswered[archive, name]

    first = _unanswered.setdefault((archive, name), answer)
    if first is answer:
        threading.Thread(target=ask, daemon=True).start()
    return first


def _silent(archive: Archive, name: str, seconds: float) -> StoreState:
    reason = f"Store {name} did not answer within {seconds:g} seconds. Check its disk, server or network."
    return StoreState(name, "", name not in archive.stores.active, reason)


def survey(archive: Archive, name: str, repair: bool) -> Survey:
    damage: Sequence[str] = ()
    repaired = False
    try:
        damage = archive.stores.audit_root(name)
        if damage and repair:
            archive.stores.create(name)
            repaired = True
        return Survey(name, "", damage, repaired, sorted(orphans(archive, name)))
    except CatalogDown:
        raise
    except Unavailable as error:
        return Survey(name, str(error), damage, repaired)


def orphans(archive: Archive, name: str, most: int | None = None) -> Iterator[str]:
    """Those among the store's first `most` objects. One that a job is writing is no orphan."""
    found = islice(archive.stores.object_ids(name), most)
    while uris := list(islice(found, 500)):
        ieids = {uri: uri[-_IEID_LENGTH:] for uri in uris}
        with archive.transaction() as session:
            known = fixity.accounted_for(session, name, list(filter(str.isprintable, ieids.values())))
        yield from (uri for uri, ieid in ieids.items() if uri not in known and ieid not in known)
