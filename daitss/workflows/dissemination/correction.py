"""Corrects a package's description or place, or a file's description. Only the descriptor is stored anew."""

from collections import defaultdict
from dataclasses import replace

from daitss.jobs.job_context import JobContext
from daitss.model import Agent, Description, Event, EventType, Outcome, Refused
from daitss.model.describing import field_named, with_settings
from daitss.model.fields import DESCRIPTION_LABELS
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
    old = _description_of(draft, journal.file)
    new = with_settings(with_settings(old, list(journal.description.items())), journal.settings)
    if new == old:
        return draft
    event = Event(
        EventType.METADATA_MODIFICATION,
        Outcome.SUCCESS,
        "Corrected the description of a file." if journal.file else "Corrected the description.",
        _changes(old, new),
        # A tombstone keeps no event that is linked to a file, and so nothing that was said of one.
        files=(journal.file,) if journal.file else (),
        agents=(DAITSS, Agent(journal.by, kind="person")),
    )
    return _described(draft, journal.file, new).adding([event])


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


def _description_of(draft: Draft, file_id: str) -> Description:
    if not file_id:
        return draft.package.description
    for file in draft.package.stored_files:
        if file.id == file_id:
            return file.description or Description()
    raise Refused(f"{draft.package.ieid} no longer has the file {file_id}, so it cannot be described.")


def _described(draft: Draft, file_id: str, description: Description) -> Draft:
    if not file_id:
        return draft.changed(description=description)
    stated = None if description == Description() else description
    files = (
        replace(file, description=stated) if file.id == file_id else file for file in draft.package.files
    )
    return draft.changed(files=tuple(files))


def _changes(old: Description, new: Description) -> str:
    before, after = _values(old), _values(new)
    return "; ".join(
        f"{name}: {_quoted(before[name])} became {_quoted(after[name])}"
        for name in dict.fromkeys([*before, *after])
        if before[name] != after[name]
    )


def _values(description: Description) -> defaultdict[str, list[str]]:
    values = defaultdict(list, {name: [getattr(description, name)] for name in DESCRIPTION_LABELS})
    for label, value in description.fields:
        values[field_named(label) or label].append(value)
    return values


def _quoted(values: list[str]) -> str:
    return ", ".join(map(repr, values or [""]))
