"""The reports on a package, and plain notices."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from daitss.model import Event, FileRecord, IngestLevel, Origin, Package, PreservationLevel, Problem
from daitss.model.arks import own_ark
from daitss.model.fields import labelled

from . import xml
from .attention import needing_attention, problem_sections
from .conversions import conversions_section
from .report import Report, Section, Table, one_line
from .wording import counted, size_in_words, status_in_words, time_in_words

__all__ = [
    "Report",
    "Table",
    "contents",
    "dissemination_report",
    "ingest_report",
    "notice",
    "rejection_report",
    "withdrawal_report",
]

# Text and HTML are read in an e-mail, so they show only this much of a long list.
_ROWS = 25
_ERRORS_OF_A_KIND = 100
_NOTICE_ROWS = 200
_LEVELS = {
    IngestLevel.INTACT: "every file arrived intact",
    IngestLevel.IDENTIFIED: "every file's format is identified",
    IngestLevel.UNRESTRICTED: "every file is identified and unrestricted",
    IngestLevel.CHARACTERISED: "every file is identified, unrestricted and characterised",
    IngestLevel.VALID: "every file is valid or well-formed",
}


def ingest_report(package: Package, archive_name: str) -> Report:
    attention = needing_attention(package)
    outcome = "Archived with warnings" if attention else "Archived"
    lead = f"{package.name} is archived as {package.ieid}. Quote that identifier in any request."
    return Report(
        _subject(outcome, package.name, package.ieid),
        [Section(paragraphs=[lead]), *attention, *contents(package)],
        lambda path: xml.write_ingest(path, package),
        _footer(archive_name),
    )


def dissemination_report(
    package: Package, archive_name: str, requests: Sequence[Event], delivery: Sequence[tuple[str, str]]
) -> Report:
    """`delivery` is labelled lines, such as the DIP's place and checksum."""
    lost = sum(each.code == "file-lost" for each in package.warnings)
    state = f"is ready, but lacks {counted(lost, 'lost file')}, named below" if lost else "is ready"
    lead = (
        f"The DIP of {package.name} {state}. Your {'other ' if lost else ''}files are under sip-files/, "
        "exactly as they came, and any that the archive made are under aip-files/. "
        "Open index.html to see them side by side."
    )
    rows = [(time_in_words(request.time), xml.requesters(request), request.note) for request in requests]
    return Report(
        _subject("Disseminated with files missing" if lost else "Disseminated", package.name, package.ieid),
        [
            Section(paragraphs=[lead], facts=delivery),
            *needing_attention(package),
            *([_listing("Requests", ("Time", "By", "Note"), rows[-_ROWS:], len(rows))] if rows else []),
            *contents(package),
        ],
        lambda path: xml.write_dissemination(path, package, requests, delivery),
        _footer(archive_name),
    )


def withdrawal_report(tombstone: Package, archive_name: str) -> Report:
    withdrawal = tombstone.withdrawal
    if withdrawal is None:
        raise ValueError(f"{tombstone.ieid} has not been withdrawn")
    lead = (
        f"{tombstone.name} is withdrawn, and every stored copy of its files is deleted. "
        "The archive keeps only its identifier, description and history."
    )
    facts = [
        ("Withdrawn", time_in_words(withdrawal.time)),
        ("Requested by", withdrawal.requested_by),
        ("Approved by", withdrawal.approved_by),
        ("Reason", withdrawal.note),
    ]
    return Report(
        _subject("Withdrawn", tombstone.name, tombstone.ieid),
        [Section(paragraphs=[lead], facts=facts), Section("Package", facts=_identity(tombstone))],
        lambda path: xml.write_withdrawal(path, tombstone, withdrawal),
        archive_name,
    )


def rejection_report(
    name: str,
    ieid: str,
    account: str,
    errors: Sequence[Problem],
    warnings: Sequence[Problem],
    time: datetime,
    archive_name: str,
    quarantined: bool,
) -> Report:
    faults = "the error" if len(errors) == 1 else f"the {len(errors):,} errors"
    lead = [f"{name} is not archived. Keep your own copy, correct {faults} below, and send it again."]
    if quarantined:
        lead.append("It holds a virus, so the archive's copy is quarantined. Do not open the infected files.")
    facts = [("Name", name), ("IEID", ieid), ("Account", account), ("Rejected", time_in_words(time))]
    return Report(
        _subject("Rejected and quarantined" if quarantined else "Rejected", name, ieid),
        [
            Section(paragraphs=lead),
            *problem_sections(errors, "Error", _ERRORS_OF_A_KIND),
            *(replace(section, attention=False) for section in problem_sections(warnings, "Warning", _ROWS)),
            Section("Package", facts=[fact for fact in facts if fact[1]]),
        ],
        lambda path: xml.write_rejection(path, name, ieid, account, errors, warnings, time, quarantined),
        f"{archive_name}. The XML report lists every error and warning.",
    )


