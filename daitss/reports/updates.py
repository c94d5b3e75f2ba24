"""The reports on a later version of a package: an update, or the erasure of some files."""

from dataclasses import replace

from daitss.model import Package, Withdrawal
from daitss.model.history import Change, history

from .packages import ingest_report, notice
from .report import Report, Section, Table, one_line
from .wording import counted, time_in_words

_ROWS = 50


def update_report(package: Package, sent: str, unchanged: bool, archive_name: str) -> Report:
    """It is the report of the whole package, after what the update changed. `sent` is its name, if any."""
    whole, called = ingest_report(package, archive_name), f"{package.name} ({package.ieid})"
    if unchanged:
        lead = f"{sent or 'The update'} differs in nothing from {called}, so no new version was made."
        opening = [Section(paragraphs=[lead])]
    else:
        lead = (
            f"{sent + ' is archived as' if sent else 'The update is stored as'} version {package.version} of "
            f"{called}. Earlier versions can still be read."
        )
        change = history(package.version, package.files, package.events)[-1]
        opening = [Section(paragraphs=[lead], facts=[("Description", change.note)] if change.note else ())]
        opening += _files_changed(change)
    outcome = "Unchanged" if unchanged else "Updated"
    if any(section.attention for section in whole.sections):
        outcome += ", with warnings"
    return replace(whole, subject=one_line(f"{outcome}: {called}"), sections=[*opening, *whole.sections[1:]])


def _files_changed(change: Change) -> list[Section]:
    kinds = {"added": change.added, "replaced": change.replaced, "removed": change.removed}
    rows = [(path, kind) for kind, paths in kinds.items() for path in paths]
    table = Table(("File", "Change"), rows[:_ROWS])
    return [Section("What changed", table=table, left_out=len(rows[_ROWS:]))] if rows else []


def erasure_report(package: Package, paths: list[str], erasure: Withdrawal) -> Report:
    paragraphs = [
        f"{counted(len(paths), 'file')} of {package.name} ({package.ieid}), and whatever the archive made "
        "from them, are deleted from every version in every store. The archive keeps a record of each "
        "file's name, size and checksum. The rest of the package is as it was.",
        f"{erasure.requested_by} asked for it, and {erasure.approved_by} approved. It was carried out at "
        f"{time_in_words(erasure.time)}. The reason was: {erasure.note}",
    ]
    subject = f"Files erased: {package.name} ({package.ieid})"
    return notice(subject, paragraphs, (("File",), [(path,) for path in paths]))
