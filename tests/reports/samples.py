"""Packages to report on."""

from datetime import UTC, datetime

from daitss.model import (
    Agreement,
    Description,
    Event,
    EventType,
    FileRecord,
    Finding,
    Format,
    IngestLevel,
    Outcome,
    Package,
    PreservationLevel,
    Role,
    Severity,
    Status,
    Verdict,
)

IEID = "E2A4C6E8G_0Z9Y8X"
TIME = datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC)
TIFF = Format("Tagged Image File Format", "fmt/353")
VALID = Verdict(TIFF, Status.VALID, IngestLevel.VALID)
MALFORMED = Verdict(
    TIFF,
    Status.MALFORMED,
    IngestLevel.IDENTIFIED,
    findings=(
        Finding("tiff-tag-order", Severity.WARNING, "Tags are out of order."),
        Finding("tiff-truncated", Severity.FATAL, "Strip 3 lies beyond the end of the file."),
    ),
)
UNCHECKED = Verdict(
    Format("Unknown"),
    Status.UNCHECKED,
    IngestLevel.INTACT,
    findings=(Finding("no-validator", Severity.UNCHECKED, "No validator knows this format."),),
)


def file(number, verdict=VALID, path=None, role=Role.CONTENT):
    level = PreservationLevel.FULL if verdict.status.sound else PreservationLevel.BIT
    path = path or f"pages/{number:04}.tif"
    return FileRecord(str(number), path, role, 20_480_000, "ab" * 32, "cd" * 16, verdict, level)


def scan(files, outcome=Outcome.SUCCESS, note="", time=TIME, **more):
    ids = tuple(file.id for file in files)
    return Event(EventType.VIRUS_CHECK, outcome, "Scanned with ClamAV", note, ids, time=time, **more)


def package(files=None, scans=None, name="gazette-1921", title="The Harbour Gazette", **more):
    files = tuple([file(1), file(2)] if files is None else files)
    stored = Event(EventType.REPLICATION, Outcome.SUCCESS, note="2 copies written and read back.", time=TIME)
    events = (*([scan(files)] if scans is None else scans), stored)
    described = (Agreement("LIB", "NEWS"), Description(title, volume="3"))
    return Package(
        IEID, f"info:daitss/{IEID}", name, *described, TIME, TIME, files=files, events=events, **more
    )
