"""Keeps the events that make no new version in each copy's logs/ folder, so that they outlive the catalog."""

import hashlib
import logging
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from ..aip.event_log import read_log, write_log
from ..catalog import events, fixity, packages
from ..catalog.connection import Session
from ..catalog.jobs import LeaseLost
from ..catalog.packages import Holding
from ..model import Agreement, DaitssError, Event, Package
from ..storage.values import Guard
from .archive import Archive
from .task import Task

_PATIENCE_SECONDS = 5
_log = logging.getLogger("daitss")


def routine_id(holding: Holding) -> str:
    """The id of the one event that each clean audit of this version updates."""
    return hashlib.sha256(f"audit {holding.ieid} {holding.version}".encode()).hexdigest()[:32]


def wanted(session: Session, holding: Holding) -> bytes | None:
    """What the log should hold. It leaves out the routine event, so that a clean audit writes to no store."""
    later = events.of_package(session, holding.ieid, only_later=True)
    if kept := [event for event in later if event.id != routine_id(holding)]:
        agreement, time = Agreement(holding.account, holding.project), holding.time
        return write_log(
            Package(holding.ieid, holding.uri, holding.name, agreement, holding.description, time, time), kept
        )
    return None


def mirror(task: Task) -> None:
    """Bring the logs up to date. A store that is down or slow is left to the scheduled audit."""
    archive = task.archive
    with archive.transaction() as session:
        holding = packages.find(session, task.ieid)
        log = wanted(session, holding) if holding else None
        names = [copy.store for copy in packages.copies_of(session, task.ieid)] if log else []
    if holding and log and not _write_briefly(task, holding.uri, names, log):
        with archive.transaction() as session:
            fixity.revisit_later(session, task.ieid, archive.settings.audit.period)


def _write_briefly(task: Task, uri: str, names: Sequence[str], log: bytes) -> bool:
    """A write that outlasts the job is stopped by its guard, before the file takes its name."""
    written: list[bool] = []

    def attempt(name: str) -> None:
        with suppress(LeaseLost):
            written.append(write(task.archive, uri, name, log, task.guard))

    threads = [threading.Thread(target=attempt, args=[name], daemon=True) for name in names]
    deadline = time.monotonic() + _PATIENCE_SECONDS
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return sum(written) == len(names)


def write(archive: Archive, uri: str, name: str, log: bytes, guard: Guard) -> bool:
    """Whether the store now has this log."""
    try:
        archive.stores.write_log(uri, name, log, guard)
    except DaitssError as error:
        _log.warning("the event log of %s is not up to date: %s", uri, error)
        return False
    return True


def is_current(archive: Archive, uri: str, name: str, log: bytes) -> bool:
    with suppress(DaitssError):
        return archive.stores.log(uri, name) == log
    return False


def gather(archive: Archive, uri: str, names: Iterable[str]) -> list[Event]:
    """The events in these stores' logs, each in its latest form. A damaged log is passed over."""
    found: list[Event] = []
    for name in names:
        with suppress(ValueError):
            found += read_log(archive.stores.log(uri, name) or b"")
    return list({event.id: event for event in sorted(found, key=lambda event: event.time)}.values())
