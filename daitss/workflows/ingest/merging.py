"""Joins an update to the package that it updates. It reads and writes nothing.

A file that is replaced or removed stays described, as superseded, and its bytes stay in earlier versions.
"""

import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from daitss.model import Description, Event, FileRecord, Link, Origin, Package, Problem, Role
from daitss.model.describing import field_named
from daitss.model.fields import DESCRIPTION_LABELS
from daitss.model.rights import with_statements

from .draft import Draft


@dataclass(frozen=True)
class Merged:
    draft: Draft
    """The next version, but for its number and the events that tell of the update itself."""
    put_in: Sequence[FileRecord]
    taken_out: Sequence[FileRecord]
    """Both without derivatives. A path that is in both was replaced."""

    @property
    def removed(self) -> list[FileRecord]:
        """The content that is taken out with nothing in its place. Packaging comes and goes with updates."""
        replaced = set(map(_key, self.put_in))
        return [file for file in self.taken_out if file.role is Role.CONTENT and _key(file) not in replaced]


def _composed(path: str) -> str:
    return unicodedata.normalize("NFC", path)


def _key(file: FileRecord) -> str:
    return _composed(file.location)


def merge(stored: Draft, update: Draft, remove: Collection[str], complete: bool) -> Merged:
    """`remove` are locations. With `complete`, whatever the update lacks of the depositor's is removed."""
    old, new = stored.package, update.package
    pairs = _counterparts(old, new)
    # A localized copy may lead to another's, so none of those may be dropped unless all else is.
    linked = {file.source for file in new.files if file.role is Role.LOCALIZED}
    same = {id for id, (earlier, later) in pairs.items() if earlier.sha256 == later.sha256}
    sent = [file for file in new.files if file.origin is Origin.DEPOSITOR]
    nothing_new = all(file.id in same for file in sent)
    dropped = {file.id for file in new.files if file.id in same - linked or nothing_new}
    dropped |= {file.id for file in new.files if file.source in dropped}
    resent = {earlier.id: later for earlier, later in pairs.values()}
    out = {
        file.id
        for file in old.stored_files
        if file.origin is Origin.DEPOSITOR
        and (resent[file.id].id not in dropped if file.id in resent else complete or file.location in remove)
    }
    earlier = [_earlier(file, out, resent.get(file.id)) for file in old.files]
    later = [
        _later(file, pairs.get(file.id), old.version + 1) for file in new.files if file.id not in dropped
    ]
    gone = [file for file in old.stored_files if file.id in out or file.source in out]
    files = (*earlier, *later)
    links, folders = _links_and_folders(old, new, files, remove, complete)
    package = replace(
        old,
        description=merged_description(old.description, new.description, complete),
        files=files,
        links=links,
        empty_folders=folders,
        events=(*old.events, *_events_without(new.events, dropped)),
        warnings=_warnings(old, new, gone, [file for file in new.files if file.id in dropped]),
        collections=new.collections or old.collections,
    )
    # The stores have the bytes of the earlier files already, so only the update's are on the disk.
    places = {file.id: update.locate(file) for file in new.files if file.id in update.elsewhere}
    return Merged(
        Draft(package, update.root, places, tuple(_faults(package)), on_disk=frozenset(f.id for f in later)),
        [file for file in later if file.origin is Origin.DEPOSITOR],
        [file for file in gone if file.origin is Origin.DEPOSITOR],
    )


def _counterparts(old: Package, new: Package) -> dict[str, tuple[FileRecord, FileRecord]]:
    """By its id, each file of the update that has an earlier file's path, as (earlier, later).

    A Mac may give a name in another Unicode form. That counts only if nothing is spelt just so.
    """
    waiting = {file.path: file for file in old.stored_files if file.origin is Origin.DEPOSITOR}
    sent = [file for file in new.files if file.origin is Origin.DEPOSITOR]
    pairs = {file.id: (waiting.pop(file.path), file) for file in sent if file.path in waiting}
    in_any_form = {_key(file): file for file in waiting.values()}
    for file in sent:
        if file.id not in pairs and (earlier := in_any_form.pop(_key(file), None)):
            pairs[file.id] = (earlier, file)
    return pairs


def _earlier(file: FileRecord, out: Collection[str], resent: FileRecord | None) -> FileRecord:
    if file.id in out or file.source in out:
        return replace(file, superseded=True)
    return replace(file, description=_description_of(file, resent)) if resent else file


def _later(file: FileRecord, pair: tuple[FileRecord, FileRecord] | None, version: int) -> FileRecord:
    if file.role is Role.GENERATED:  # Every plain deposit's generated descriptor has the same name.
        return replace(file, path=f"version-{version}/{file.path}")
    return replace(file, description=_description_of(*pair)) if pair else file


