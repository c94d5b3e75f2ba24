"""Gathers a document's schemas and all that they import, so that a compiler need open nothing else."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lxml import etree

from daitss.model import Reference, ReferenceKind
from daitss.plugin import Resolver

from .reading import LARGEST_TREE, Entities, described, is_fatal

_XSD = "{http://www.w3.org/2001/XMLSchema}"
_IMPORT = f"{_XSD}import"
_LINKS = (_IMPORT, f"{_XSD}include", f"{_XSD}redefine", f"{_XSD}override")
_MOST_REMEMBERED = 512


@dataclass(frozen=True)
class _Document:
    """One schema file. Two with the same content are equal, wherever they lie."""

    digest: bytes
    content: bytes = field(default=b"", compare=False)
    namespace: str = field(default="", compare=False)
    links: tuple[tuple[str, Reference], ...] = field(default=(), compare=False)
    fault: str = ""


_remembered: dict[bytes, _Document] = {}


@dataclass(frozen=True)
class SchemaSet:
    """Equal sets compile alike, so a set is the key under which its compiled form is kept."""

    documents: tuple[_Document, ...]
    named: tuple[int, ...]
    """The documents that the instance names itself."""
    links: tuple[tuple[int | None, ...], ...]
    """For each document, the document that each of its links leads to."""

    @property
    def namespaces(self) -> set[str]:
        return {document.namespace for document in self.documents if not document.fault}

    @property
    def fault(self) -> str:
        return next((document.fault for document in self.documents if document.fault), "")

    @property
    def broken_links(self) -> set[str]:
        """The kinds of link, such as `import`, that name a file which is not at hand."""
        return {
            tag.removeprefix(_XSD)
            for document, targets in zip(self.documents, self.links, strict=True)
            for (tag, reference), target in zip(document.links, targets, strict=True)
            if target is None and reference.target
        }

    def write(self, folder: Path) -> Path:
        """Write the documents linked to each other, and return a schema that takes in the named ones."""
        for number, (document, targets) in enumerate(zip(self.documents, self.links, strict=True)):
            root = etree.fromstring(document.content)
            for link, target in zip(root.iterchildren(*_LINKS), targets, strict=True):
                link.attrib.pop("schemaLocation", None)
                if target is not None:
                    link.set("schemaLocation", (folder / f"{target}.xsd").as_uri())
            (folder / f"{number}.xsd").write_bytes(etree.tostring(root))
        driver = etree.Element(f"{_XSD}schema")
        for number in self.named:
            namespace = self.documents[number].namespace
            link = etree.SubElement(driver, _IMPORT if namespace else f"{_XSD}include")
            link.set("schemaLocation", (folder / f"{number}.xsd").as_uri())
            if namespace:
                link.set("namespace", namespace)
        (folder / "all.xsd").write_bytes(etree.tostring(driver))
        return folder / "all.xsd"


def gather(named: Sequence[Reference], base: Path, resolver: Resolver) -> tuple[SchemaSet, list[Reference]]:
    """The set, and the references that could not be followed."""
    paths: list[Path] = []
    missing = []

    def follow(reference: Reference, referrer: Path) -> int | None:
        path = resolver.locate(reference, referrer)
        if path is None:
            missing.extend([reference] if reference.target else [])
            return None
        if path not in paths:
            paths.append(path)
        return paths.index(path)

    first = dict.fromkeys(follow(reference, base) for reference in named)
    documents, links = [], []
    for path in paths:
        documents.append(_load(path, resolver))
        links.append(tuple(follow(reference, path) for _, reference in documents[-1].links))
    return SchemaSet(tuple(documents), tuple(n for n in first if n is not None), tuple(links)), missing


def _load(path: Path, resolver: Resolver) -> _Document:
    if path.stat().st_size > LARGEST_TREE:
        return _Document(b"", fault=f"{path.name} is too large.")
    digest = hashlib.sha256(path.read_bytes()).digest()
    if digest in _remembered:
        return _remembered[digest]
    entities = Entities(path, resolver)
    tree, log = entities.parse(recover=True, remove_comments=True, remove_pis=True)
    if fatal := next(filter(is_fatal, log), None):
        return _Document(digest, fault=f"{path.name} is not well-formed. {described(fatal)}")
    document = _described(tree.getroot(), path.name)
    if len(entities.files) == 1 and not entities.missing:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[digest] = document
    return document


def _described(root: Any, name: str) -> _Document:
    if root.tag != f"{_XSD}schema":
        return _Document(b"", fault=f"{name} is not an XML Schema.")
    etree.strip_elements(root, f"{_XSD}annotation", with_tail=False)
    content = etree.tostring(root)
    links = tuple(
        (link.tag, Reference(ReferenceKind.SCHEMA, link.get("schemaLocation", ""), link.get("namespace", "")))
        for link in root.iterchildren(*_LINKS)
    )
    return _Document(hashlib.sha256(content).digest(), content, root.get("targetNamespace", ""), links)
