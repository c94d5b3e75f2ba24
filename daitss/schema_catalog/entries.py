"""What a catalog knows of each file, kept as an OASIS XML catalog that other tools can read too."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote, unquote

from daitss.model import Reference, ReferenceKind, Unavailable

from .durable import write_whole

INDEX = "catalog.xml"
_OASIS = "urn:oasis:names:tc:entity:xmlns:xml:catalog"
_KEYS = {"system": "systemId", "uri": "name", "public": "publicId", "systemSuffix": "systemIdSuffix"}


@dataclass(frozen=True, slots=True)
class Entry:
    path: Path
    urls: tuple[str, ...] = ()
    namespace: str = ""
    public_id: str = ""


def base_name(target: str) -> str:
    """The last segment of a URL or of a path of any system."""
    return re.split(r"[/\\]", unquote(re.split("[?#]", target)[0], errors="surrogateescape"))[-1]


def same_url(one: str, other: str) -> bool:
    return _comparable(one) == _comparable(other)


@lru_cache(maxsize=4096)
def _comparable(url: str) -> str:
    return re.sub(r"(?i)^https?://([^/]*)", lambda start: "//" + start[1].lower(), url.strip())


def best_entry(entries: Sequence[Entry], reference: Reference) -> Entry | None:
    """By URL; then by namespace or public identifier; then, if it was added with no URL, by file name."""
    for entry in entries:
        if any(same_url(url, reference.target) for url in entry.urls):
            return entry
    name, file_name = " ".join(reference.name.split()), base_name(reference.target).casefold()
    named = [entry for entry in entries if name and name in (entry.namespace, entry.public_id)]
    alike = [entry for entry in named or entries if entry.path.name.casefold() == file_name]
    if named:
        return (alike or named)[0]
    if name and reference.kind is ReferenceKind.SCHEMA:
        return None
    usable = (entry for entry in alike if not entry.urls and not _is_other_version(entry.public_id, name))
    return next(usable, None)


def _is_other_version(held: str, wanted: str) -> bool:
    """The versions of a DTD often share one file name, and a document is not valid against them all."""
    return bool(held and wanted) and re.sub(r"[\d.]+", "", held) == re.sub(r"[\d.]+", "", wanted)


def own_public_id(name: Path, content: bytes) -> str:
    """The public identifier that a DTD gives for itself, in the comments before its first declaration."""
    if name.suffix.lower() != ".dtd":
        return ""
    preface = re.match(rb"(?s)(?:\xef\xbb\xbf|\s++|<\?.*?\?>|<!--.*?-->)*+", content)
    stated = re.search(rb'"([-+]//[^"/]+//DTD [^"]+//[A-Z]{2}(?://\w+)?)"', preface[0] if preface else b"")
    return " ".join(stated[1].decode("ascii", "replace").split()) if stated else ""


def target_namespace(path: Path) -> str | None:
    """An XSD's target namespace, empty if it has none. None if the file is not an XSD."""
    from lxml import etree

    try:
        with path.open("rb") as stream:
            _, root = next(etree.iterparse(stream, events=("start",), resolve_entities=False))
    except (etree.XMLSyntaxError, OSError, StopIteration, UnicodeError):
        return None
    is_schema = root.tag == "{http://www.w3.org/2001/XMLSchema}schema"
    return str(root.get("targetNamespace", "")) if is_schema else None


def read_index(folder: Path) -> tuple[Entry, ...]:
    from lxml import etree

    try:
        root = etree.fromstring((folder / INDEX).read_bytes())
    except (OSError, etree.XMLSyntaxError) as error:
        raise Unavailable(
            f"{folder / INDEX} cannot be read: {error}. Correct it, or remove it and add the schemas again."
        ) from error
    stated: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for element in root.iter(*(f"{{{_OASIS}}}{tag}" for tag in _KEYS)):
        tag = etree.QName(element).localname
        stated[element.get("uri", "")][tag].append(element.get(_KEYS[tag], ""))
    return tuple(
        Entry(
            folder / unquote(uri, errors="surrogateescape"),
            tuple(keys["system"]),
            next(iter(keys["uri"]), ""),
            next(iter(keys["public"]), ""),
        )
        for uri, keys in stated.items()
    )


def write_index(folder: Path, entries: Iterable[Entry]) -> None:
    from lxml import etree

    root = etree.Element(f"{{{_OASIS}}}catalog", nsmap={None: _OASIS})
    for entry in entries:
        uri = quote(os.fsencode(entry.path.relative_to(folder)))
        keys = [("system", url) for url in entry.urls] or [("systemSuffix", uri.rpartition("/")[2])]
        for tag, value in (*keys, ("uri", entry.namespace), ("public", entry.public_id)):
            if value:
                etree.SubElement(root, f"{{{_OASIS}}}{tag}", {_KEYS[tag]: value, "uri": uri})
    write_whole(
        folder / INDEX, etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
    )
