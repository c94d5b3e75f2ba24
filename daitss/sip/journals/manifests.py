"""What a delivery's own XML lists say: files' checksums and sizes, and each article's journal and issue."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lxml import etree

from daitss.model import Problem, printable
from daitss.model.submission import Claim
from daitss.sip.files.checksums import checksum_claim, measure_named, size_claim
from daitss.sip.files.inventory import Entry
from daitss.sip.parsing.xml import Element, root_name, text_of

from .articles import Article, Facts, is_manifest
from .documents import read_document, without_namespaces
from .wording import value_of

_PATHS = ("pathname", "path", "filepath", "filename", "href", "file", "name")
_SIZES = ("filesize", "size", "bytes")
_CHECKSUMS = ("checksum", "fingerprint", "digest", "hash")
_ALGORITHMS = ("algorithm", "type", "checksumtype", "method")
# Elsevier's dataset.xml and issue.xml.
_OF_AN_ITEM = {
    "journal": ".//collection-title",
    "issn": ".//issn",
    "date": ".//online-publication-date",
}
_OF_AN_ENTRY = {"first_page": ".//first-page", "last_page": ".//last-page"}


@dataclass
class Manifests:
    entries: dict[str, list[Entry]] = field(default_factory=dict)
    """By the path of the manifest that lists them."""
    contents: dict[str, str] = field(default_factory=dict)
    """By each DOI in an issue's table of contents, the path of that table."""
    doubts: list[Problem] = field(default_factory=list)
    _by_doi: dict[str, Facts] = field(default_factory=lambda: defaultdict(dict))
    _by_folder: dict[str, Facts] = field(default_factory=dict)

    def facts_of(self, article: Article) -> Facts:
        """What its own text says outweighs any list."""
        above = (each for folder, each in self._by_folder.items() if article.path.startswith(folder))
        return next(above, {}) | self._by_doi.get(article.fact("doi").lower(), {}) | article.facts

    def read(self, path: str, root: Element) -> None:
        entries = [entry for element in root.iter(etree.Element) if (entry := _entry(element, path))]
        if entries or root.tag in ("dataset", "serial-issue"):
            self.entries[path] = entries
        for item in root.iter("journal-item"):
            self._by_doi[item.findtext(".//doi", "").strip().lower()] |= _facts(item)
        for issue in root.iter("journal-issue"):
            if folder := posixpath.dirname(issue.findtext(".//pathname", "").strip()):
                self._by_folder[posixpath.join(posixpath.dirname(path), folder, "")] = _facts(issue)
        for item in root.xpath("self::serial-issue//include-item[normalize-space(doi)]"):
            doi = item.findtext("doi").strip().lower()
            self._by_doi[doi] = _facts(root) | _facts(item, _OF_AN_ENTRY) | self._by_doi[doi]
            self.contents[doi] = path
        self._by_doi.pop("", None)


def read_manifests(files: Mapping[str, Path]) -> Manifests:
    """`files` must not include articles' texts."""
    manifests = Manifests()
    for path, location in files.items():
        is_xml = path.lower().endswith(".xml")
        is_list = is_xml and any(map(is_manifest, (path, root_name(location))))
        if not is_list:
            continue
        if document := read_document(location):
            manifests.read(path, without_namespaces(document.root))
        if not (document and document.is_whole):
            message = (
                "It is not well-formed XML, so what it lists may not all be verified. Have it sent again."
            )
            manifests.doubts.append(Problem("checksum-unverified", message, path))
    return manifests


def _facts(item: Element, places: Mapping[str, str] = _OF_AN_ITEM) -> Facts:
    values = {name: value_of(name, item.findtext(path, "")) for name, path in places.items()}
    for name, tag in (("volume", "vol"), ("issue", "iss")):
        ends = (item.findtext(f".//{tag}-{end}", "").strip() for end in ("first", "last"))
        values[name] = "-".join(dict.fromkeys(filter(None, ends)))
    if supplement := item.findtext(".//suppl", "").strip().removeprefix("C"):  # C stands for none.
        values["issue"] = f"{values['issue']} {supplement}".strip()
    cover = re.fullmatch(r"(\d{4})(\d\d)?(\d\d)?", item.findtext(".//cover-date//start-date", "").strip())
    if cover:  # Months above 12 stand for seasons and quarters.
        values["date"] = "-".join(filter(None, cover.groups() if (cover[2] or "") <= "12" else [cover[1]]))
    return {name: [printable(value)] for name, value in values.items() if value}


def _entry(element: Element, stated_in: str) -> Entry | None:
    """An element lists a file if its attributes or children give a name, and a size or a checksum."""
    leaves = {_key(each.tag): each for each in element.iterchildren(etree.Element) if not len(each)}
    said = {_key(key): value for key, value in element.items()} | {k: text_of(v) for k, v in leaves.items()}
    path = next((said[key] for key in _PATHS if said.get(key)), "" if len(element) else text_of(element))
    claims = [size_claim(said[key], stated_in) for key in _SIZES if key in said]
    claims += _checksums(said, leaves, stated_in)
    return Entry(path, found) if path and (found := tuple(filter(None, claims))) else None


def _checksums(said: dict[str, str], leaves: dict[str, Element], stated_in: str) -> Iterator[Claim | None]:
    for key, value in said.items():
        named = re.sub("|".join((*_CHECKSUMS, "sum")), "", key)
        if value and (key in _CHECKSUMS or measure_named(named)):
            stated = said | {
                _key(name): each for name, each in (leaves[key].items() if key in leaves else ())
            }
            algorithm = named or next(
                (stated[k] for k in _ALGORITHMS if measure_named(stated.get(k, ""))), ""
            )
            yield checksum_claim(algorithm, printable(value), stated_in)


def _key(name: str) -> str:
    return re.sub(r"[-_]", "", name.rpartition("}")[2].rpartition(":")[2].lower())
