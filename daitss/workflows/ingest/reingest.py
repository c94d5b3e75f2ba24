"""Takes a stored package through ingest again, for a DIP or a refresh."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from daitss.jobs.job_context import JobContext
from daitss.model import EventType, FileRecord, Origin, Package, Problem, Status
from daitss.model.submission import Claim, SubmittedFile
from daitss.workflows.dissemination import fetching
from daitss.workflows.journals import WorkflowJournal

from .draft import Draft
from .examination import examine_files
from .ingest import ingestion_event
from .preservation import NO_TRANSFORM, preserve_files

# Warnings that each ingest finds afresh. The others tell of the submission, and stay.
_FOUND_AFRESH = (
    "not-scanned",
    "virus-found",
    "format-invalid",
    "format-unchecked",
    "conformance-failed",
    "conformance-unchecked",
    "unresolved-reference",
    "preservation-failed",
    NO_TRANSFORM,
)
_EXAMINING = (
    EventType.DIGEST_CALCULATION,
    EventType.FIXITY_CHECK,
    EventType.VIRUS_CHECK,
    EventType.FORMAT_IDENTIFICATION,
    EventType.VALIDATION,
)


def reingest(job: JobContext[WorkflowJournal], stored: Draft) -> tuple[Draft, bool]:
    """A stored package under today's plugins, signatures and plans, and whether that changed anything.

    It is never rejected: even a virus is only a warning.
    """
    package = stored.package
    policy = job.archive.policy_of(package.agreement.account)
    draft = stored.changed(warnings=tuple(_lasting_warnings(package)))
    draft = examine_files(job, draft, _originals(stored), policy)
    fetching.require_intact(job, draft)
    draft = replace(draft, errors=()).adding(warnings=(*draft.errors, *_viruses_not_cleared(package, draft)))
    revised = preserve_files(job, draft, keep=policy.normalized == "keep")
    changed = (
        not _are_alike(revised.package.files, package.files)
        or _gist(revised.package.warnings) != _gist(package.warnings)
        or any(event.type not in _EXAMINING for event in revised.package.events[len(package.events) :])
    )
    return (revised.adding([ingestion_event(job.archive, "Re-ingest")]) if changed else revised), changed


def _gist(warnings: Sequence[Problem]) -> set[Problem]:
    """That files are still not scanned is worth no new version, however the reason is worded."""
    return {replace(each, message="") if each.code == "not-scanned" else each for each in warnings}


def _are_alike(files: Sequence[FileRecord], others: Sequence[FileRecord]) -> bool:
    pairs = zip(files, others, strict=True)
    return len(files) == len(others) and all(a == b or _essentials(a) == _essentials(b) for a, b in pairs)


def _essentials(file: FileRecord) -> FileRecord:
    """Releases before 0.6.0 recorded no signature. One that only repeats the PUID is worth no new version."""
    verdict = file.verdict
    repeats = verdict.signature_puid and verdict.signature_puid == verdict.format.puid
    return replace(file, verdict=replace(verdict, signature_puid=None)) if repeats else file


def _lasting_warnings(package: Package) -> Iterator[Problem]:
    """An unresolved reference that is about no file of the package was in the sender's descriptor."""
    paths = {name for file in package.stored_files for name in (file.path, file.location)}
    for each in package.warnings:
        if each.code not in _FOUND_AFRESH or (each.code == "unresolved-reference" and each.file not in paths):
            yield each


def _originals(stored: Draft) -> Iterator[tuple[str, SubmittedFile]]:
    """As if they had just been sent, with the AIP descriptor for their manifest.

    A derivative is among them if it makes a claim, which today's authority is to judge as it does any other.
    """
    for file in stored.package.stored_files:
        if file.origin is Origin.DEPOSITOR or file.verdict.conformance:
            # The archive's own checksum must not vouch for an empty file that its sender's did not.
            doubted = not file.size and file.verdict.status is Status.MALFORMED
            claims = (Claim(*(("size", "0") if doubted else ("sha256", file.sha256)), "the AIP descriptor"),)
            location = stored.locate(file)
            yield file.id, SubmittedFile(file.path, location, file.size, file.role, claims, file.stated_mime)


def _viruses_not_cleared(before: Package, draft: Draft) -> list[Problem]:
    """Only a scan that counts can take back an earlier find. A new find replaces it."""
    skipped = {each.file for each in draft.package.warnings if each.code == "not-scanned"}
    found = {each.file for each in draft.errors}
    return [
        each
        for each in before.warnings
        if each.code == "virus-found" and each.file not in found and skipped & {None, each.file}
    ]
