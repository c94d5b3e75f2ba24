"""JATS 1.3's DTD: naming it, validating against it, and mending what no stylesheet can see locally."""

import re
from pathlib import Path
from typing import Any

from lxml import etree

from daitss.plugin import Resolver

from ..text.xml.reading import Entities, described
from .namespaces import PREFIXES

# The Archiving tag set is the one that is meant for what is converted from other DTDs.
DOCTYPE = (
    '<!DOCTYPE article PUBLIC "-//NLM//DTD JATS (Z39.96) Journal Archiving and Interchange DTD with MathML3 '
    'v1.3 20210610//EN" "JATS-archivearticle1-3-mathml3.dtd">'
)
_POINTERS = ("rid", "headers", "continued-from")
_NOT_IN_A_NAME = re.compile(r"[^\w.:-]")


def write(root: Any, doctype: str, path: Path) -> None:
    """A DTD knows names by their prefixes, and allows those to be declared only in some places."""
    if root.tag == "article":
        etree.cleanup_namespaces(root, {prefix: PREFIXES[prefix] for prefix in ("mml", "xlink", "ali")})
    text = etree.tostring(root, encoding="unicode")
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{doctype}\n{text}\n', encoding="utf-8")


def mend_identifiers(root: Any) -> list[str]:
    """Make each ID a unique name, and unlink what points to none. Returns those that were pointed to."""
    taken: set[str] = set()
    for element in root.xpath("//*[@id]"):
        name = _as_name(element.get("id"))
        while name in taken:
            name += "_"
        taken.add(name)
        element.set("id", name)
    dangling: dict[str, None] = {}
    for attribute in _POINTERS:
        for element in root.xpath(f"//*[@{attribute}]"):
            targets = [_as_name(each) for each in element.get(attribute).split()]
            dangling |= dict.fromkeys(each for each in targets if each not in taken)
            if found := [each for each in targets if each in taken]:
                element.set(attribute, " ".join(found))
            else:
                del element.attrib[attribute]
    return list(dangling)


def _as_name(value: str) -> str:
    name = _NOT_IN_A_NAME.sub("_", value.strip())
    return name if re.match(r"[^\W\d]", name) else f"_{name}"


def faults_of(path: Path, resolver: Resolver) -> list[str] | None:
    """What breaks the DTD that the file names. None if that is not wholly at hand."""
    entities = Entities(path, resolver)
    _, log = entities.parse(dtd_validation=True, recover=True)
    if entities.missing or len(entities.files) == 1:
        return None
    return [_in_brief(described(entry)) for entry in log if entry.level_name != "WARNING"]


def _in_brief(message: str) -> str:
    """libxml2 goes on to recite the whole content model."""
    return message.partition(", expecting")[0]
