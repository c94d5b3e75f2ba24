"""EAD, the Encoded Archival Description of a finding aid, in any version."""

from dataclasses import replace

from daitss.model import Identifier
from daitss.model.hierarchy import AUDIENCE, staff_only
from daitss.model.rights import is_embargo
from daitss.sip.finding_aids.elements import fields_of
from daitss.sip.parsing.xml import Element, text_of, tidy

from .base import ExtraField, FieldValue, Metadata, Standard
from .rights import statement_in_words

# Best first: the collection's title, the finding aid's own, and that of any component.
_TITLES = (".//{*}archdesc/{*}did/{*}unittitle", ".//{*}titleproper", ".//{*}unittitle")
_EXTRA_FIELDS = {"creator": "{*}origination", "date": "{*}unitdate"}
# By the names that a finding aid's fields have.
_NOTES = {"description": "description", "abstract": "description", "language": "language"}
_CONDITIONS = {"access": "restriction on access", "reproduction": "use and reproduction"}
_UNPUBLISHED = "Closed by a condition of access that is for staff only."


class Ead(Standard):
    name = "EAD"

    def read_xml(self, record: Element) -> Metadata:
        yield FieldValue("title", next(filter(None, (text_of(record.find(path)) for path in _TITLES)), ""))
        for label, path in _EXTRA_FIELDS.items():
            for element in record.iterfind(f".//{{*}}archdesc/{{*}}did/{path}"):
                yield ExtraField(label, text_of(element) or _normal(element))
        for element in record.iterfind(".//{*}archdesc/{*}did/{*}unitid"):
            yield Identifier(text_of(element), element.get("type") or element.get("localtype", ""))
        for unit in record.iter("{*}archdesc"):
            yield from _notes(unit)


def _normal(date: Element) -> str:
    """RODA gives a date only in this attribute, and a single day as a range."""
    return "/".join(dict.fromkeys(date.get("normal", "").split("/")))


def _notes(unit: Element) -> Metadata:
    """Of the whole, and not of its components. What is for staff only may close it, but is not repeated."""
    fields = fields_of(unit)
    is_public = not dict(fields).get(AUDIENCE)
    for name, text in fields:
        if is_public and name in _NOTES:
            yield ExtraField(_NOTES[name], text)
        elif is_public and name in _CONDITIONS:
            yield statement_in_words(tidy(text), _CONDITIONS[name])
        elif name in ("access", staff_only("access")) and is_embargo(said := statement_in_words(tidy(text))):
            details = tuple((label, _UNPUBLISHED) for label, _ in said.details)
            yield replace(said, terms=_UNPUBLISHED, details=details)
