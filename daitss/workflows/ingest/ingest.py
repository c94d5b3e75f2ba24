"""Ingest: the way from a submission to a stored AIP. `reingest` takes a stored package the same way."""

from daitss.archive import Archive
from daitss.catalog.holdings import packages
from daitss.jobs.job_context import JobContext
from daitss.model import Agent, Event, EventType, Outcome, Package
from daitss.model.arks import with_ark
from daitss.model.provenance import DAITSS, now
from daitss.reports.packages import ingest_report
from daitss.workflows.journals import DepositJournal
from daitss.workflows.preprocessing import batch_summary
from daitss.workflows.preprocessing.preprocessing import Deposit, deposit_of
from daitss.workflows.reporting import publish
from daitss.workflows.steps import Step

from . import articles, predecessors, storing, updating
from .draft import Draft
from .examination import examine_files
from .inheritance import with_inheritance
from .policy_checks import enforce_deposit_policy, enforce_preservation_policy
from .preservation import preserve_files
from .work_checks import hold_if_content_changed, require_unpacked_intact, requiring_unchanged


def ingest(job: JobContext[DepositJournal]) -> None:
    """Turn a submission into a stored AIP, or send it on to be rejected with all of its faults."""
    updating.start_afresh_if_put_back(job)
    deposit = deposit_of(job)
    if sealed := storing.sealed_draft(job):  # An earlier try got as far as the stores.
        require_unpacked_intact(job, deposit)
        return _store_and_report(job, sealed)

    if predecessors.gives_way(job, deposit):
        return None
    predecessor = predecessors.predecessor_of(job, deposit)
    deposit = predecessors.following(deposit, predecessor)
    policy = job.archive.policy_of(deposit.agreement.account)
    with requiring_unchanged(job, deposit):
        draft = _first_draft(job, deposit)
        # Digests, virus scan, identification and validation of every file.
        draft = examine_files(job, draft, deposit.files, policy)
        hold_if_content_changed(job, deposit, draft)
        draft = with_inheritance(draft, deposit.submission.inheritance)
        draft = enforce_deposit_policy(job, deposit, draft, policy, is_update=bool(predecessor.ieid))
        # An article's update is preserved once it has been joined to the earlier files that it refers to.
        if not (draft.errors or (predecessor.ieid and articles.text_of(draft.package))):
            # Migration, normalization and localization.
            draft = preserve_files(job, draft, keep=policy.normalized == "keep")
            draft = enforce_preservation_policy(job, articles.held_to_rules(job, draft, policy), policy)
    if draft.errors:
        return _send_to_rejection(job, draft)
    draft = draft.adding(_waivers(job))
    if predecessor.ieid:  # It becomes the next version of that package.
        return updating.hand_over(job, deposit, draft, predecessor.ieid)
    named = with_ark(draft.package.description, job.archive.settings.archive.ark_of(job.ieid))
    accepted = draft.adding([ingestion_event(job.archive, "Ingest")])
    return _store_and_report(job, accepted.changed(description=named, ingested=now(), modified=now()))


def _store_and_report(job: JobContext[DepositJournal], draft: Draft) -> None:
    """The descriptor, N verified copies, the commit to the catalog, and only then the report."""
    stored = storing.store(job, draft, "Ingest", then=Step.REPORT)
    report(job, stored.package)


def report(job: JobContext[DepositJournal], package: Package | None = None) -> None:
    """A job that resumes at this step has no package at hand, and reads it from the catalog."""
    with job.advancing(Step.CLOSE) as session:
        package = package or packages.whole(session, job.ieid)
        made = ingest_report(package, job.archive.settings.archive.name)
        publish(job, session, made, package.agreement.account, f"{job.ieid}.ingest")
        batch_summary.report_if_last(job, session)


def _send_to_rejection(job: JobContext[DepositJournal], draft: Draft) -> None:
    with job.advancing(Step.REJECT) as session:
        packages.set_problems(session, job.ieid, draft.errors, draft.package.warnings)


def _first_draft(job: JobContext[DepositJournal], deposit: Deposit) -> Draft:
    submission = deposit.submission
    sender = (Agent(deposit.by, kind="person"),) if deposit.by else ()
    received = Event(
        EventType.ACCESSION,
        Outcome.SUCCESS,
        f"Received for account {deposit.agreement.account}.",
        agents=(DAITSS, *sender),
        time=job.record.created,
    )
    package = Package(
        job.ieid,
        job.archive.settings.archive.uri_prefix + job.ieid,
        submission.name,
        deposit.agreement,
        submission.description,
        now(),
        now(),
        empty_folders=submission.empty_folders,
        events=tuple(sorted((received, *submission.events), key=lambda event: not event.stated_in)),
        warnings=submission.warnings,
        links=submission.links,
        collections=submission.collections,
    )
    return Draft(package, submission.root, deposit.elsewhere, submission.errors)


def _waivers(job: JobContext[DepositJournal]) -> list[Event]:
    """An event for each hold that an operator waived."""
    return [
        Event(
            EventType.APPRAISAL,
            Outcome.SUCCESS,
            f"Let through the hold {cause}.",
            agents=(Agent(by, kind="person"),),
        )
        for cause, by in job.journal.waived.items()
    ]


def ingestion_event(archive: Archive, detail: str) -> Event:
    organization = Agent(archive.settings.archive.name, kind="organization")
    return Event(EventType.INGESTION, Outcome.SUCCESS, detail, agents=(DAITSS, organization))
