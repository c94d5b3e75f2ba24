"""Scans a stored package for viruses, with today's signatures."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from daitss.catalog.holdings import events, files
from daitss.catalog.holdings.packages import Holding
from daitss.examine.virus import LARGEST, NO_SCANNER, TOO_LARGE
from daitss.examine.virus_blind_spots import confirmed
from daitss.jobs import outbox
from daitss.jobs.job_context import JobContext
from daitss.model import Event, EventType, FileRecord, Origin, Outcome
from daitss.model.examination import Scan
from daitss.model.provenance import DAITSS
from daitss.reports.packages import notice
from daitss.reports.wording import counted
from daitss.workflows.dissemination import fetching
from daitss.workflows.journals import ReadOnlyJournal, WorkflowJournal
from daitss.workflows.read_only_jobs import fetch_files, recording_outcome, unchecked_on_failure

Scanned = Mapping[Scan, Sequence[FileRecord]]

_BATCH_FILES = 100


def rescan(job: JobContext[ReadOnlyJournal]) -> None:
    """As at ingest, the depositor's files are scanned. A find changes nothing that is stored."""
    with unchecked_on_failure(job):
        scanned = scan_deposited(job, fetching.archived(job))
        found = [
            f"{file.path}: {scan.note}."
            for scan, alike in scanned.items()
            if scan.outcome is Outcome.FAILURE
            for file in alike
        ]
        result = (Outcome.FAILURE, " ".join(found)) if found else _without_find(scanned)
        with recording_outcome(job, *result) as session:
            events.add(session, job.ieid, events_of(scanned))
            if found:
                advice = "It stays archived as it is. Tell the depositor, who may ask for its withdrawal."
                alarm = notice(f"Virus in archived package {job.ieid}", [advice, *found])
                outbox.enqueue(job.archive, session, job.workspace.folder.name, alarm, [])


def scan_deposited(job: JobContext[WorkflowJournal], holding: Holding) -> Scanned:
    """Fetch and scan the depositor's files. Returns them by their results."""
    archive = job.archive
    with archive.transaction() as session:
        stored = (file for file in files.of_package(session, job.ieid) if not file.superseded)
    deposited = [file for file in stored if file.origin is Origin.DEPOSITOR]
    if (scanner := archive.scanner) is None:
        return {Scan(Outcome.NOT_SCANNED, NO_SCANNER): deposited}
    scanner.await_start()
    agent = scanner.signatures().agent  # If it is down, nothing is fetched in vain.
    scanned = defaultdict(list)
    if too_large := [file for file in deposited if file.size > LARGEST]:
        scanned[Scan(*TOO_LARGE, agent)] = too_large
    readable = [file for file in deposited if file.size <= LARGEST]
    folder = fetch_files(job, holding, readable)
    for start in range(0, len(readable), _BATCH_FILES):
        batch, scans = readable[start : start + _BATCH_FILES], []
        paths = [folder / file.location for file in batch]
        for scan in scanner.scan(paths):
            scans.append(scan)
            job.pause_point()
        scans = confirmed(
            scans, paths, scanner, archive.sandbox, archive.settings.validation.seconds, [folder]
        )
        for file, scan in zip(batch, scans, strict=True):
            scanned[scan].append(file)
    return scanned


def _without_find(scanned: Scanned) -> tuple[Outcome, str]:
    if reasons := [scan.note for scan in scanned if scan.outcome is Outcome.NOT_SCANNED]:
        return Outcome.NOT_SCANNED, " ".join(reasons)
    return Outcome.SUCCESS, f"No virus in {counted(sum(map(len, scanned.values())), 'file')}."


def events_of(scanned: Scanned) -> list[Event]:
    return [
        Event(
            EventType.VIRUS_CHECK,
            scan.outcome,
            "Checked again for viruses.",
            scan.note,
            tuple(file.id for file in alike),
            agents=(DAITSS, scan.agent) if scan.agent else (DAITSS,),
        )
        for scan, alike in scanned.items()
    ]
