"""What each version of a package changed and who changed it, as its events tell. Internal."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from .describing import field_named
from .description import Description
from .fields import DESCRIPTION_LABELS
from .package import FileRecord, Origin, Role
from .provenance import Event, EventType

VERSION = "version"
"""The measure that the last event of each later version has. Releases before 0.9.0 wrote none."""

_SUMMARIES = {
    "Ingest": "Deposited.",
    "Re-ingest": "Examined and preserved again.",
    "Update": "Updated.",
    "Checked again for viruses.": "Scanned for viruses.",
}


@dataclass(frozen=True)
class Change:
    """One version, by how it differs from the one before. The lists are of paths."""

    version: int
    time: datetime | None = None
    by: tuple[str, ...] = ()
    """The people. With none, it came by a drop folder or was the archive's own work."""
    summary: str = "What changed was not recorded."
    note: str = ""
    added: tuple[str, ...] = ()
    replaced: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    erased: tuple[str, ...] = ()
    concerning: tuple[str, ...] = ()
    """The files whose description or rights changed."""
    derived: tuple[str, ...] = ()
    """What the archive made, below aip-files/."""

    @property
    def files(self) -> dict[str, tuple[str, ...]]:
        """Those of the lists that are not empty, each by a word for it."""
        names = ("added", "replaced", "removed", "erased", "concerning", "derived")
        return {name: paths for name in names if (paths := getattr(self, name))}


def history(version: int, files: Sequence[FileRecord], events: Sequence[Event]) -> list[Change]:
    """Each version up to this one, the oldest first."""
    own, by_id = [each for each in events if not each.stated_in], {file.id: file for file in files}
    changes, start = {}, 0
    for end, number in _last_events(version, own):
        changes[number], start = _change(number, own[start : end + 1], by_id), end + 1
    return [changes.get(number) or Change(number) for number in range(1, version + 1)]


def _last_events(version: int, events: Sequence[Event]) -> list[tuple[int, int]]:
    """(position, version) of the event that ends each version."""
    marked = [(at, int(each.measures[VERSION])) for at, each in enumerate(events) if VERSION in each.measures]
    limit, first_marked = marked[0] if marked else (len(events), version + 1)
    ends = [at for at, each in enumerate(events[:limit]) if _ended_a_version(each)]
    if len(ends) < first_marked - 1:  # The one scan that a package waited for made a version too.
        scans = (at for at, each in enumerate(events[:limit]) if each.detail == "Checked again for viruses.")
        ends = sorted([*ends, *list(scans)[:1]])
    known = ends if len(ends) == first_marked - 1 else ends[:1]
    return [*((at, number) for number, at in enumerate(known, 1)), *marked]


def _ended_a_version(event: Event) -> bool:
    corrected = event.type == EventType.METADATA_MODIFICATION and event.detail.startswith("Corrected")
    return corrected or event.type == EventType.INGESTION


def _change(number: int, events: Sequence[Event], files: dict[str, FileRecord]) -> Change:
    def paths(ids: Iterator[str], origin: Origin = Origin.DEPOSITOR) -> dict[str, str]:
        """Each with its file's digest."""
        found = (files[id] for id in ids if id in files)
        return {file.path: file.sha256 for file in found if file.origin is origin}

    last, mergers = events[-1], [each for each in events if each.type == EventType.PACKAGE_MERGING]
    put_in = paths(id for each in mergers for id in each.outputs)
    taken_out = paths(id for each in mergers for id in each.files)
    if number == 1:
        examined = (id for each in events if each.type == EventType.DIGEST_CALCULATION for id in each.files)
        put_in = paths(id for id in examined if id in files and files[id].role is Role.CONTENT)
    # Events that made no version, such as a dissemination, stand before the next one's own.
    deciding = [*(each for each in events if number == 1 and each.type == EventType.ACCESSION), last]
    linked = () if last.type == EventType.VIRUS_CHECK else tuple(paths(iter(last.files)))
    is_erasure = last.type == EventType.DELETION
    return Change(
        number,
        last.time,
        tuple(dict.fromkeys(one.name for each in deciding for one in each.agents if one.kind == "person")),
        _SUMMARIES.get(last.detail, last.detail),
        last.note,
        added=tuple(path for path in put_in if path not in taken_out),
        # A file with a localized copy is taken in again even if it is the same.
        replaced=tuple(path for path, digest in put_in.items() if taken_out.get(path, digest) != digest),
        removed=tuple(path for path in taken_out if path not in put_in),
        erased=linked if is_erasure else (),
        concerning=() if is_erasure else linked,
        derived=tuple(paths((id for each in events for id in each.outputs), Origin.ARCHIVE)),
    )


def changes_in_words(old: Description, new: Description) -> str:
    """Each field that differs, with its values before and after."""
    before, after = _values(old), _values(new)
    return "; ".join(
        f"{name}: {_quoted(before[name])} became {_quoted(after[name])}"
        for name in dict.fromkeys([*before, *after])
        if before[name] != after[name]
    )


def _values(description: Description) -> defaultdict[str, list[str]]:
    values = defaultdict(list, {name: [getattr(description, name)] for name in DESCRIPTION_LABELS})
    for label, value in description.fields:
        values[field_named(label) or label].append(value)
    return values


def _quoted(values: list[str]) -> str:
    return ", ".join(map(repr, values or [""]))