def notice(
    subject: str,
    paragraphs: Sequence[str],
    table: tuple[Sequence[str], Sequence[Sequence[object]]] | None = None,
    most_rows: int = _NOTICE_ROWS,
) -> Report:
    """A plain message. `table` is its headings and its rows."""
    sections = [Section(paragraphs=paragraphs)]
    if table:
        headings, rows = table
        sections.append(_listing("", headings, rows[:most_rows], len(rows)))
    report: Report = Report(
        one_line(subject), sections, lambda path: xml.write_notice(path, subject, report.text)
    )
    return report


def _subject(outcome: str, name: str, ieid: str) -> str:
    return one_line(f"{outcome}: {name} ({ieid})")


def _footer(archive_name: str) -> str:
    return f"{archive_name}. The XML report lists every file, with its checksums, events and findings."


def _listing(heading: str, headings: Sequence[str], shown: Sequence[Sequence[object]], total: int) -> Section:
    return Section(heading, table=Table(headings, shown), left_out=total - len(shown))


def _identity(package: Package) -> list[tuple[str, str]]:
    facts = [
        ("Name", package.name),
        ("IEID", package.ieid),
        ("ARK", own_ark(package.description, package.ieid)),
        *labelled(package.description).items(),
        ("Account", package.agreement.account),
        ("Project", package.agreement.project),
        ("Ingested", time_in_words(package.ingested)),
    ]
    return [fact for fact in facts if fact[1]]


def contents(package: Package) -> Iterator[Section]:
    """What the package holds, and its history."""
    files = package.stored_files
    full = sum(file.preservation_level is PreservationLevel.FULL for file in files)
    deposited = [file for file in files if file.origin is Origin.DEPOSITOR]
    made = [file for file in files if file.origin is Origin.ARCHIVE]
    version = f"{package.version}, of {time_in_words(package.modified)}"
    yield Section(
        "Package",
        facts=[
            *_identity(package),
            *([("Version", version)] if package.version > 1 else []),
            ("Deposited", _amount(deposited)),
            *([("Made by the archive", _amount(made))] if made else []),
            ("Ingest level", f"{package.ingest_level:d} of 4: {_LEVELS[package.ingest_level]}"),
            ("Preservation", f"full for {counted(full, 'file')}, bit level for {len(files) - full:,}"),
        ],
    )
    if len(files) > _ROWS:
        kinds = Counter((_format(file), status_in_words(file.verdict)) for file in files)
        rows = [(*kind, f"{count:,}") for kind, count in kinds.most_common(_ROWS)]
        yield _listing("Formats", ("Format", "Status", "Files"), rows, len(kinds))
    headings = ("File", "Size", "Format", "Status", "Level", "Preservation")
    yield _listing("Files", headings, [_file_row(file) for file in files[:_ROWS]], len(files))
    yield from conversions_section(package)
    # Events of single files, and those that other repositories recorded, are left to the XML report.
    events = [event for event in package.events if not event.files and not event.stated_in]
    if events:
        history = [
            (time_in_words(event.time), event.type, event.outcome, event.note or event.detail)
            for event in events[-_ROWS:]
        ]
        yield _listing("Events", ("Time", "Event", "Outcome", "Note"), history, len(events))


def _amount(files: Sequence[FileRecord]) -> str:
    return f"{counted(len(files), 'file')}, {size_in_words(sum(file.size for file in files))}"


def _format(file: FileRecord) -> str:
    found = file.verdict.format
    return f"{found.name} ({found.puid})" if found.puid else found.name


def _file_row(file: FileRecord) -> tuple[object, ...]:
    path = file.path if file.origin is Origin.DEPOSITOR else f"{file.location} ({file.role})"
    verdict = file.verdict
    return (
        path,
        size_in_words(file.size),
        _format(file),
        status_in_words(verdict),
        int(verdict.ingest_level),
        file.preservation_level,
    )
