"""Which element of EAD holds which element of ISAD(G), and how its text is read."""

import re
from collections.abc import Iterator
from copy import deepcopy

from daitss.model.hierarchy import AUDIENCE, INTERNAL, LISTS, SYSTEM_ID, in_order, staff_only
from daitss.sip.parsing.xml import Element, tidy

IN_DID = {
    "unitid": "identifier",
    "unitdate": "date",
    "physdesc": "extent",
    "origination": "creator",
    "langmaterial": "language",
    "abstract": "abstract",
    "repository": "repository",
    "container": "container",
}
NOTES = {
    "bioghist": "history",
    "custodhist": "provenance",
    "acqinfo": "acquisition",
    "scopecontent": "description",
    "appraisal": "appraisal",
    "accruals": "accruals",
    "arrangement": "arrangement",
    "accessrestrict": "access",
    "userestrict": "reproduction",
    "phystech": "physical",
    "otherfindaid": "finding-aids",
    "originalsloc": "originals",
    "altformavail": "copies",
    "relatedmaterial": "related",
    "bibliography": "publications",
    "odd": "note",
    "processinfo": "processing",
}
"""Both are by EAD's name, and are written as well as read."""
OWN_ID = "daitss-collection"
"""The type of the `unitid` in which an export gives a collection's id."""
PROCESSING_NOTES = ("rules", "described")
"""EAD has no element for these below the header, so they are written as a `processinfo` of that type."""
BULK = "bulk "
"""Begins the dates that most of the material is from."""

_SYSTEM_TYPES = ("aspace_uri", "ark", SYSTEM_ID)
_SOURCES = ("source", "donor")
_ALSO_READ = {
    "unitdatestructured": "date",
    "physdescstructured": "extent",
    "physdescset": "extent",
    "materialspec": "physical",
    "legalstatus": "access",
    "separatedmaterial": "related",
    **dict.fromkeys(("note", "didnote", "physloc", "prefercite", "fileplan", "index"), "note"),
}
# These share a field with others, where their text would not say what it is.
_LABELS = {
    "physloc": "Location",
    "prefercite": "Preferred citation",
    "fileplan": "File plan",
    "index": "Index",
    "legalstatus": "Legal status",
    "separatedmaterial": "Separated material",
}
_FIELDS = IN_DID | NOTES | _ALSO_READ
_GROUPS = ("did", "descgrp", "admininfo", "add")
_BLOCKS = frozenset(
    ("p", "lb", "item", "chronitem", "defitem", "row", "bibref", "indexentry", "addressline", "head")
)
# Their text runs together unless it is parted, since finding aids often have no space between them.
_PARTS = frozenset(
    (
        *("part", "entry", "event", "label", "extent", "physfacet", "dimensions", "quantity"),
        *("unittype", "datesingle", "daterange", "physdescstructured", "subarea", "descriptivenote"),
    )
)
# What parts two of these that stand side by side. A name may have a comma of its own.
_SEPARATORS = {
    **dict.fromkeys(("language", "languageset", "script"), ", "),
    **dict.fromkeys(("persname", "corpname", "famname", "name", "geogname", "subject", "genreform"), "; "),
}
_BREAK = "\0"  # No XML has it.


def name_of(element: Element) -> str:
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def type_of(element: Element) -> str:
    return tidy(element.get("type") or element.get("localtype") or "")


def text_in(element: Element | None) -> str:
    """With a blank line between paragraphs, and without its own heading."""
    if element is None:
        return ""
    paragraphs = (tidy(each) for each in "".join(_pieces(element, True)).split(_BREAK))
    return "\n\n".join(filter(None, paragraphs))


def line_in(element: Element | None) -> str:
    return tidy(text_in(element))


def _pieces(element: Element, is_top: bool = False) -> Iterator[str]:
    yield "" if name_of(element) == "daterange" else element.text or element.get("langcode", "")
    for child in element:
        name = name_of(child)
        if name and not (is_top and name == "head"):
            is_dated = name == "date" and name_of(element) == "chronitem"
            gap = _BREAK if name in _BLOCKS else " " if name in _PARTS or is_dated else ""
            yield "-" if name == "todate" else gap
            yield from _pieces(child)
            yield gap
        following = child.getnext() if name in _SEPARATORS and not (child.tail or "").strip() else None
        if following is not None and name_of(following) in _SEPARATORS:
            yield _SEPARATORS[name]
        elif name_of(element) != "daterange":
            yield child.tail or ""


def level_of(unit: Element) -> str:
    level = tidy(unit.get("level", ""))
    return tidy(unit.get("otherlevel", "").replace("_", " ")) if level == "otherlevel" else level


