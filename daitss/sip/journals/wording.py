"""Puts a name, a date or a title from a publisher's markup into plain words."""

import calendar
import re
from collections.abc import Iterator

from lxml import etree

from daitss.sip.parsing.xml import Element, tidy

_MARKS = {"xref", "fn", "footnote", "cross-ref", "cross-refs", "label", "annotation", "annotation-xml", "orf"}
_HEADINGS = {"title", "section-title", "heading"}
_BLOCKS = {"p", "para", "simple-para", "break", "br", "sec", "newline", "hsp"}
_NOT_OF_A_NAME = {"contrib-group", "author-group", "aff", "email", "e-address", "contrib-id", "role", "bio"}
_FAMILY = ("surname", "familyname", "snm", "lastname", "last-name", "last_name", "family")
_GIVEN = ("given-names", "given-name", "givenname", "givennames", "fnm", "firstname", "first-name", "given")
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_DOI_PREFIX = re.compile(r"(?i)^(https?://(dx\.)?doi\.org/|(info:)?doi[:/]\s*)")


def value_of(field: str, found: object) -> str:
    """`found` is an element, or whatever else an XPath gives."""
    if not etree.iselement(found):
        text = tidy(f"{found:g}" if isinstance(found, float) else str(found))
    elif field == "creator":
        text = _name(found)
    elif field == "date":
        text = _date(found)
    else:
        text = _text(found, _HEADINGS if field == "abstract" else set())
    if field == "doi":
        # A placeholder, such as `TBA`, would make one article an update of another.
        return doi if re.fullmatch(r"[\d.]+/\S*[^\s/]", doi := _DOI_PREFIX.sub("", text)) else ""
    if field == "issn" and (digits := re.fullmatch(r"(?i)(?:issn:?)?\s*(\d{4})\W?(\d{3}[\dx])", text)):
        return f"{digits[1]}-{digits[2].upper()}"
    if field == "pmcid" and text.isdigit():
        return f"PMC{text}"
    if field == "date" and (digits := re.match(r"(\d{4})-?(\d\d)-?(\d\d)(T|$)", text)):
        return "-".join(digits.groups()[:3])
    return text


def _text(element: Element, left_out: set[str]) -> str:
    return tidy("".join(_pieces(element, left_out | _MARKS)))


def _pieces(element: Element, left_out: set[str]) -> Iterator[str]:
    if element.tag == "alternatives":  # The same formula two or three times.
        best = next(element.iterchildren("math"), None)
        yield from _pieces(best, left_out) if best is not None else element.itertext()
        return
    if element.tag == "tex-math":
        yield re.sub(r"(?s).*\\begin\{document\}|\\end\{document\}.*", "", element.text or "")
        return
    yield element.text or ""
    for child in element:
        if child.tag.lower() not in left_out:
            yield from _pieces(child, left_out)
        yield " " * (child.tag.lower() in _BLOCKS) + (child.tail or "")


def _name(author: Element) -> str:
    def parts(parent: Element) -> Iterator[Element]:
        for child in (each for each in parent if each.tag not in _NOT_OF_A_NAME):
            yield child
            yield from parts(child)

    family = next((each for each in parts(author) if each.tag.lower() in _FAMILY), None)
    if family is None:
        return _text(author, _NOT_OF_A_NAME)
    given = [_text(each, set()) for each in family.getparent() if each.tag.lower() in _GIVEN]
    particle = family.getparent().findtext("Particle", "")
    return tidy(", ".join(filter(None, (f"{particle} {_text(family, set())}", " ".join(given)))))


def _date(element: Element) -> str:
    said = {key.lower(): value for key, value in element.items()}
    said |= {each.tag.lower(): tidy(each.text or "") for each in element}
    if not (year := said.get("year")):
        return said.get("iso-8601-date") or _text(element, set())
    month, day = said.get("month", ""), said.get("day", "")
    number = int(month) if re.fullmatch("[0-9]{1,2}", month) else _MONTHS.get(month[:3].lower())
    if not number:
        return str(year)
    return f"{year}-{number:02}" + (f"-{day:0>2}" if re.fullmatch("[0-9]{1,2}", day) and int(day) else "")
