"""Which element of EAD holds which element of ISAD(G), and how its text is read."""

from collections.abc import Iterator

from daitss.model.hierarchy import LISTS, in_order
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

_ALSO_READ = {
    "unitdatestructured": "date",
    "physdescstructured": "extent",
    "physdescset": "extent",
    "materialspec": "physical",
    "legalstatus": "access",
    "separatedmaterial": "related",
    **dict.fromkeys(("note", "didnote", "physloc", "prefercite", "fileplan", "index"), "note"),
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
        *("unittype", "datesingle", "daterange", "physdescstructured"),
    )
)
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
    yield "" if name_of(element) == "daterange" else element.text or ""
    for child in element:
        name = name_of(child)
        if name and not (is_top and name == "head"):
            is_dated = name == "date" and name_of(element) == "chronitem"
            gap = _BREAK if name in _BLOCKS else " " if name in _PARTS or is_dated else ""
            yield "-" if name == "todate" else gap
            yield from _pieces(child)
            yield gap
        if name_of(element) != "daterange":
            yield child.tail or ""


def level_of(unit: Element) -> str:
    level = tidy(unit.get("level", ""))
    return tidy(unit.get("otherlevel", "").replace("_", " ")) if level == "otherlevel" else level


def fields_of(unit: Element) -> tuple[tuple[str, str], ...]:
    """The description of an `archdesc` or a component, less its first title."""
    return in_order((name, tidy(value) if name in LISTS else value) for name, value in _fields(unit))


def _fields(holder: Element) -> Iterator[tuple[str, str]]:
    titles = 0
    for element in holder:
        name = name_of(element)
        if name in _GROUPS:
            yield from _fields(element)
        elif name == "unittitle":
            yield from (("date", line_in(each)) for each in element.iterfind(".//{*}unitdate"))
            if (titles := titles + 1) > 1:
                yield "note", f"Also titled: {line_in(element)}" if line_in(element) else ""
        elif name == "controlaccess":
            yield from (("subject", term) for term in _terms(element))
        elif name in _FIELDS and type_of(element) != OWN_ID:
            yield _field(name, element)


def _field(name: str, element: Element) -> tuple[str, str]:
    kind, text = type_of(element), text_in(element)
    if name == "processinfo" and kind in PROCESSING_NOTES:
        return kind, text
    if name == "container" and text and not text.lower().startswith(kind.lower()):
        text = f"{kind} {text}"
    return _FIELDS[name], text or (tidy(element.get("normal", "")) if name == "unitdate" else "")


def _terms(access: Element) -> Iterator[str]:
    for element in access:
        if name_of(element) == "controlaccess":
            yield from _terms(element)
        elif name_of(element) not in ("head", "p", "note", ""):
            yield " -- ".join(map(line_in, element.iterfind("{*}part"))) or line_in(element)
