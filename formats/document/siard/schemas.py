"""The XML schemas that a SIARD file carries. They may refer to its other members, and to nothing else."""

from typing import Any
from urllib.parse import quote

from daitss.model import Finding

from ...findings import error, unchecked
from ..container import LARGEST_TREE, XML_OPTIONS, Container, resolve

_BASE = "siard://archive/"


def compiled(container: Container, name: str) -> Any:
    """The schema, or a Finding that says why there is none; None if the member's damage is known already."""
    from lxml import etree

    if name not in container.members:
        return error("siard-schema", f"{name} is missing.")
    if name not in container.readable:
        return None
    refused: list[str] = []

    def content(url: str) -> bytes:
        member = resolve("", url.removeprefix(_BASE)) if url.startswith(_BASE) else url
        if member in container.readable and container.members[member].file_size <= LARGEST_TREE:
            return container.head(member, LARGEST_TREE) or b" "
        refused.append(member)
        return b" "

    class Members(etree.Resolver):  # type: ignore[misc]
        def resolve(self, url: str, _: str, context: object) -> object:
            return self.resolve_string(content(url), context, base_url=url)

    parser, url = etree.XMLParser(**XML_OPTIONS), _BASE + quote(name)
    parser.resolvers.add(Members())
    try:
        return etree.XMLSchema(etree.fromstring(content(url), parser, base_url=url))
    except (etree.XMLSyntaxError, etree.XMLSchemaParseError) as fault:
        if refused:
            return unchecked(
                "siard-schema", f"{name} needs {refused[0]}, which cannot be read from the file."
            )
        return error("siard-schema", f"{name} is not a usable XML schema: {fault}")


def violation(code: str, name: str, errors: Any) -> Finding:
    return error(code, f"{name} does not follow its schema: {errors[0].message[:300]}")
