"""The reports on a later version of a package: an update, or the erasure of some files."""

from collections.abc import Sequence
from dataclasses import replace

from daitss.model import Package, Problem, Withdrawal
from daitss.model.history import Change, history

from .attention import needing_attention
from .packages import contents, ingest_report, notice
from .report import Report, Section, Table, one_line
from .wording import counted, time_in_words

_ROWS = 50


def update_report(
    package: Package, sent: str, unchanged: bool, warnings: Sequence[Problem], archive_name: str
) -> Report:
    """`sent` is the update's name, if any, and `warnings` are its own. The XML has the whole package."""
    whole, called = ingest_report(package, archive_name), f"{package.name} ({package.ieid})"
    if unchanged:
        lead = f"{sent or 'The update'} differs in nothing from {called}, so no new version was made."
        return replace(whole, subject=one_line(f"Unchanged: {called}"), sections=[Section(paragraphs=[lead])])
    change = history(package.version, package.files, package.events)[-1]
    paths = {*change.added, *change.replaced}
    new = tuple(file for file in package.stored_files if file.path in paths)
    ids = {file.id for file in new}
    events = tuple(each for each in package.events if not ids.isdisjoint(each.files))
    attention = needing_attention(replace(package, files=new, events=events, warnings=tuple(warnings)))
    lead = (
        f"{sent + ' is archived as' if sent else 'The update is stored as'} version {package.version} of "
        f"{called}. Earlier versions can still be read."
    )
    opening = Section(paragraphs=[lead], facts=[("Description", change.note)] if change.note else ())
    return replace(
        whole,
        subject=one_line(f"Updated{' with warnings' if attention else ''}: {called}"),
        sections=[opening, *_files_changed(change), *attention, *contents(package)],
    )


def _files_changed(change: Change) -> list[Section]:
    kinds = {"added": change.added, "replaced": change.replaced, "removed": change.removed}
    rows = [(path, kind) for kind, paths in kinds.items() for path in paths]
    table = Table(("File", "Change"), rows[:_ROWS])
    return [Section("What changed", table=table, left_out=len(rows[_ROWS:]))] if rows else []


def erasure_report(package: Package, paths: list[str], erasure: Withdrawal, rejects: Sequence[str]) -> Report:
    """`rejects` are the IEIDs of the package's rejected updates that are still kept."""
    paragraphs = [
        f"{counted(len(paths), 'file')} of {package.name} ({package.ieid}), and whatever the archive made "
        "from them, are deleted from every version in every store. The archive keeps a record of each "
        "file's name, size and checksum. The rest of the package is as it was.",
        f"{erasure.requested_by} asked for it, and {erasure.approved_by} approved. It was carried out at "
        f"{time_in_words(erasure.time)}. The reason was: {erasure.note}",
    ]
    if rejects:
        paragraphs.append(
            f"Rejected updates of this package are kept as they were sent, and may hold the files too: "
            f"{', '.join(rejects)}. An operator should look at them, and discard any that do."
        )
    subject = f"Files erased: {package.name} ({package.ieid})"
    return notice(subject, paragraphs, (("File",), [(path,) for path in paths]))