def _description_of(earlier: FileRecord, later: FileRecord) -> Description | None:
    if earlier.description and later.description:
        return merged_description(earlier.description, later.description, complete=False)
    return earlier.description or later.description


def merged_description(old: Description, new: Description, complete: bool) -> Description:
    """Each field that the update states replaces the old, and with `complete` the others go.

    Identifiers are only ever added, since others cite them. So are rights that restrict or allow an act:
    a depositor who may not lift an embargo must not do so by an update.
    """
    if complete and new.title:
        rights = [each for each in old.rights if each.act]
        fields = (each for each in old.fields if _name(each) == "identifier")
        old = with_statements(
            Description(entity_id=old.entity_id, fields=tuple(fields), identifiers=old.identifiers), rights
        )
    texts = {name: getattr(new, name) or getattr(old, name) for name in DESCRIPTION_LABELS}
    texts["entity_id"] = old.entity_id or new.entity_id
    restated = set(map(_name, new.fields)) - {"identifier", "rights"}
    stated = set(new.fields)
    kept = (each for each in old.fields if _name(each) not in restated or each in stated)
    known = {each.value for each in old.identifiers}
    return Description(
        **texts,
        fields=tuple(dict.fromkeys((*kept, *new.fields))) if new.fields else old.fields,
        identifiers=(*old.identifiers, *(each for each in new.identifiers if each.value not in known)),
        rights=tuple(dict.fromkeys((*old.rights, *new.rights))),
    )


def _name(field: tuple[str, str]) -> str:
    return field_named(field[0]) or field[0].casefold()


def _links_and_folders(
    old: Package, new: Package, files: Sequence[FileRecord], remove: Collection[str], complete: bool
) -> tuple[tuple[Link, ...], tuple[str, ...]]:
    """A file takes the place of a link with its path, and a folder that now holds something is not empty."""

    def stays(path: str) -> bool:
        return not complete and f"{Role.CONTENT.folder}/{path}" not in remove

    paths = {file.path for file in files if file.origin is Origin.DEPOSITOR and not file.superseded}
    links = {link.path: link for link in old.links if stays(link.path) and link.path not in paths}
    links |= {link.path: link for link in new.links}
    empty = dict.fromkeys((*filter(stays, old.empty_folders), *new.empty_folders))
    used = paths | _folders_above((*paths, *links, *empty))
    return tuple(links.values()), tuple(each for each in empty if each not in used and each not in links)


def _folders_above(paths: Iterable[str]) -> set[str]:
    folders = set()
    for path in paths:
        while (path := path.rpartition("/")[0]) and path not in folders:
            folders.add(path)
    return folders


def _events_without(events: Iterable[Event], dropped: Collection[str]) -> Iterator[Event]:
    for event in events:
        files = tuple(id for id in event.files if id not in dropped)
        outputs = tuple(id for id in event.outputs if id not in dropped)
        if files or outputs or not (event.files or event.outputs):
            yield replace(event, files=files, outputs=outputs)


def _warnings(
    old: Package, new: Package, gone: Iterable[FileRecord], dropped: Iterable[FileRecord]
) -> tuple[Problem, ...]:
    """A warning about a file goes with that file."""

    def without(warnings: Iterable[Problem], files: Iterable[FileRecord]) -> Iterator[Problem]:
        names = {name for file in files for name in (file.path, file.location)}
        return (each for each in warnings if each.file not in names)

    return tuple(dict.fromkeys((*without(old.warnings, gone), *without(new.warnings, dropped))))


def _faults(package: Package) -> Iterator[Problem]:
    sent = [file for file in package.stored_files if file.origin is Origin.DEPOSITOR]
    # A harvest or a replacement would otherwise quietly undo what two people decided.
    erased = {
        file.sha256: file.erased for file in package.files if file.erased and file.size and not file.source
    }
    for file in (file for file in sent if file.sha256 in erased):
        message = (
            f"These very bytes were erased from the package on {erased[file.sha256].time:%Y-%m-%d}. "
            "Send the update without the file. If it is rightly wanted again, deposit it as a new package."
        )
        yield Problem("file-erased", message, file.path)
    names = [*(file.path for file in sent), *(link.path for link in package.links)]
    clashes = _folders_above(names).intersection(names)
    clashes |= {link.path for link in package.links}.intersection(file.path for file in sent)
    for path in sorted(clashes):
        message = "It would be both a file and a folder or link. Remove the earlier one with --remove."
        yield Problem("update-impossible", message, path)
    had_content = any(file.role is Role.CONTENT for file in package.files)
    if had_content and not any(file.role is Role.CONTENT for file in sent):
        message = "No content would be left in the package. To be rid of all of it, ask for its withdrawal."
        yield Problem("no-content", message)
