"""The names of the files that an article's text refers to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from daitss.sip.parsing.xml import Element

from .documents import Document, local_name

_NAMING = {"href", "locator", "entname", "fileref", "src", "file", "filename", "url", "altimg", "picfile"}
# These stand for a file of the article. A link from any other element may as well lead to another work.
_EMBEDDING = re.compile(
    r"(inline-)?(graphic|media|supplementary-material)|\w*(img|image)|(image|video|audio|data)object"
    r"|mediaresource|illustration|mglyph",
    re.IGNORECASE,
)
_ADDRESS = re.compile(r"(https?|ftp|mailto):|//|www\.", re.IGNORECASE)
_HAS_SUFFIX = re.compile(r"\.[A-Za-z]\w{1,4}$")


@dataclass(frozen=True, slots=True)
class Reference:
    written: str
    """As the text has it."""
    name: str
    """The same, or what the entity of that name stands for."""
    is_required: bool
    """Whether a delivery that lacks it is incomplete."""


def references_in(document: Document) -> Iterator[Reference]:
    """Each once, in the order of the text."""
    found: dict[str, bool] = {}
    for element in document.root.iter(etree.Element):
        names = {key.rpartition("}")[2].rpartition(":")[2].lower(): value for key, value in element.items()}
        if "locator" in names:  # Beside it, Elsevier's href says the same again as an identifier.
            names.pop("href", None)
        for attribute, value in names.items():
            is_entity = value in document.entities and attribute not in ("id", "rid", "refid")
            if value.strip() and not value.startswith(("#", "data:")) and (attribute in _NAMING or is_entity):
                found[value] = found.get(value) or is_entity or _is_required(element, attribute, value)
    found = found | {name: False for name in document.entities if name not in found}
    for written, is_required in found.items():
        name = document.entities.get(written) or written.strip()
        yield Reference(written, name, is_required and not _ADDRESS.match(name))


def _is_required(element: Element, attribute: str, value: str) -> bool:
    name = local_name(element)
    if attribute == "altimg":  # A picture of a formula whose MathML is there.
        return False
    if name == "self-uri":
        return bool(_HAS_SUFFIX.search(value)) and ":" not in value
    return attribute in ("locator", "entname", "picfile") or bool(_EMBEDDING.fullmatch(name))
