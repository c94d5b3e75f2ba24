"""Corrects a package's description or place, or a file's description. Only the descriptor is stored anew."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from daitss.jobs.job_context import JobContext
from daitss.model import Agent, Description, Event, EventType, Outcome, Refused
from daitss.model.arks import own_ark, with_ark
from daitss.model.describing import with_settings
from daitss.model.edits import Edit, outdated, with_edits
from daitss.model.history import changes_in_words
from daitss.model.provenance import DAITSS
from daitss.workflows.collections import placing
from daitss.workflows.ingest import storing
from daitss.workflows.ingest.draft import Draft
from daitss.workflows.journals import CorrectionJournal
from daitss.workflows.steps import Step

from . import fetching


def correct_description(job: JobContext[CorrectionJournal]) -> None:
    """A correction that changes nothing makes no new version."""
    draft = storing.sealed_draft(job)
    if draft is None:
        stored = fetching.fetch(job, fetching.archived(job), content=False)
        draft = _moved(job, _corrected(stored, job.journal))
        if draft is stored:
            job.advance(Step.CLOSE)
            return
        draft = draft.next_version()
    storing.store(job, draft, "Corrected description", Step.CLOSE)


def _corrected(draft: Draft, journal: CorrectionJournal) -> Draft:
    package, edits = draft.package, defaultdict[str, list[Edit]](list, {journal.file: []})
    for edit in journal.edits:
        edits[edit.file].append(edit)
    present = {"": package.description} | {f.id: f.description or Description() for f in package.stored_files}
    corrected = {}
    for file_id, own in edits.items():
        if (old := present.get(file_id)) is None:
            raise Refused(f"{package.ieid} no longer has the file {file_id}, so it cannot be described.")
        if stale := next(outdated(old, own), None):
            raise Refused(
                f"Somebody else changed the {stale.field} first, so none of these changes was made. "
                "Make them again on what it says now."
            )
        new = with_edits(old, own)
        if file_id == journal.file:
            new = with_settings(with_settings(new, list(journal.description.items())), journal.settings)
        if not file_id:  # Others cite its ARK, so no correction takes that away.
            new = with_ark(new, own_ark(old, package.ieid) or journal.ark)
        if new != old:
            corrected[file_id] = new
    events = [_event(file_id, present[file_id], new, journal.by) for file_id, new in corrected.items()]
    return _described(draft, corrected).adding(events) if corrected else draft


def _event(file_id: str, old: Description, new: Description, by: str) -> Event:
    return Event(
        EventType.METADATA_MODIFICATION,
        Outcome.SUCCESS,
        "Corrected the description of a file." if file_id else "Corrected the description.",
        changes_in_words(old, new),
        # A tombstone keeps no event that is linked to a file, and so nothing that was said of one.
        files=(file_id,) if file_id else (),
        agents=(DAITSS, Agent(by, kind="person")),
    )


def _moved(job: JobContext[CorrectionJournal], draft: Draft) -> Draft:
    package, wanted = draft.package, job.journal.collection
    former = package.collections[-1].id if package.collections else ""
    if wanted is None or wanted == former:
        return draft
    with job.archive.transaction() as session:
        trail = placing.trail_to(session, package.agreement.account, wanted)
    if wanted and not trail:
        raise Refused(f"The collection {wanted!r} has been removed. Choose another for {package.ieid}.")
    event = Event(
        EventType.METADATA_MODIFICATION,
        Outcome.SUCCESS,
        "Placed it in a collection." if wanted else "Took it out of its collection.",
        f"collection: {former!r} became {wanted!r}",
        agents=(DAITSS, Agent(job.journal.by, kind="person")),
    )
    return draft.changed(collections=trail).adding([event])


def _described(draft: Draft, by_file: Mapping[str, Description]) -> Draft:
    """The package's own description is under the empty id."""
    stated = {id: None if each == Description() else each for id, each in by_file.items()}
    files = (replace(f, description=stated[f.id]) if f.id in stated else f for f in draft.package.files)
    return draft.changed(description=by_file.get("", draft.package.description), files=tuple(files))
