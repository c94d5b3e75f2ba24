"""The end of an ingest that is an update: the deposit becomes the next version of an archived package.

It was examined and preserved under its own IEID, like any deposit, so that a long or held one kept nobody
from the package. Only now does its job go over to that package, and wait to have it to itself.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from daitss.catalog.deposits import updates
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import job_queue
from daitss.jobs import webhooks
from daitss.jobs.job_context import JobContext
from daitss.model import Agent, Event, EventType, Outcome, Package, Problem, Refused, escape_name, printable
from daitss.model.arrival import Arrival
from daitss.model.describing import with_settings
from daitss.model.history import changes_in_words
from daitss.model.provenance import DAITSS
from daitss.reports.updates import update_report
from daitss.reports.wording import counted
from daitss.workflows.dissemination import fetching
from daitss.workflows.journals import DepositJournal, UpdateJournal, WorkflowJournal
from daitss.workflows.preprocessing import batch_summary, intake
from daitss.workflows.preprocessing.preprocessing import Deposit
from daitss.workflows.reporting import publish
from daitss.workflows.rights import holds
from daitss.workflows.steps import Step

from . import articles, storing
from .draft import Draft
from .merging import Merged, merge
from .refusals import problem_of

_PREPARED = "update"
_RECEIPT = "receipt"
_FILES_PER_EVENT = 5000
_MOST_OF_A_WARNING = 1000


def start_afresh_if_put_back(job: JobContext[DepositJournal]) -> None:
    """A restored or rebuilt catalog can take an update for younger than its saved results show it to be.

    Its files' ids are then no longer reserved, and a sealed version may no longer be the next.
    """
    if job.workspace.has(_PREPARED):
        job.drop_results()
        job.workspace.begin()


def hand_over(job: JobContext[DepositJournal], deposit: Deposit, draft: Draft, ieid: str) -> None:
    """Save what ingest has made of the deposit, and queue its job behind any others on the package."""
    arrival, follows = (
        Arrival.from_json(intake.receipt_in(job.workspace.folder).arrival),
        deposit.submission.follows,
    )
    journal = replace(
        UpdateJournal.of(job.record),
        by=deposit.by,
        remove=tuple(map(escape_name, arrival.remove)),
        complete=bool(follows and follows.complete),
        # The draft has the others already, but cannot say that a field is to be emptied.
        settings=tuple(each for each in arrival.settings if not each[1]),
    )
    job.workspace.save([(_PREPARED, draft)])
    with job.archive.transaction() as session:
        record = job_queue.record_progress(session, job.record, job.step, journal.changes_to(job.record))
        job_queue.release(session, record, step=Step.UPDATE, ieid=ieid, started=False)


def hand_back(job: JobContext[WorkflowJournal], step: Step, errors: Sequence[Problem] = ()) -> None:
    """Let go of the package, and go on under the deposit's own IEID."""
    receipt = job.journal.workspace
    with job.archive.transaction() as session:
        if errors:
            packages.set_problems(session, receipt, errors, [])
        job_queue.release(session, job.record, step=step, ieid=receipt)


def update(job: JobContext[UpdateJournal]) -> None:
    """Join the update to the newest version, and store that. Only an article's content is fetched."""
    draft = storing.sealed_draft(job)
    if draft is None:
        if job.journal.is_deposit and not job.workspace.has(_PREPARED):
            return hand_back(job, Step.INGEST)  # Its results were dropped, as after an upgrade.
        try:
            draft = _next_version(job)
        except Refused as refusal:
            return _refuse(job, [problem_of(refusal)])
        if draft is None:
            return job.advance(Step.REPORT_UPDATE, replace(job.journal, unchanged=True))
        if draft.errors:
            return _refuse(job, draft.errors)
    storing.store(job, draft, "Update", Step.REPORT_UPDATE)
    return None


def _refuse(job: JobContext[UpdateJournal], errors: Sequence[Problem]) -> None:
    if not job.journal.is_deposit:
        raise Refused(" ".join(each.message for each in errors))
    hand_back(job, Step.REJECT, errors)


