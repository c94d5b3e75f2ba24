"""Ties an earlier system's objects, events and derivations to the files that came."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from daitss.model import Event, printable
from daitss.model.inheritance import Derivation
from daitss.sip.files.checksums import checksum_claim
from daitss.sip.files.inventory import Inventory
from daitss.sip.files.path_matching import as_path, is_remote

from .records import OldEvent, OldFile, OldObject, Records, Section

_KINDS = {"normali": "normalized", "migrat": "migrated", "conver": "migrated", "locali": "localized"}
_MADE = re.compile("outcome|output|result|target")
_MOST_NAMED = 5
_MOST_SOURCES = 100


class Lineage:
    """A file that did not come is known by some name too, so that what is said of it is said of no other."""

    def __init__(
        self,
        records: Records,
        inventory: Inventory,
        file_of: Callable[[OldObject, Inventory], str | None],
        names_for: Callable[[str], Iterable[str]],
    ) -> None:
        self.records, self._inventory = records, inventory
        self.missing: dict[str, None] = {}
        """What the record lists as held, and did not come."""
        self.named = {name: path for path in inventory.described for name in names_for(path)}
        """The path for each identifier."""
        self.listed = [(file, self._place(file)) for file in records.files]
        self._in_section: dict[Section, list[str]] = defaultdict(list)
        for file, path in self.listed:
            self.named |= dict.fromkeys(filter(None, (file.id, file.owner_id)), path)
            for section in file.sections:
                self._in_section[section].append(path)
        self.objects = list(self._place_objects(file_of))
        self.derivations: dict[str, Derivation] = {}
        self._made_by: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self._follow_derivations()

    def came(self, path: str) -> bool:
        return path in self._inventory.described

    def _place(self, file: OldFile) -> str:
        base = posixpath.dirname(file.stated_in)
        if not file.href or file.use == "deleted":
            return f"{file.href or file.owner_id or file.id} (deleted)"
        if found := self._inventory.find(file.href, base) or self._inventory.find(
            file.href.lstrip("/"), base
        ):
            return found
        # What is only an address is not here either, and may lead into the system that is to be turned off.
        path = file.href if is_remote(file.href) else as_path(file.href, base)
        self.missing[path] = None
        return path

    def _place_objects(
        self, file_of: Callable[[OldObject, Inventory], str | None]
    ) -> Iterator[tuple[OldObject, str]]:
        for each in (each for each in self.records.objects if each.kind == "file"):
            around = (self._in_section.get(section, ()) for section in each.sections)
            path = next((paths[0] for paths in around if len(paths) == 1), None)
            if not path and (path := file_of(each, self._inventory)) and not self.came(path):
                self.missing[path] = None
            if path := path or next(filter(None, map(self.named.get, each.identifiers)), None):
                self.named |= dict.fromkeys(each.identifiers, path)
                yield each, path

    def _follow_derivations(self) -> None:
        for event, old in self.records.events():
            kind = next((kind for word, kind in _KINDS.items() if word in event.type.lower()), "")
            if kind and "fail" not in event.outcome.lower():
                sources, products = self._linked(old)
                by_stem = stems_of(sources)
                for product in products:
                    self.derive(product, kind, by_stem.get(stem(product), sources))
        related = defaultdict(list)
        for relation in self.records.relations:
            source, made = self.named.get(relation.source), self.named.get(relation.product)
            if source and made and source != made:
                related[made].append(source)
                if relation.event:
                    self._made_by[relation.event].append((source, made))
        for made, sources in related.items():
            self.derive(made, "", sources)

    def derive(self, path: str, kind: str, sources: Sequence[str | None] = ()) -> None:
        """What is given here goes before what was found earlier, and a blank changes nothing.

        Very many sources count as unknown, so that any embargo in the package still closes it.
        """
        given = dict.fromkeys(sources) if len(sources) <= _MOST_SOURCES else {}
        if self.came(path) and list(given) != [path]:
            known = self.derivations.get(path, Derivation("derivative"))
            came = tuple(each for each in given if each and each != path and self.came(each))
            self.derivations[path] = Derivation(kind or known.kind, came or known.sources)

    def sources_of(self, path: str) -> tuple[str, ...]:
        return self.derivations[path].sources if path in self.derivations else ()

    def _linked(self, event: OldEvent) -> tuple[list[str], list[str]]:
        """The files that it acted on, and those that it made."""
        found = [(path, _MADE.search(role)) for name, role in event.links if (path := self.named.get(name))]
        return [path for path, made in found if not made], [path for path, made in found if made]

    def events(self) -> Iterator[Event]:
        """With the paths of their files in place of ids."""
        names = {path: each.name for each, path in self.objects if each.name and not self.came(path)}
        for event, old in self.records.events():
            files, outputs = self._linked(old)
            if not old.links:  # Archivematica says what an event is about only by where it stands.
                files = next(filter(None, map(self._in_section.get, old.sections)), [])
            if made := self._made_by.get(old.identifier):
                outputs = [*outputs, *(product for _, product in made)]
                files = [path for path in (*files, *(source for source, _ in made)) if path not in outputs]
            absent = dict.fromkeys(
                names.get(path, path) for path in (*files, *outputs) if not self.came(path)
            )
            yield replace(
                event,
                files=tuple(dict.fromkeys(filter(self.came, files))),
                outputs=tuple(dict.fromkeys(filter(self.came, outputs))),
                note=with_absent(event.note, list(absent)),
            )

    def claim_checksums(self) -> None:
        """A file's current object binds. One that a reingest superseded tells of bytes that are gone."""
        current = {path: each for each, path in self.objects if each.checksums and not each.superseded}
        for path, each in current.items():
            if file := self._inventory.described.get(path):
                stated = filter(
                    None, (checksum_claim(*checksum, each.stated_in) for checksum in each.checksums)
                )
                others = (
                    claim for claim in file.claims if claim.binding or claim.stated_in != each.stated_in
                )
                self._inventory.described[path] = replace(
                    file, claims=tuple(dict.fromkeys((*others, *stated)))
                )


def with_absent(note: str, names: Sequence[str]) -> str:
    """An event's note, saying which of its files the package no longer has."""
    if not names:
        return note
    more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    return printable(
        f"{note} It concerns {', '.join(names[:_MOST_NAMED])}{more}, not in the package."
    ).lstrip()


def stem(path: str) -> str:
    """Its path within its representation, without the suffix that a conversion changes."""
    return posixpath.splitext(path.partition("/data/")[2] or path)[0]


def stems_of(paths: Iterable[str]) -> dict[str, list[str]]:
    """By their stems, and by their whole names for a converter that adds a suffix."""
    found = defaultdict(list)
    for path in paths:
        for key in {stem(path), stem(f"{path}.x")}:
            found[key].append(path)
    return dict(found)
