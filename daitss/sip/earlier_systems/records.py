"""Streams an earlier system's METS and PREMIS files, keeping what ties objects, events and files together."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from daitss.model import Event
from daitss.sip.files.path_matching import is_remote
from daitss.sip.parsing.premis import Provenance, checksums_of
from daitss.sip.parsing.xml import Element, root_name, text_of, walk
from daitss.sip.problems import Unreadable
from daitss.sip.readers.mets.files import location_of

_SECTIONS = ("techMD", "digiprovMD", "sourceMD", "rightsMD", "dmdSec", "amdSec")
_SECTION_TAGS = tuple(f"{{*}}{name}" for name in _SECTIONS)
_TAGS = (*_SECTION_TAGS, *(f"{{*}}{name}" for name in ("object", "event", "agent", "file", "div", "fptr")))
_FROM = re.compile("has source|(derived|migrated|normali[sz]ed|locali[sz]ed) from|has root", re.IGNORECASE)
_HOLDS = re.compile("has ?part|includes", re.IGNORECASE)
_TO = re.compile("is source of|(migrated|normali[sz]ed|locali[sz]ed) to", re.IGNORECASE)

Section = tuple[str, str]
"""The path of a METS file, and an ID in it."""


@dataclass(frozen=True, slots=True)
class Relation:
    """That one object was derived from another, by their identifiers."""

    source: str
    product: str
    event: str


@dataclass(frozen=True, slots=True)
class OldObject:
    stated_in: str
    sections: tuple[Section, ...]
    """Those that it stands in, the innermost first."""
    identifiers: tuple[str, ...]
    kind: str
    """`file`, `representation`, `bitstream` or `intellectualentity`."""
    name: str
    location: str
    checksums: list[tuple[str, str]]
    superseded: bool


@dataclass(frozen=True, slots=True)
class OldEvent:
    sections: tuple[Section, ...]
    identifier: str
    links: tuple[tuple[str, str], ...]
    """Each object's identifier, with its role in lower case."""


@dataclass(frozen=True, slots=True)
class OldFile:
    stated_in: str
    sections: tuple[Section, ...]
    id: str
    owner_id: str
    href: str
    use: str
    """Its own or its fileGrp's, in lower case."""
    group: str


@dataclass(slots=True)
class Records:
    objects: list[OldObject] = field(default_factory=list)
    files: list[OldFile] = field(default_factory=list)
    relations: list[Relation] = field(default_factory=list)
    parts: dict[str, list[str]] = field(default_factory=dict)
    """By the path of the record that states them, the identifiers of a representation's files."""
    kinds: dict[str, str] = field(default_factory=dict)
    """By the path of a METS file, the TYPE of its top division in lower case."""
    _links: list[OldEvent] = field(default_factory=list)
    _provenance: Provenance = field(default_factory=lambda: Provenance(""))

    def read(self, location: Path, path: str) -> None:
        """Raises Unreadable if it is not well-formed, or is no record. What was read until then is kept."""
        if not may_be_record(root_name(location)):
            raise Unreadable("descriptor-malformed", "It is neither METS nor PREMIS. Copy it again.", path)
        self._provenance.stated_in = path
        for moment, element in walk(location, path, _TAGS):
            if moment != "end":
                continue
            namespace, _, name = element.tag.lower().rpartition("}")
            if "premis" in namespace and name in ("object", "event", "agent"):
                self._take_premis(name, element, path)
            elif "/mets/" in namespace:
                self._take_mets(name, element, path)

    def events(self) -> list[tuple[Event, OldEvent]]:
        return list(zip(self._provenance.events(), self._links, strict=True))

    def _take_premis(self, name: str, element: Element, path: str) -> None:
        around = list(element.iterancestors(*_SECTION_TAGS))
        sections = tuple((path, each.get("ID")) for each in around if each.get("ID"))
        if name == "object":
            superseded = any("superseded" in each.get("STATUS", "").lower() for each in around)
            self._take_object(element, path, sections, superseded)
        elif name == "event":
            links = (
                (_first(link, "linkingObjectIdentifierValue"), _first(link, "linkingObjectRole").lower())
                for link in element.iterfind("{*}linkingObjectIdentifier")
            )
            self._links.append(OldEvent(sections, _first(element, "eventIdentifierValue"), tuple(links)))
        self._provenance.take(element)

    def _take_object(self, element: Element, path: str, sections: tuple[Section, ...], old: bool) -> None:
        identifiers = tuple(map(text_of, element.iterfind("{*}objectIdentifier/{*}objectIdentifierValue")))
        stated = next((value for key, value in element.items() if key.endswith("}type")), "")
        kind = (stated.rpartition(":")[2] or _first(element, "objectCategory")).lower().replace(" ", "")
        name, location = element.findtext("{*}originalName") or "", _first(element, "contentLocationValue")
        self.objects.append(
            OldObject(path, sections, identifiers, kind or "file", name, location, checksums_of(element), old)
        )
        for relationship in element.iterfind("{*}relationship") if identifiers else ():
            subtype = _first(relationship, "relationshipSubType")
            event = _first(relationship, "relatedEventIdentifierValue")
            others = list(map(text_of, relationship.iter("{*}relatedObjectIdentifierValue")))
            if _first(relationship, "relationshipType").lower() == "structural":
                if kind == "representation" and _HOLDS.search(subtype):
                    self.parts.setdefault(path, []).extend(others)
                continue
            for other in others:
                if _TO.search(subtype):
                    self.relations.append(Relation(identifiers[0], other, event))
                elif _FROM.search(subtype):
                    self.relations.append(Relation(other, identifiers[0], event))

    def _take_mets(self, name: str, element: Element, path: str) -> None:
        parent = element.getparent()
        if parent is None:
            return
        if name == "file":
            uses = (each.get("USE") for each in (element, *element.iterancestors("{*}fileGrp")))
            hrefs = filter(None, map(location_of, element.iterfind("{*}FLocat")))
            self.files.append(
                OldFile(
                    path,
                    tuple((path, each) for each in element.get("ADMID", "").split()),
                    element.get("ID", ""),
                    element.get("OWNERID", ""),
                    min(hrefs, key=is_remote, default=""),
                    next(filter(None, uses), "").lower(),
                    element.get("GROUPID", ""),
                )
            )
        elif name == "div" and parent.tag.endswith("}structMap"):
            self.kinds.setdefault(path, element.get("TYPE", "").lower())
        # The parser builds a tree, which would otherwise grow with the number of files.
        element.clear()
        if (previous := element.getprevious()) is not None and previous.tag == element.tag:
            parent.remove(previous)


def may_be_record(root: str) -> bool:
    """By its root element. A ruined one may have none, or only the start of one."""
    return any(name.startswith(root) for name in ("mets", "premis", "object", "event", "agent"))


def _first(element: Element, name: str) -> str:
    return text_of(next(element.iter(f"{{*}}{name}"), None))
