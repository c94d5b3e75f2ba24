"""Writes a collection and all below it as a finding aid in EAD 2002."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

from daitss.model import printable
from daitss.model.hierarchy import INTERNAL, SYSTEM_ID, Unit, in_tree_order, open_name

from .elements import BULK, IN_DID, NOTES, OWN_ID, PROCESSING_NOTES

_LEVELS = (
    *("class", "collection", "file", "fonds", "item", "recordgrp", "series"),
    *("subfonds", "subgrp", "subseries"),
)
_DID_TAGS = {field: tag for tag, field in IN_DID.items()}
_NOTE_TAGS = {field: tag for tag, field in NOTES.items()}


@dataclass(frozen=True, slots=True)
class PackageLink:
    ieid: str
    address: str
    title: str


def write_finding_aid(
    units: Sequence[Unit], links: Mapping[str, Sequence[PackageLink]], publisher: str
) -> Iterator[str]:
    """In pieces. `units` have one top, and `links` are by the id of the collection that holds each."""
    ends: list[str] = []
    parents = {unit.parent for unit in units}
    for depth, unit in in_tree_order(units):
        while len(ends) > depth:
            yield ends.pop()
        described = _description(unit, links.get(unit.id, ()))
        if depth:
            yield f"<c{_level(unit.level)}{_audience(unit.is_internal)}>{described}\n"
            ends.append("</c>\n")
        else:
            start, end = ("<dsc>\n", "</dsc>") if unit.id in parents else ("", "")
            level = _level(unit.level) or ' level="otherlevel"'
            yield _header(unit, publisher)
            yield f"<archdesc{level}{_audience(unit.is_internal)}>{described}\n{start}"
            ends.append(f"{end}</archdesc>\n</ead>\n")
    yield from reversed(ends)


def _text(value: str) -> str:
    return escape(printable(value))


def _header(top: Unit, publisher: str) -> str:
    name = top.source_id if top.finding_aid == top.id and top.source_id else top.id
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<ead xmlns="urn:isbn:1-931666-22-9" xmlns:xlink="http://www.w3.org/1999/xlink"'
        f"{_audience(top.is_internal)}>\n"
        f"<eadheader><eadid>{_text(name)}</eadid><filedesc>"
        f"<titlestmt><titleproper>{_text(top.label)}</titleproper></titlestmt>"
        f"<publicationstmt><publisher>{_text(publisher)}</publisher></publicationstmt>"
        "</filedesc></eadheader>\n"
    )


def _level(level: str) -> str:
    if level in _LEVELS:
        return f' level="{level}"'
    # The attribute is an NMTOKEN.
    word = re.sub(r"[^\w.:-]", "_", level)
    return f' level="otherlevel" otherlevel="{word}"' if level else ""


def _audience(is_internal: bool) -> str:
    return f' audience="{INTERNAL}"' if is_internal else ""


def _system_type(id: str) -> str:
    return "aspace_uri" if id.startswith("/repositories/") else "ark" if "ark:" in id else SYSTEM_ID


def _description(unit: Unit, links: Sequence[PackageLink]) -> str:
    did, notes = [f"<unittitle>{_text(unit.title)}</unittitle>"], []
    subjects = ""
    for name, value in unit.fields:
        field = open_name(name)
        audience, paragraphs = _audience(field != name), [_text(each) for each in value.split("\n\n")]
        prose = "".join(f"<p>{each}</p>" for each in paragraphs)
        if field == SYSTEM_ID:
            did.append(f'<unitid type="{_system_type(value)}"{audience}>{_text(value)}</unitid>')
        elif field == "date" and value.startswith(BULK):
            did.append(f'<unitdate type="bulk"{audience}>{_text(value.removeprefix(BULK))}</unitdate>')
        elif field == "subject":
            subjects += f"<subject{audience}>{_text(value)}</subject>"
        elif tag := _DID_TAGS.get(field):
            did.append(f"<{tag}{audience}>{'<lb/>'.join(paragraphs)}</{tag}>")
        elif tag := _NOTE_TAGS.get(field):
            notes.append(f"<{tag}{audience}>{prose}</{tag}>")
        elif field in PROCESSING_NOTES:
            notes.append(f'<processinfo type="{field}"{audience}>{prose}</processinfo>')
    if subjects:
        notes.append(f"<controlaccess>{subjects}</controlaccess>")
    did.append(f'<unitid type="{OWN_ID}">{_text(unit.id)}</unitid>')
    did += (
        f'<dao xlink:type="simple" xlink:href={quoteattr(printable(each.address))} '
        f"xlink:title={quoteattr(printable(each.title))}>"
        f"<daodesc><p>{_text(each.title)} ({each.ieid})</p></daodesc></dao>"
        for each in links
    )
    return f"<did>{''.join(did)}</did>{''.join(notes)}"
