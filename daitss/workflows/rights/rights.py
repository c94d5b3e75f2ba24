"""Changes a package's rights, holds or retention date. Only the descriptor is fetched and stored anew."""

from dataclasses import replace
from datetime import date, datetime

from daitss.jobs.job_context import Held, JobContext
from daitss.model import Agent, Description, Event, EventType, LegalHold, Outcome, Package
from daitss.model.provenance import DAITSS
from daitss.model.rights import statement_from_json, with_statements
from daitss.reports.descriptions import statement_in_words
from daitss.storage.values import Unrecoverable
from daitss.workflows.dissemination import fetching
from daitss.workflows.ingest import storing
from daitss.workflows.ingest.draft import Draft
from daitss.workflows.journals import RightsJournal
from daitss.workflows.steps import Step


def change_rights(job: JobContext[RightsJournal]) -> None:
    """A request that changes nothing makes no new version."""
    draft, journal = storing.sealed_draft(job), job.journal
    if draft is None:
        stored = _fetched(job)
        package, detail, note = _changed(stored.package, journal)
        if package == stored.package:
            job.advance(Step.CLOSE)
            return
        event = Event(
            EventType.POLICY_ASSIGNMENT,
            Outcome.SUCCESS,
            detail,
            note,
            files=journal.files,
            agents=(DAITSS, Agent(journal.by, kind="person")),
        )
        draft = replace(stored, package=package).adding([event]).next_version()
    storing.store(job, draft, "Rights", Step.CLOSE)


def _fetched(job: JobContext[RightsJournal]) -> Draft:
    try:
        return fetching.fetch(job, fetching.archived(job), content=False)
    except Unrecoverable as lost:
        if not job.journal.placed:
            raise
        # A hold stands for as long as its job is unfinished, so that must wait and not fail.
        raise Held("unavailable", f"The legal hold stands, but cannot be stored yet. {lost}") from lost


def _changed(package: Package, journal: RightsJournal) -> tuple[Package, str, str]:
    """With what was done and why, for the event."""
    if journal.placed:
        hold = LegalHold(datetime.fromisoformat(journal.placed), journal.by, journal.note)
        # A request may be carried out twice, if the catalog was restored from a backup that had it waiting.
        holds = tuple(dict.fromkeys((*package.holds, hold)))
        return replace(package, holds=holds), "Placed a legal hold.", journal.note
    if journal.released:
        placed = datetime.fromisoformat(journal.released)
        holds = tuple(each for each in package.holds if each.time != placed)
        detail = f"Released the legal hold of {placed:%Y-%m-%d}."
        return replace(package, holds=holds), detail, journal.note
    if journal.retain_until is not None:
        day = date.fromisoformat(journal.retain_until) if journal.retain_until else None
        detail = f"Set the retention date to {day}." if day else "Removed the retention date."
        return replace(package, retain_until=day), detail, journal.note
    return _with_rights(package, journal)


def _with_rights(package: Package, journal: RightsJournal) -> tuple[Package, str, str]:
    added, removed = (list(map(statement_from_json, each)) for each in (journal.added, journal.removed))
    said = [f"Added: {statement_in_words(each)}" for each in added]
    said += [f"Removed: {statement_in_words(each)}" for each in removed]
    note = "\n".join(filter(None, (*said, journal.note)))
    if not journal.files:
        description = with_statements(package.description, added, removed)
        return replace(package, description=description), "Changed the rights.", note
    files = list(package.files)
    for number, file in enumerate(files):
        if file.id in journal.files:
            stated = with_statements(file.description or Description(), added, removed)
            files[number] = replace(file, description=None if stated == Description() else stated)
    return replace(package, files=tuple(files)), "Changed the rights of a file.", note
