"""PREMIS statements of rights, as Archivematica and this archive's own DIPs have them."""

from collections.abc import Iterator

from daitss.model import RightsStatement
from daitss.model.rights import first_day_of, last_day_of
from daitss.sip.parsing.namespaces import AIP
from daitss.sip.parsing.xml import Element, text_of, tidy

from .base import Metadata, Standard

_TERMS = ("copyrightNote", "licenseTerms", "statuteNote", "otherRightsNote", "rightsGrantedNote")


class PremisRights(Standard):
    """It is not among `STANDARDS`, since its records stand apart from the descriptive ones."""

    name = "PREMIS rights"

    def read_xml(self, record: Element) -> Metadata:
        for statement in record.iter("{*}rightsStatement"):
            yield from _statements(statement)


def _statements(statement: Element) -> Iterator[RightsStatement]:
    """One for each act that it grants or restricts."""
    basis = _text(statement, "otherRightsBasis") or _text(statement, "rightsBasis").lower() or "other"
    # A DIP has its details in the extension that follows it.
    extension = statement.getnext()
    labelled = () if extension is None else extension.iter(f"{{{AIP}}}detail")
    details = tuple((tidy(each.get("label", "")), text_of(each)) for each in labelled)
    for grant in statement.findall("{*}rightsGranted") or [statement]:
        act, restriction = _text(grant, "act").lower(), _text(grant, "restriction").lower()
        terms = next(filter(None, (_text(statement, name) for name in _TERMS)), "")
        terms = terms or f"{basis}: {restriction} {act}".strip(": ")
        start, end = first_day_of(_text(grant, "startDate")), last_day_of(_text(grant, "endDate"))
        yield RightsStatement(basis, terms, act, restriction, start, end, details)


def _text(element: Element, name: str) -> str:
    return text_of(element.find(f".//{{*}}{name}"))
