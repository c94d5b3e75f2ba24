"""Joins an update to the package that it updates. It reads and writes nothing.

A file that is replaced or removed stays described, as superseded, and its bytes stay in earlier versions.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from daitss.model import (
    Description,
    Event,
    FileRecord,
    Link,
    Origin,
    Package,
    Problem,
    RightsStatement,
    Role,
    printable,
)
from daitss.model.describing import field_named
from daitss.model.fields import DESCRIPTION_LABELS
from daitss.model.rights import folder_of, is_embargo, with_statements
from daitss.sip.journals.linking import is_text

from .draft import Draft

NOTHING_LEFT = "No content would be left in the package. To be rid of all of it, ask for its withdrawal."
# These would be untrue of the package once it has been updated.
_OF_THE_LAST_DEPOSIT = ("replaces-nothing", "duplicate", "article-missing")


@dataclass(frozen=True)
class Merged:
    draft: Draft
    """The next version, but for its number and the events that tell of the update itself."""
    put_in: Sequence[FileRecord]
    taken_out: Sequence[FileRecord]
    """Both without derivatives."""
    replaced: Collection[str]
    """The ids of the earlier files that the update has counterparts of."""

    @property
    def removed(self) -> list[FileRecord]:
        """The content that is taken out with nothing in its place. Packaging comes and goes with updates."""
        return [file for file in self.taken_out if file.role is Role.CONTENT and file.id not in self.replaced]

    @property
    def doubts(self) -> list[Problem]:
        """Of added files that were more likely meant to replace one, as a bag's `data/a.tif` does `a.tif`."""
        new = {file.id for file in self.put_in}
        stored = (file for file in self.draft.package.stored_files if file.role is Role.CONTENT)
        staying = {file.path for file in stored if file.id not in new}
        in_bag = {path.removeprefix("data/"): path for path in staying}
        replaced, found = {file.path for file in self.taken_out}, []
        for file in (file for file in self.put_in if file.role is Role.CONTENT and file.path not in replaced):
            shorter = file.path.partition("/")[2]
            if meant := (shorter if shorter in staying else in_bag.get(file.path)):
                message = (
                    f"It was added, and {meant} stays as it was. If it was to replace that, send it again "
                    "under that path, and remove this one."
                )
                found.append(Problem("not-replaced", message, file.path))
        return found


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
    # What an earlier repository derived from a file that is dropped was derived from the one that stays.
    staying = {id: earlier.id for id, (earlier, _) in pairs.items() if id in dropped}
    later = [
        replace(
            file,
            derived_from=staying.get(file.derived_from, file.derived_from),
            possible_sources=tuple(staying.get(id, id) for id in file.possible_sources),
        )
        for file in later
    ]
    later = list(_with_inherited_rights(later, old.files))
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
        resent.keys(),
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
    if any(is_text(file.description) for file in old.stored_files):
        pairs |= _in_an_article(list(in_any_form.values()), [file for file in sent if file.id not in pairs])
    return pairs


def _in_an_article(
    earlier: Sequence[FileRecord], later: Sequence[FileRecord]
) -> Iterator[tuple[str, tuple[FileRecord, FileRecord]]]:
    """Each delivery may have other folders, and another name for the text."""

    def by_name(files: Iterable[FileRecord]) -> dict[str, FileRecord]:
        named = defaultdict(list)
        for file in files:
            named["/" if is_text(file.description) else _key(file).rpartition("/")[2]].append(file)
        return {name: namesakes[0] for name, namesakes in named.items() if len(namesakes) == 1}

    waiting = by_name(earlier)
    return ((file.id, (waiting[name], file)) for name, file in by_name(later).items() if name in waiting)


def _earlier(file: FileRecord, out: Collection[str], resent: FileRecord | None) -> FileRecord:
    if file.id in out or file.source in out:
        return replace(file, superseded=True)
    return replace(file, description=_description_of(file, resent)) if resent else file


def _later(file: FileRecord, pair: tuple[FileRecord, FileRecord] | None, version: int) -> FileRecord:
    if file.role is Role.GENERATED:  # Every plain deposit's generated descriptor has the same name.
        return replace(file, path=f"version-{version}/{file.path}")
    return replace(file, description=_description_of(*pair)) if pair else file


def _with_inherited_rights(later: Iterable[FileRecord], old: Iterable[FileRecord]) -> Iterator[FileRecord]:
    """A new file gets its folders' statements, and any embargo that its path or its bytes have had.

    Otherwise a depositor could open what is closed, by moving it or by taking it out and putting it back.
    """
    by_key: defaultdict[str, dict[RightsStatement, None]] = defaultdict(dict)
    for file in old:
        for each in file.description.rights if file.description else ():
            own = (_key(file), file.sha256 if file.size else "") if is_embargo(each) else ()
            for key in filter(None, (*own, _composed(folder_of(each)))):
                by_key[key][each] = None
    for file in later:
        folders = (f"{each}/" for each in _folders_above([_composed(printable(file.path))]))
        is_theirs = by_key and file.origin is Origin.DEPOSITOR
        keys = (_key(file), file.sha256, *sorted(folders)) if is_theirs else ()
        inherited = [each for key in keys for each in by_key.get(key, ())]
        described = with_statements(file.description or Description(), inherited) if inherited else None
        yield replace(file, description=described) if described else file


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

    lasting = (each for each in without(old.warnings, gone) if each.code not in _OF_THE_LAST_DEPOSIT)
    return tuple(dict.fromkeys((*lasting, *without(new.warnings, dropped))))


def _faults(package: Package) -> Iterator[Problem]:
    sent = [file for file in package.stored_files if file.origin is Origin.DEPOSITOR]
    # A harvest or a replacement would otherwise quietly undo what two people decided.
    erased = {
        file.sha256: file.erased for file in package.files if file.erased and file.size and not file.source
    }
    for file in (file for file in sent if file.sha256 in erased):
        message = (
            f"These very bytes were erased from the package on {erased[file.sha256].time:%Y-%m-%d}. "
            "Send the update without the file, and ask an operator to discard this reject, which holds it."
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
        yield Problem("no-content", NOTHING_LEFT)
