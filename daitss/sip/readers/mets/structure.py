"""The order in which a METS file's structMap puts its files, for turning the pages of what was deposited."""

import posixpath
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from daitss.sip.files.path_matching import PathMatcher, decoded
from daitss.sip.parsing.namespaces import METS, METS_2
from daitss.sip.parsing.xml import Element, tidy, walk
from daitss.sip.problems import Unreadable

from .files import location_of

NAMESPACES = (METS, METS_2)
_LONGEST_LABEL = 200


class Place(NamedTuple):
    """Where a file stands in the structure."""

    path: str
    division: int
    """Files of one division, such as a page's master, its smaller image and its OCR, have the same number."""
    group: str
    """Tells its fileGrp from the others."""
    label: str


@dataclass
class _Division:
    order: int | None = None
    label: str = ""
    pointers: list[str] = field(default_factory=list)
    inner: list["_Division"] = field(default_factory=list)

    def in_order(self) -> Iterator["_Division"]:
        """ORDER outranks the order of writing, if every one of the siblings has it."""
        waiting = [self]
        while waiting:
            yield (division := waiting.pop())
            inner = division.inner
            if all(each.order is not None for each in inner):
                inner = sorted(inner, key=lambda each: each.order or 0)
            waiting += reversed(inner)


@dataclass
class _Structure:
    hrefs: dict[str, list[str]] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    maps: list[tuple[str, _Division]] = field(default_factory=list)
    open: list[_Division] = field(default_factory=list)
    group_number: int = 0

    def start(self, name: str, element: Element) -> None:
        if name == "structMap":
            self.open = [_Division()]
            self.maps.append((element.get("TYPE", "").lower(), self.open[0]))
        elif name == "div" and self.open:
            division = _Division(label=tidy(element.get("LABEL") or element.get("ORDERLABEL") or ""))
            with suppress(ValueError):
                division.order = int(element.get("ORDER", ""))
            self.open[-1].inner.append(division)
            self.open.append(division)
        elif name in ("fptr", "area") and self.open and (pointed := element.get("FILEID", "").strip()):
            self.open[-1].pointers.append(pointed)
        elif name == "fileGrp":
            self.group_number += 1

    def end(self, name: str, element: Element) -> None:
        if name == "div" and self.open:
            self.open.pop()
        elif name == "file":
            id = element.get("ID", "").strip()
            self.hrefs[id] = [location_of(each) for each in element.iterchildren("{*}FLocat")]
            self.groups[id] = f"{self.group_number} {element.get('USE', '')}"

    def divisions(self) -> list[_Division]:
        """Those of the physical map, which has the pages. Failing that, of the map that names most files."""
        candidates = []
        for kind, top in self.maps:
            divisions = list(top.in_order())
            if named := {id for each in divisions for id in each.pointers if id in self.hrefs}:
                candidates.append((kind == "physical", len(named), divisions))
        return max(candidates, key=lambda each: each[:2])[2] if candidates else []


def _read(location: Path, path: str) -> _Structure:
    structure, embedding = _Structure(), 0
    for event, element in walk(location, path, [f"{{{namespace}}}*" for namespace in NAMESPACES]):
        name = element.tag.rpartition("}")[2]
        if name == "xmlData":
            embedding += 1 if event == "start" else -1
        if not embedding:
            (structure.start if event == "start" else structure.end)(name, element)
        # What has been read is dropped, so that a descriptor of any length fits in memory.
        if event == "end" and name != "FLocat" and (parent := element.getparent()) is not None:
            element.clear()
            if (before := element.getprevious()) is not None and not before.tag.endswith("FLocat"):
                parent.remove(before)
    return structure


def places(descriptors: Mapping[str, Path], paths: Collection[str]) -> list[Place]:
    """Each of `paths` that these METS files put in order. They are given by their paths in the package."""
    matcher, found, number = PathMatcher(set(paths)), dict[str, Place](), 0
    for own_path, location in descriptors.items():
        try:
            structure = _read(location, own_path)
        except Unreadable:
            continue
        base = posixpath.dirname(own_path)
        escaped = matcher.are_escaped([href for each in structure.hrefs.values() for href in each], base)
        for division in structure.divisions():
            number += 1
            for id in division.pointers:
                for href in structure.hrefs.get(id, ()):
                    exact = matcher.exactly(decoded(href) if escaped else href, base)
                    if path := exact or matcher.loosely(href, base):
                        group, label = f"{own_path} {structure.groups[id]}", division.label[:_LONGEST_LABEL]
                        found.setdefault(path, Place(path, number, group, label))
    return list(found.values())
