"""What is known of viruses in one package."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from daitss.model import EventType, Outcome

from .holdings import PackageView


@dataclass(frozen=True)
class ScanResult:
    time: datetime | None
    """Of the archive's last scan. None if there has been none, or if some version came without one."""
    infected: Collection[str]
    unscanned: Collection[str]
    """The paths of the files that the scanner could not see into."""


def scan_result(view: PackageView) -> ScanResult:
    """A scan that only the depositor's own records tell of does not count."""
    infected = {each.file for each in view.warnings if each.code == "virus-found" and each.file}
    unscanned = {each.file for each in view.warnings if each.code == "not-scanned"}
    times = [
        each.time
        for each in view.events
        if each.type == EventType.VIRUS_CHECK and not each.stated_in
        if each.outcome is Outcome.SUCCESS or unscanned or infected
    ]
    time = None if None in unscanned else max(times, default=None)
    return ScanResult(time, infected, {path for path in unscanned if path})
