"""Applies the action plans to all of a package's files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from daitss.archive import Archive
from daitss.examine.events import claim_warnings
from daitss.jobs.batches import batch_work, batched, run_batches
from daitss.jobs.job_context import JobContext
from daitss.jobs.workspace import Workspace
from daitss.model import (
    Event,
    EventType,
    FileRecord,
    Origin,
    Outcome,
    PreservationLevel,
    Problem,
    Role,
    Status,
)
from daitss.model.plain_data import plain_data
from daitss.model.proof import CONVERSIONS, DERIVATIVE_LOSS, in_words, standing_runs
from daitss.model.verdict import DOCUMENT_TYPE
from daitss.preserve.localization import localize
from daitss.preserve.plans import Action
from daitss.preserve.result import Preserved
from daitss.preserve.surroundings import Surroundings
from daitss.sip.journals.linking import is_text
from daitss.workflows.journals import WorkflowJournal

from .draft import Draft

NO_TRANSFORM = "no-transform"
_BATCH_FILES = 10
_BATCH_BYTES = 4 * 2**20

Made = tuple[Preserved, Path]
"""What was added, and the folder that stands for aip-files/."""


@plain_data
@dataclass(frozen=True)
class _Original:
    file: FileRecord
    source: Path
    derivatives: list[FileRecord]
    history: list[Event]
    keep: bool
    around: Surroundings | None = None


def preserve_files(job: JobContext[WorkflowJournal], draft: Draft, keep: bool) -> Draft:
    """The draft with its migrated, localized and (if kept) normalized files, and their events."""
    batches = batched(
        _originals(job.archive, draft, keep), lambda each: 1 / _BATCH_FILES + each.file.size / _BATCH_BYTES
    )
    transformed = _with(draft, run_batches(job, f"preserve-{keep}", _transform, batches))
    localized = _with(transformed, _localize(job, transformed))
    return _warned_of_losses(localized).adding(warnings=_untransformed_articles(job.archive, draft))


def _conversions(archive: Archive, file: FileRecord) -> list[Action]:
    plan = archive.plans.treating(file.verdict)
    return [
        each for kind in ("migrate", "normalize") if plan for each in plan.actions_for(kind, file.verdict)
    ]


def _untransformed_articles(archive: Archive, draft: Draft) -> Iterator[Problem]:
    for file in draft.package.stored_files:
        metadata = file.verdict.metadata
        is_article = metadata.get("genre") == "article" or is_text(file.description)
        if not is_article or file.role is not Role.CONTENT or _conversions(archive, file):
            continue
        if "root" in metadata:
            kind = (
                metadata.get(DOCUMENT_TYPE) or metadata.get("dtd") or f"the root element {metadata['root']}"
            )
            message = (
                f"There is no transform for its DTD ({kind}), so the article is archived as it is, with no "
                "JATS and no rendition. An operator can add a stylesheet and a plan, and then refresh it."
            )
            yield Problem(NO_TRANSFORM, message, file.path)
        elif file.verdict.status is not Status.MALFORMED:
            message = (
                f"It was identified as {file.verdict.format.name}, for which there is no transform, so it "
                "has no JATS and no rendition. If it is XML, have it sent with an XML declaration."
            )
            yield Problem(NO_TRANSFORM, message, file.path)


def _warned_of_losses(draft: Draft) -> Draft:
    """The warnings follow from the events, so one stands for as long as its derivative does."""
    package, losses = draft.package, []
    paths = {file.id: file.path for file in package.stored_files}
    for event in standing_runs(package.events, paths):
        if event.outcome == Outcome.WARNING and event.files[0] in paths:
            message = f"{in_words(event)} The original is kept whole."
            losses.append(Problem(DERIVATIVE_LOSS, message, paths[event.files[0]]))
    others = (each for each in package.warnings if each.code != DERIVATIVE_LOSS)
    return draft.changed(warnings=(*others, *losses))


def _fully_preserved(draft: Draft) -> list[FileRecord]:
    full = (file for file in draft.package.stored_files if file.preservation_level is PreservationLevel.FULL)
    return [file for file in full if file.origin is Origin.DEPOSITOR]


def _originals(archive: Archive, draft: Draft, keep: bool) -> list[_Original]:
    derivatives, history = defaultdict(list), defaultdict(list)
    for file in draft.package.files:
        if file.role in (Role.MIGRATED, Role.NORMALIZED):
            derivatives[file.source].append(file)
    for event in draft.package.events:
        for id in event.files if event.type in CONVERSIONS and not event.stated_in else ():
            history[id].append(event)

    @cache
    def surroundings() -> Surroundings:
        return Surroundings.of(draft.package.stored_files, draft.locate, draft.root, archive.home.schemas)

    return [
        _Original(
            file,
            draft.locate(file),
            derivatives[file.id],
            history[file.id],
            keep,
            surroundings() if any(action.reads_package for action in actions) else None,
        )
        for file in _fully_preserved(draft)
        if (actions := _conversions(archive, file))
    ]


@batch_work
def _transform(archive: Archive, workspace: Workspace, batch: list[_Original]) -> Made:
    out, preserve = workspace.scratch("made"), archive.preserver.preserve
    made = (
        preserve(one.file, one.source, one.derivatives, one.history, out, one.keep, one.around)
        for one in batch
    )
    return Preserved.merged(made), out


def _localize(job: JobContext[WorkflowJournal], draft: Draft) -> list[Made]:
    archive, plans = job.archive, job.archive.plans
    wanted = {file.id for file in _fully_preserved(draft) if plans.localizes(file)}
    if not wanted:
        return []

    def label(file: FileRecord) -> str:
        plan = plans.treating(file.verdict)
        return plan.label if plan else ""

    out, examine = job.workspace.scratch("made"), archive.examiner.examine_made
    files, config = draft.package.files, archive.config
    done = localize(files, wanted, draft.locate, draft.root, out, config, examine, archive.sandbox, label)
    return [(replace(done, events=_new_events(done.events, draft.package.events)), out)]


def _new_events(events: Iterable[Event], history: Iterable[Event]) -> tuple[Event, ...]:
    """A localization that fails as it did last time is warned of again, but is no new event."""
    own = (event for event in history if not event.stated_in)
    last = {id: event for event in own if event.type == EventType.MODIFICATION for id in event.files}

    def repeats(event: Event) -> bool:
        return all(id in last and last[id].note == event.note for id in event.files)

    return tuple(event for event in events if not (event.outcome == Outcome.FAILURE and repeats(event)))


def _with(draft: Draft, results: Iterable[Made]) -> Draft:
    made = list(results)
    added = Preserved.merged(preserved for preserved, _ in made)
    places = {file.id: out / file.path for preserved, out in made for file in preserved.files}
    outdated = set(added.superseded)
    kept = (replace(file, superseded=True) if file.id in outdated else file for file in draft.package.files)
    placed = replace(
        draft, elsewhere={**draft.elsewhere, **places}, interrupted=(*draft.interrupted, *added.interrupted)
    )
    doubts = (each for file in added.files for each in claim_warnings(file.path, file.verdict))
    return placed.changed(files=(*kept, *added.files)).adding(added.events, (*added.warnings, *doubts))
