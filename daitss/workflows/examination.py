"""Examines all of a package's files: digests, virus scan, identification, validation, levels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from ..config.policy import Policy
from ..examine.events import events_of, problems_of
from ..model import Event, FileRecord, PreservationLevel, Problem, Status
from ..model.examination import Examination
from ..model.sharing import SharedVerdicts
from ..model.submission import SubmittedFile
from .archive import Archive
from .batches import batched, shared
from .draft import Draft
from .task import Task
from .workspace import Workspace

_BATCH_FILES = 100
_BATCH_BYTES = 32 * 2**20
# An event names each of its files, so a bound on these is a bound on memory for every later reader.
_FILES_PER_EVENT = 5000


def examine_all(task: Task, draft: Draft, files: Mapping[str, SubmittedFile], policy: Policy) -> Draft:
    """The draft with a new record for each of these files, by id, and the events and problems found."""
    records = {file.id: file for file in draft.package.files}
    alike = SharedVerdicts()
    events: list[Event] = []
    errors: list[Problem] = []
    warnings: list[Problem] = []
    examined = zip(files, _examinations(task, list(files.values()), draft.root), strict=True)
    while some := dict(islice(examined, _FILES_PER_EVENT)):
        events += events_of(some, [id for id in some if any(c.measure != "size" for c in files[id].claims)])
        for id, examination in some.items():
            record = _record(id, files[id], examination, records.get(id))
            level = policy.preservation_level(record.verdict, draft.package.agreement.project)
            records[id] = replace(record, verdict=alike(record.verdict), preservation_level=level)
            faults, doubts = problems_of(record.path, examination)
            errors += faults
            warnings += doubts
    return draft.changed(files=tuple(records.values())).adding(events, warnings, errors)


def _examinations(task: Task, files: Sequence[SubmittedFile], root: Path) -> Iterator[Examination]:
    batches = batched(files, lambda file: 1 / _BATCH_FILES + file.size / _BATCH_BYTES)
    return chain.from_iterable(shared(task, "examine", _examine, [(root, batch) for batch in batches]))


def _examine(archive: Archive, _: Workspace, batch: tuple[Path, list[SubmittedFile]]) -> list[Examination]:
    root, files = batch
    return archive.examiner.examine(files, root)


def _record(id: str, file: SubmittedFile, found: Examination, earlier: FileRecord | None) -> FileRecord:
    if earlier is None:
        size, sha256, md5 = found.fixity.size, found.fixity.sha256, found.fixity.md5
        level = PreservationLevel.BIT
        return FileRecord(
            id, file.path, file.role, size, sha256, md5, found.verdict, level, file.mime, file.group
        )
    # The bytes are the same, so a validator that could not finish today does not undo an earlier verdict.
    unfinished = found.verdict.status is Status.UNCHECKED and earlier.verdict.status is not Status.UNCHECKED
    return earlier if unfinished else replace(earlier, verdict=found.verdict)