def _next_version(job: JobContext[UpdateJournal]) -> Draft | None:
    """None if it would change nothing."""
    journal = job.journal
    stored = fetching.fetch(job, fetching.archived(job), content=False)
    old = stored.package
    # A lost catalog takes a deposit that is still in work/ for a new one, and it must not undo later updates.
    if journal.is_deposit and any(each.measures.get(_RECEIPT) == journal.workspace for each in old.events):
        return None
    sent = job.workspace.load(_PREPARED) if journal.is_deposit else _nothing_sent(stored)
    if {file.id for file in old.files}.intersection(file.id for file in sent.package.files):
        raise Refused(f"{job.ieid} was restored or rebuilt while this update was under way. Send it again.")
    merged = merge(stored, sent, journal.locations_to_remove, journal.complete)
    if merged.removed or journal.remove:
        with job.archive.transaction() as session:
            holds.require_none(session, job.ieid)
    draft = merged.draft.changed(
        description=with_settings(merged.draft.package.description, journal.settings)
    )
    if journal.is_deposit and not draft.errors and (text := articles.text_of(draft.package)):
        draft = articles.completed(job, replace(merged, draft=draft), text)
    if not draft.errors and replace(draft.package, events=old.events, warnings=old.warnings) == old:
        return None
    earlier = {*old.warnings, *sent.package.warnings}
    further = (each for each in draft.package.warnings if each not in earlier)
    _note_warnings(job, [*merged.doubts, *sent.package.warnings, *further], draft.package)
    return draft.adding(_events(job, old, draft.package, merged)).next_version()


def _note_warnings(job: JobContext[UpdateJournal], found: Sequence[Problem], package: Package) -> None:
    """For its report. Those about files that turned out to be unchanged are left out."""
    standing, counts = set(package.warnings), Counter[str]()
    rows = []
    for each in (each for each in found if each in standing or each.code == "not-replaced"):
        counts[each.code] += 1
        if counts[each.code] <= _MOST_OF_A_WARNING:
            rows.append((each.code, printable(each.message), each.file and escape_name(each.file)))
    job.advance(job.step, replace(job.journal, warnings=tuple(rows)))


def _nothing_sent(stored: Draft) -> Draft:
    old = stored.package
    bare = Package(old.ieid, old.uri, old.name, old.agreement, old.description, old.ingested, old.modified)
    return Draft(bare, stored.root)


def _events(job: JobContext[UpdateJournal], old: Package, new: Package, merged: Merged) -> Iterator[Event]:
    """Files are named only by links, since a tombstone keeps the events that have none."""
    by = job.journal.by
    agents = (DAITSS, *((Agent(by, kind="person"),) if by else ()))
    out, added = ([file.id for file in files] for files in (merged.taken_out, merged.put_in))
    for start in range(0, max(len(out), len(added)), _FILES_PER_EVENT):
        some = slice(start, start + _FILES_PER_EVENT)
        counts = {"added": len(added[some]), "took out": len(out[some])}
        said = " and ".join(f"{verb} {counted(count, 'file')}" for verb, count in counts.items() if count)
        detail = f"The update {said}."
        yield Event(
            EventType.PACKAGE_MERGING,
            Outcome.SUCCESS,
            detail,
            "",
            tuple(out[some]),
            tuple(added[some]),
            agents,
        )
    yield Event(
        EventType.INGESTION,
        Outcome.SUCCESS,
        "Update",
        changes_in_words(old.description, new.description),
        agents=agents,
        measures={_RECEIPT: job.journal.workspace} if job.journal.is_deposit else {},
    )


def report_update(job: JobContext[UpdateJournal]) -> None:
    journal = job.journal
    with job.advancing(Step.CLOSE) as session:
        package = packages.whole(session, job.ieid)
        sent = packages.get(session, journal.workspace).name if journal.is_deposit else ""
        made = update_report(
            package, sent, journal.unchanged, journal.own_warnings, job.archive.settings.archive.name
        )
        name = f"{job.ieid}-{package.version}.{'unchanged' if journal.unchanged else 'update'}"
        publish(job, session, made, package.agreement.account, name)
        if not journal.unchanged:
            webhooks.enqueue(session, webhooks.Topic.UPDATED, job.ieid, version=package.version)
        if journal.is_deposit:
            updates.complete(session, journal.workspace, job.ieid)
            batch_summary.report_if_last(job, session)
