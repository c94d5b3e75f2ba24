"""Which of a METS file's descriptive sections describe the whole package, and which a part or a file."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from daitss.model import Description, RightsStatement
from daitss.sip.metadata.base import FieldValue, Item
from daitss.sip.metadata.describer import Describer, Findings, findings_in, findings_of
from daitss.sip.metadata.mets_rights import MetsRights
from daitss.sip.metadata.premis_rights import PremisRights
from daitss.sip.parsing.xml import Element

# Archivematica's folders of paperwork, which stand beside the one folder that is the content.
_PAPERWORK = ("metadata", "submissiondocumentation")
_RIGHTS = (PremisRights(), MetsRights())

_Levels = list[tuple[str, ...]]
"""The sections of a division, then of its only division, and so on down."""


class Section(NamedTuple):
    id: str
    status: str
    """In lower case."""
    administrative: tuple[str, ...] = ()
    """The sections that it names by ADMID."""

    @property
    def is_replaced(self) -> bool:
        return any(word in self.status for word in ("superseded", "deleted"))


@dataclass(slots=True)
class _Division:
    sections: tuple[str, ...]
    is_paperwork: bool
    divisions: int = 0
    below: _Levels = field(default_factory=list)
    files: set[str] = field(default_factory=set)


class Sections:
    """Told of each section, file and division as the descriptor streams past."""

    def __init__(self) -> None:
        self._findings: dict[str, Findings] = {}
        self._order: dict[str, tuple[bool, int]] = {}
        self._originals: set[str] = set()
        """They are passed over where an updated section stands beside them."""
        self._open: list[_Division] = []
        self._levels: _Levels = []
        self._of_parts: set[str] = set()
        self._of_files: dict[str, tuple[str, ...]] = {}
        self._files = 0
        self._rights: dict[str, list[str]] = {}
        """The sections of rights, by their own IDs and by those of the groups that they are in."""
        self._administrative: dict[str, tuple[str, ...]] = {}

    def add(self, section: Section, record: Element) -> None:
        """Archivematica and E-ARK keep a description that was replaced, and mark it or its successor."""
        if section.is_replaced:
            return
        if findings := findings_in(record):
            self._keep(section, findings)
        if section.status == "original":
            self._originals.add(section.id)
        if section.administrative:
            self._administrative[section.id] = section.administrative

    def add_rights(self, section: str, group: str, record: Element) -> None:
        if findings := [each for kind in _RIGHTS for each in findings_of(kind, kind.read_xml(record))]:
            self._keep(Section(section, ""), findings)
            for name in {section, group}:
                self._rights.setdefault(name, []).append(section)

    def _keep(self, section: Section, findings: Findings) -> None:
        self._findings.setdefault(section.id, []).extend(findings)
        self._order.setdefault(section.id, (not section.status.startswith("update"), len(self._order)))

    def _rights_among(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(section for name in names for section in self._rights.get(name, ()))

    def see_file(self, file: Element) -> None:
        self._files += 1
        if named := _named_by(file) + self._rights_among(file.get("ADMID", "").split()):
            self._of_files[file.get("ID", "")] = named

    def open_division(self, division: Element) -> None:
        self._open.append(_Division(_named_by(division), division.get("LABEL", "").lower() in _PAPERWORK))

    def see_pointer(self, pointer: Element) -> None:
        if self._open and len(files := self._open[-1].files) < 2 and (file := pointer.get("FILEID")):
            files.add(file)

    def close_division(self) -> None:
        division = self._open.pop()
        levels = [division.sections, *(division.below if division.divisions == 1 else ())]
        if not self._open:
            self._levels = [(*one, *other) for one, other in zip_longest(self._levels, levels, fillvalue=())]
            return
        if division.is_paperwork:
            # E-ARK names the package's description on its division `Metadata`.
            self._open[-1].sections += division.sections
            return
        self._open[-1].divisions += 1
        self._open[-1].below = levels
        if division.sections and len(division.files) == 1 and not division.divisions:
            [file] = division.files
            self._of_files[file] = (*self._of_files.get(file, ()), *division.sections)
        else:
            self._of_parts.update(division.sections)

    def of_file(self, file: str) -> Description | None:
        own = set(self._of_files.get(file, ())).difference(*self._levels[:1])
        return Describer(self._in(own)).description() if own else None

    def of_package(self, has_label: bool) -> Describer:
        """The topmost division that is described is the package. Any below it only number or restrict it."""
        describer = Describer()
        for sections in self._levels:
            self._add(describer, sections, in_full=describer.is_blank)
        uses = Counter(section for named in self._of_files.values() for section in set(named))
        of_every_file = (section for section, count in uses.items() if count == self._files)
        of_descriptions = map(self._rights_among, self._administrative.values())
        unnamed = self._findings.keys() - self._of_parts.union(uses, *self._levels, *of_descriptions)
        self._add(describer, of_every_file, in_full=not describer.has_title)
        self._add(describer, unnamed, in_full=not describer.has_title)
        # With nothing said of the whole, the only part that is described stands for it.
        parts = self._findings.keys() & self._of_parts.difference(uses)
        if describer.is_blank and len(parts) == 1 and not has_label:
            describer.add(self._in(parts))
        return describer

    def _add(self, describer: Describer, sections: Iterable[str], in_full: bool) -> None:
        describer.add(each for each in self._in(sections) if in_full or _is_number_or_right(each[1]))

    def _in(self, sections: Iterable[str]) -> Findings:
        named = set(sections)
        named.update(*[self._rights_among(self._administrative.get(each, ())) for each in named])
        found = sorted(filter(self._findings.__contains__, named), key=self._order.__getitem__)
        if found and not self._order[found[0]][0]:
            found = [section for section in found if section not in self._originals]
        return [each for section in found for each in self._findings[section]]


def _named_by(element: Element) -> tuple[str, ...]:
    return tuple((element.get("DMDID") or element.get("MDID") or "").split())


def _is_number_or_right(item: Item) -> bool:
    is_number = isinstance(item, FieldValue) and item.field in ("volume", "issue")
    return is_number or isinstance(item, RightsStatement)
