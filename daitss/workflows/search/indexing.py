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
from daitss.catalog.jobs import job_queue, shared_state
from daitss.catalog.search import backlog, entries
from daitss.catalog.search.backlog import Claim, Extraction, Superseded
from daitss.examine.extraction import Extractor, Extractors
from daitss.fulltext.passages import Passage
from daitss.jobs.scratch import scratch_folder
from daitss.model import DaitssError, FileRecord, Role, State, Status, Unavailable, Verdict
from daitss.plugin import ExtractionFailed
from daitss.workflows.dissemination.retrieval import holders

_PACKAGES_AT_ONCE = 50
_FILES_AT_ONCE, _BYTES_AT_ONCE, _PASSAGES_AT_ONCE = 2000, 256 << 20, 250
_RETRY = timedelta(minutes=5)
_PATIENCE = timedelta(minutes=1)
# Deposits come in runs, and a package that is begun between two of them would slow the second.
_LULL = timedelta(seconds=5)
_ROUND_SECONDS, _PAUSE_SECONDS = 30, 0.1
_LOST = "No store has a sound copy of it. Once it is repaired, run `daitss index --retry`."
_log = logging.getLogger("daitss")


class _Reading(NamedTuple):
    """How the text of one of the depositor's files is to be had."""

    file: str
    source: FileRecord
    extractor: Extractor
    otherwise: "_Reading | None" = None
    """What to read if this gives no text."""

    def ended(self, problem: str = "") -> Extraction:
        return Extraction(self.file, self.source.sha256, str(self.extractor), problem)


def in_background(archive: Archive) -> None:
    """The scheduler's duty. While there are jobs, it takes only what has waited for long."""
    end = time.monotonic() + _ROUND_SECONDS
    is_busy = _is_busy(archive)
    for _ in catch_up(archive, Selection(), age=_PATIENCE if is_busy else timedelta()):
        if time.monotonic() > end or is_busy or _is_busy(archive):
            return


def _is_busy(archive: Archive) -> bool:
    with archive.transaction() as session:
        just_ended = job_queue.any_ended_within(session, _LULL)
    return just_ended or archive.catalog.pending() > 0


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
    kept = {
        each.file for each in readings if any(way and way.ended() in done for way in (each, each.otherwise))
    }
    with archive.transaction() as session:
        backlog.keep_only(session, claim, kept)
    waiting = [each for each in readings if each.file not in kept]
    while waiting:
        waiting = [again for batch in _batches(waiting) for again in _extract(archive, claim, holding, batch)]


def _readings(extractors: Extractors, stored: Sequence[FileRecord]) -> Iterator[_Reading]:
    """Where no extractor can read an original, what the archive made from it may serve.

    Packaging is left out. What it says is in the description, where it may since have been corrected.
    """
    held, derived = [file for file in stored if not file.superseded], defaultdict(list)
    for file in held:
        derived[file.source].append(file)
    for file in (file for file in held if file.role is Role.CONTENT and file.size):
        ways = [
            _Reading(file.id, source, extractor)
            for source in (file, *derived[file.id])
            if (extractor := extractors.for_file(source.verdict))
        ]
        if ways:
            yield ways[0]._replace(
                otherwise=next((w for w in ways if w.extractor != ways[0].extractor), None)
            )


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


def _extract(archive: Archive, claim: Claim, holding: Holding, batch: Sequence[_Reading]) -> list[_Reading]:
    """Returns the readings that are to be tried in place of those that failed."""
    with scratch_folder(archive.home.work, f"{holding.ieid}.text") as folder:
        places = {each.source.logical_path: folder / str(number) for number, each in enumerate(batch)}
        # Damage that is met here is left for the audit to find and to report.
        stores = holders(archive, holding.ieid)
        found = archive.stores.retrieve(holding.uri, stores, holding.inventory_sha256, places.get)
        if found.missing and found.offline:
            raise Unavailable(f"Its files are only in a store that is offline: {', '.join(found.offline)}.")
        entry = _Entry(archive, claim)
        try:
            others = [entry.read(each, places[each.source.logical_path]) for each in batch]
        finally:
            archive.extractors.end_child()  # It has lowered its priority, and must serve no later call.
        entry.commit()
        return list(filter(None, others))


class _Entry:
    """Text on its way into the index. It is committed in parts, so that memory is bounded."""

    def __init__(self, archive: Archive, claim: Claim) -> None:
        self._archive, self._claim = archive, claim
        self._text: list[tuple[str, Passage]] = []
        self._ended: list[Extraction] = []

    def read(self, reading: _Reading, path: Path) -> _Reading | None:
        """Returns the reading to try instead, if this one failed outright."""
        has_text, problem = False, "" if path.exists() else _LOST
        try:
            for passage in () if problem else self._archive.extractors.passages(reading.extractor, path):
                has_text = True
                self._text.append((reading.file, passage))
                if len(self._text) == _PASSAGES_AT_ONCE:
                    self.commit()
        except ExtractionFailed as failure:
            problem = _why_locked(reading.source.verdict) or str(failure) or "Its extractor failed."
        if problem and reading.otherwise and not has_text:
            return reading.otherwise
        self._ended.append(reading.ended(problem))
        return None

    def commit(self) -> None:
        with self._archive.transaction() as session:
            backlog.add(session, self._claim, self._text, self._ended)
        self._text, self._ended = [], []


def _why_locked(verdict: Verdict) -> str:
    locks = ", ".join(dict.fromkeys(each.kind for each in verdict.inhibitors))
    return f"Some or all of it is locked by {locks}." if locks and verdict.status is Status.UNCHECKED else ""