def fields_of(unit: Element) -> tuple[tuple[str, str], ...]:
    """The description of an `archdesc` or a component, less its first title."""
    fields = [(name, tidy(value) if name in LISTS else value) for name, value in _fields(unit, False)]
    return in_order([*fields, (AUDIENCE, INTERNAL if _is_internal_unit(unit) else "")])


def _is_internal(element: Element) -> bool:
    return bool(element.get("audience", "").strip().lower() == INTERNAL)


def _has_internal(element: Element) -> bool:
    return any(_is_internal(each) for each in element.iter("{*}*"))


def _is_internal_unit(unit: Element) -> bool:
    """The `ead` and the `dsc` around it are not kept, and a title has no marking of its own."""
    around = unit.getparent()
    while around is not None and name_of(around) in ("ead", "dsc"):
        if _is_internal(around):
            return True
        around = around.getparent()
    did = unit.find("{*}did")
    title = None if did is None else did.find("{*}unittitle")
    return any(each is not None and _is_internal(each) for each in (unit, did, title))


def _by_audience(element: Element) -> Iterator[tuple[Element, bool]]:
    """A note is divided by its paragraphs. Anything else is for staff only if a part of it is."""
    if not _has_internal(element):
        yield element, False
    elif _is_internal(element) or name_of(element) not in NOTES:
        yield element, True
    else:
        for internal in (False, True):
            part = deepcopy(element)
            for child in list(part):
                if name_of(child) != "head" and _has_internal(child) != internal:
                    child.clear(keep_tail=True)
            yield part, internal


def _fields(holder: Element, internal: bool) -> Iterator[tuple[str, str]]:
    def marked(field: str, is_internal: bool) -> str:
        return staff_only(field) if internal or is_internal else field

    titles = 0
    for element in holder:
        name = name_of(element)
        if name in _GROUPS:
            yield from _fields(element, internal or _is_internal(element))
        elif name == "unittitle":
            for each in element.iterfind(".//{*}unitdate"):
                yield marked("date", _is_internal(each)), _date(each)
            if (titles := titles + 1) > 1 and line_in(element):
                yield marked("note", _has_internal(element)), f"Also titled: {line_in(element)}"
        elif name == "controlaccess":
            yield from (
                (marked("subject", is_internal), term) for term, is_internal in _terms(element, False)
            )
        elif name in _FIELDS and type_of(element) != OWN_ID:
            for part, is_internal in _by_audience(element):
                field, value = _field(name, part)
                yield marked(field, is_internal), value


def _field(name: str, element: Element) -> tuple[str, str]:
    field, kind, text = _FIELDS[name], type_of(element), text_in(element)
    if name == "processinfo" and kind in PROCESSING_NOTES:
        return kind, text
    if name == "unitid" and kind.lower() in _SYSTEM_TYPES:
        return SYSTEM_ID, _link_in(element) or text
    if name == "unitid" and kind.lower() == "ark-superseded":
        return "note", _labelled("Former ARK", _link_in(element) or text)
    if name == "origination" and tidy(element.get("label", "")).lower().rstrip(":") in _SOURCES:
        return "acquisition", text
    if field == "date":
        return field, _date(element)
    if name == "container" and text and not text.lower().startswith(kind.lower()):
        return field, f"{kind} {text}"
    if field == "note" or name in _LABELS:
        stated = line_in(element.find("{*}head")) or tidy(element.get("label", ""))
        return field, _labelled(stated or _LABELS.get(name) or _in_words(kind), text)
    return field, text


def _link_in(element: Element) -> str:
    """ArchivesSpace gives an ARK as a link, whose text is the same for all."""
    links = element.xpath(".//@*[local-name() = 'href']")
    return tidy(links[0]) if links else ""


def _date(element: Element) -> str:
    text = line_in(element) or tidy(element.get("normal", ""))
    is_bulk = (element.get("unitdatetype") or type_of(element)).lower() == BULK.strip()
    return BULK + text if text and is_bulk and not re.search("(?i)bulk|predominant", text) else text


def _in_words(kind: str) -> str:
    """publicationStatus is "Publication status"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", kind).capitalize()


def _labelled(label: str, text: str) -> str:
    label = label.rstrip(": ")
    return f"{label}: {text}" if label and text and not text.startswith(f"{label}:") else text


def _terms(access: Element, internal: bool) -> Iterator[tuple[str, bool]]:
    """Each with whether it is for staff only."""
    internal = internal or _is_internal(access)
    for element in access:
        if name_of(element) == "controlaccess":
            yield from _terms(element, internal)
        elif name_of(element) not in ("head", "p", "note", ""):
            term = " -- ".join(map(line_in, element.iterfind("{*}part"))) or line_in(element)
            yield term, internal or _has_internal(element)
