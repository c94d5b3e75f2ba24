"""Puts the text of archived files into the search index.

This is no job, so it never stands in the way of one. It takes no lock on the package and only reads its
stores. If the package changes meanwhile, its claim lapses and what was read is dropped.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from daitss.archive import Archive
from daitss.catalog.connection import CatalogDown
from daitss.catalog.holdings import files, packages
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.holdings.search import Selection
from daitss.catalog.jobs import shared_state
from daitss.catalog.search import backlog, entries
from daitss.catalog.search.backlog import Claim, Extraction, Superseded
from daitss.examine.extraction import Extractor, Extractors
from daitss.fulltext.passages import Passage
from daitss.jobs.scratch import scratch_folder
from daitss.model import DaitssError, FileRecord, Role, State, Status, Unavailable
from daitss.plugin import ExtractionFailed
from daitss.workflows.dissemination.retrieval import holders

_PACKAGES_AT_ONCE = 50
_FILES_AT_ONCE, _BYTES_AT_ONCE, _PASSAGES_AT_ONCE = 2000, 256 << 20, 250
_RETRY = timedelta(minutes=5)
_PATIENCE = timedelta(minutes=1)
_ROUND_SECONDS, _PAUSE_SECONDS = 30, 0.1
_LOST = "No store has a sound copy of it. Once it is repaired, run `daitss index --retry`."
_log = logging.getLogger("daitss")


class _Reading(NamedTuple):
    """How the text of one of the depositor's files is to be had."""

    file: str
    source: FileRecord
    extractor: Extractor

    def ended(self, problem: str = "") -> Extraction:
        return Extraction(self.file, self.source.sha256, str(self.extractor), problem)


def in_background(archive: Archive) -> None:
    """The scheduler's duty. While there are jobs, it takes only what has waited for long."""
    end = time.monotonic() + _ROUND_SECONDS
    is_busy = archive.catalog.pending() > 0
    for _ in catch_up(archive, Selection(), age=_PATIENCE if is_busy else timedelta()):
        if time.monotonic() > end or is_busy or archive.catalog.pending():
            return


def catch_up(
    archive: Archive, scope: Selection, age: timedelta = timedelta(), wait: bool = False
) -> Iterator[int]:
    """Index what has been due for `age`. With `wait`, stay until other processes have done their part too.

    After each step it yields how many packages that finished, and the caller may stop there.
    """
    while True:
        with archive.transaction() as session:
            # A restored catalog may still hold a package that has since been withdrawn.
            if shared_state.get(session, shared_state.RESTORING):
                return
            described = entries.describe_waiting(session)
            due = [] if described else backlog.due(session, scope, _PACKAGES_AT_ONCE, age)
        if described:
            yield 0
        elif not (due and (yield from _index_each(archive, due))):
            if not (due and wait):
                return
            time.sleep(_PAUSE_SECONDS)
            yield 0


def _index_each(archive: Archive, ieids: Iterable[str]) -> Generator[int, None, int]:
    taken = 0
    with archive.catalog.dedicated_connection() as connection:
        for ieid in ieids:
            # The lock only saves doing the work twice, and ends with this process.
            if connection.try_lock(f"index {ieid}"):
                _index(archive, ieid)
                connection.release_locks()
                taken += 1
                yield 1
    return taken


def _index(archive: Archive, ieid: str) -> None:
    with archive.transaction() as session:
        if not (claim := backlog.claim(session, ieid)):
            return
    try:
        _extract_all(archive, claim)
    except Superseded:
        return
    except CatalogDown:
        raise
    except Exception as trouble:
        is_known = isinstance(trouble, DaitssError | OSError)
        _log.warning("the text of %s has to wait: %s", ieid, trouble, exc_info=not is_known)
        with archive.transaction() as session:
            backlog.put_off(session, claim, str(trouble) if is_known else type(trouble).__name__, _RETRY)
    else:
        with archive.transaction() as session:
            backlog.finish(session, claim)


def _extract_all(archive: Archive, claim: Claim) -> None:
    ieid = claim.owner.ieid
    with archive.transaction() as session:
        holding, stored = packages.get(session, ieid), files.of_package(session, ieid)
        done = set(backlog.extracted(session, ieid))
    is_wanted = holding.state is State.ARCHIVED and archive.policy_of(holding.account).index_text
    readings = list(_readings(archive.extractors, stored)) if is_wanted else []
    kept = {each.file for each in readings if each.ended() in done}
    with archive.transaction() as session:
        backlog.keep_only(session, claim, kept)
    for batch in _batches(each for each in readings if each.file not in kept):
        with scratch_folder(archive.home.work, f"{ieid}.text") as folder:
            try:
                _extract(archive, claim, holding, batch, folder)
            finally:
                # It has lowered its own priority, and must not serve a later call.
                archive.extractors.end_child()


def _readings(extractors: Extractors, stored: Sequence[FileRecord]) -> Iterator[_Reading]:
    """Where no extractor reads an original, what the archive made from it may serve.

    Packaging is left out. What it says is in the description, where it may since have been corrected.
    """
    held, derived = [file for file in stored if not file.superseded], defaultdict(list)
    for file in held:
        derived[file.source].append(file)
    for file in (file for file in held if file.role is Role.CONTENT and file.size):
        for source in (file, *derived[file.id]):
            if extractor := extractors.for_file(source.verdict):
                yield _Reading(file.id, source, extractor)
                break


def _batches(readings: Iterable[_Reading]) -> Iterator[list[_Reading]]:
    """So that work/ need not hold a large package whole."""
    batch: list[_Reading] = []
    size = 0
    for each in readings:
        if batch and (len(batch) == _FILES_AT_ONCE or size + each.source.size > _BYTES_AT_ONCE):
            yield batch
            batch, size = [], 0
        batch.append(each)
        size += each.source.size
    if batch:
        yield batch


def _extract(
    archive: Archive, claim: Claim, holding: Holding, batch: Sequence[_Reading], folder: Path
) -> None:
    places = {each.source.logical_path: folder / str(number) for number, each in enumerate(batch)}
    # Damage that is met here is left for the audit to find and to report.
    stores = holders(archive, holding.ieid)
    found = archive.stores.retrieve(holding.uri, stores, holding.inventory_sha256, places.get)
    if found.missing and found.offline:
        raise Unavailable(
            f"Some of its files are only in a store that is offline: {', '.join(found.offline)}."
        )
    text: list[tuple[str, Passage]] = []
    ended: list[Extraction] = []

    def commit() -> None:
        with archive.transaction() as session:
            backlog.add(session, claim, text, ended)
        text.clear()
        ended.clear()

    for each in batch:
        try:
            if not (place := places[each.source.logical_path]).exists():
                raise ExtractionFailed(_LOST)
            for passage in archive.extractors.passages(each.extractor, place):
                text.append((each.file, passage))
                if len(text) == _PASSAGES_AT_ONCE:
                    commit()
            ended.append(each.ended())
        except ExtractionFailed as failure:
            locks = ", ".join(dict.fromkeys(lock.kind for lock in each.source.verdict.inhibitors))
            is_locked = locks and each.source.verdict.status is Status.UNCHECKED and place.exists()
            ended.append(
                each.ended(f"Some or all of it is locked by {locks}." if is_locked else str(failure))
            )
    commit()
