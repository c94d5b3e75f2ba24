"""DSpace's qualified Dublin Core: DIM in its AIPs, and `dublin_core.xml` in its Simple Archive Format."""

from collections.abc import Iterator

from daitss.model import Identifier
from daitss.model.describing import field_named
from daitss.model.rights import embargo, last_day_of
from daitss.sip.parsing.xml import Element, text_of

from .base import ExtraField, FieldValue, Item, Metadata, Standard
from .names import name_with_roles

# Where the qualifier alone would be taken for another term than the one that is meant.
_TERMS = {("date", "issued"): "date", ("description", "abstract"): "description"}


class Dspace(Standard):
    name = "DSpace"

    def read_xml(self, record: Element) -> Metadata:
        for field in record.iter("{*}dcvalue", "{*}field"):
            if element := field.get("element", "").lower():
                qualifier = field.get("qualifier", "").lower()
                yield from qualified_items(element, "" if qualifier == "none" else qualifier, text_of(field))


def qualified_items(element: str, qualifier: str, text: str) -> Iterator[Item]:
    if (element, qualifier) == ("title", ""):
        yield FieldValue("title", text)
    elif element == "identifier" and qualifier != "citation":
        yield Identifier(text, qualifier)
    elif element in ("creator", "contributor"):
        yield name_with_roles(text, [qualifier or element])
    elif "embargo" in element + qualifier and (end := last_day_of(text)):
        yield embargo(f"Embargoed until {text}.", end)
    else:
        term = _TERMS.get((element, qualifier)) or field_named(qualifier)
        whole = ".".join(filter(None, (element, qualifier)))
        yield ExtraField(term or (element if element in ("subject", "language", "rights") else whole), text)
