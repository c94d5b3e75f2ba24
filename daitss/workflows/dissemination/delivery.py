"""Delivers a DIP, as a folder or as a tar in outgoing/, and reports it."""

from dataclasses import replace
from pathlib import Path

from daitss import disk
from daitss.aip.as_sent import AsSent
from daitss.aip.dip import assemble_dip, list_checksums, list_missing, write_tar
from daitss.catalog.connection import Session
from daitss.catalog.holdings import embargoes, events
from daitss.catalog.jobs import shared_state
from daitss.jobs import outbox, webhooks
from daitss.jobs.job_context import JobContext
from daitss.model import Agent, Event, EventType, Outcome, Package, escape_name
from daitss.model.package import DESCRIPTOR, DIP_INDEX
from daitss.model.provenance import DAITSS
from daitss.reports.dip_index import write_index
from daitss.reports.packages import dissemination_report
from daitss.reports.wording import counted
from daitss.workflows.ingest.draft import Draft
from daitss.workflows.ingest.preservation import preserve_files
from daitss.workflows.journals import Delivery, DisseminationJournal
from daitss.workflows.preprocessing import signatures
from daitss.workflows.reporting import recipients_of, write_report
from daitss.workflows.steps import Step

from . import fetching
from .links import link_to, may_have_link


def deliver(job: JobContext[DisseminationJournal], draft: Draft | None = None) -> None:
    """A job that resumes at this step has no draft at hand, and fetches the package again."""
    archive, by = job.archive, Agent(job.journal.by, kind="person")
    if draft is None:
        # Earlier tries left copies, which on a full disk would keep it full.
        job.drop_results()
        job.workspace.begin()
        draft = fetching.fetch(job, fetching.archived(job), partial=True)
    name, losses = f"{job.ieid}-{_earlier_dips(draft.package)}", fetching.losses_of(draft)
    outcome = Outcome.WARNING if losses else Outcome.SUCCESS
    note = f"It lacks {counted(len(losses), 'lost file')}." if losses else ""
    event = Event(
        EventType.DISSEMINATION, outcome, f"Delivered as the DIP {name}.", note, agents=(DAITSS, by)
    )
    if job.journal.normalized and not losses:
        job.drop_results("batch-*")
        draft = preserve_files(job, draft, keep=True)
    happened = [*signatures.signing_events(archive, name), event]
    package, folder = draft.adding(happened).package, job.workspace.scratch("dip") / job.ieid
    assemble_dip(package, draft.locate, folder, partial=bool(losses))
    missing = {loss.file or DESCRIPTOR: loss.message for loss in losses}
    if missing:
        list_missing(folder, f"The DIP {name}", missing)
    signatures.sign(archive, folder / DESCRIPTOR, folder / signatures.DIP_SIGNATURE)
    write_index(package, archive.settings.archive.name, missing, folder / DIP_INDEX)
    list_checksums(package, folder)
    job.check_lease()
    journal = replace(job.journal, missing=tuple(map(escape_name, missing)))
    if journal.deliver is Delivery.FOLDER:
        # The command that collects it gives back the dates, modes and links.
        disk.remove(job.workspace.handover)
        folder.rename(job.workspace.handover)
        lines = [("Delivered", "as a folder, to the command that asked for it")]
    else:
        tar = archive.home.outgoing / package.agreement.account / f"{name}.tar"
        as_sent = AsSent.of_package(package)
        digest = _to_outgoing(job, folder, tar, as_sent)
        journal = replace(journal, dip=str(tar.relative_to(archive.home.root)), sha256=digest)
        lines = [("Place", journal.dip), ("SHA-256", digest)]
        lines += [("Left out", f"{each.file}: {each.message}") for each in as_sent.left_out]
    # The DIP is in place before it is recorded. A try that dies here is repeated, under the same name.
    with job.advancing(Step.CLOSE, journal) as session:
        events.add(session, job.ieid, happened)
        _report(job, session, package, event, lines, journal.dip)
        _announce(job, session, name, journal)


def _announce(
    job: JobContext[DisseminationJournal], session: Session, name: str, done: DisseminationJournal
) -> None:
    """The address is the API's, which asks for a token. The mailed link would be the DIP itself."""
    site = shared_state.get(session, "web address")
    download = f"{site}/api/v1/packages/{job.ieid}/downloads/{name}.tar" if site and done.dip else None
    tar = {"path": done.dip or None, "sha256": done.sha256 or None, "download": download}
    facts = {"request": str(job.record.id), "dip": name, "missing_files": len(done.missing)}
    webhooks.enqueue(session, webhooks.Topic.DIP_READY, job.ieid, **facts, **tar)


def _report(
    job: JobContext[DisseminationJournal],
    session: Session,
    package: Package,
    event: Event,
    lines: list[tuple[str, str]],
    dip: str,
) -> None:
    """Whoever holds the link has the DIP, so it is only mailed, and never to one who lacks that right."""
    archive, account, mail_id = job.archive, package.agreement.account, job.workspace.folder.name
    report = dissemination_report(package, archive.settings.archive.name, [event], lines)
    name = f"{job.ieid}-{_earlier_dips(package) - 1}.dissemination"
    xml = write_report(job, session, report, archive.home.outgoing / account / name)
    if job.journal.order:
        return
    everyone = recipients_of(job, session, account) or outbox.operators(archive, session)
    link = link_to(archive, session, job.ieid, dip) if dip else []
    closed = bool(embargoes.running_on(session, job.ieid))
    barred = [each for each in everyone if link and not may_have_link(session, each, account, closed)]
    if barred:
        outbox.enqueue(archive, session, f"{mail_id}.plain", report, barred, [xml])
    if (entitled := [each for each in everyone if each not in barred]) or not barred:
        report = dissemination_report(package, archive.settings.archive.name, [event], [*lines, *link])
        outbox.enqueue(archive, session, mail_id, report, entitled, [xml])


def _earlier_dips(package: Package) -> int:
    return sum(event.type == EventType.DISSEMINATION and not event.stated_in for event in package.events)


def _to_outgoing(job: JobContext[DisseminationJournal], folder: Path, tar: Path, as_sent: AsSent) -> str:
    """Returns the tar's SHA-256."""
    for unfinished in tar.parent.glob(f".{tar.name}.*"):
        unfinished.unlink(missing_ok=True)
    with disk.replacing(tar) as draft:
        digest = write_tar(folder, draft, as_sent)
        signatures.sign(job.archive, draft, tar.with_name(f"{tar.name}.asc"))
        job.check_lease()
    with disk.replacing(tar.with_name(f"{tar.name}.sha256")) as draft:
        draft.write_text(f"{digest}  {tar.name}\n")
        disk.sync(draft)
    disk.sync(tar.parent)
    return digest
