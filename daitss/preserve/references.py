"""Follows files' references to the package, the catalog and the allowed hosts, in that order."""

import hashlib
import os
import posixpath
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote, urljoin

from daitss.config.settings import Config
from daitss.model import (
    FileRecord,
    Outcome,
    PreservationLevel,
    Reference,
    ReferenceKind,
    Role,
    Status,
    Verdict,
)
from daitss.model.examination import Examination
from daitss.model.verdict import deciding
from daitss.network import FetchFailed
from daitss.schema_catalog import SchemaCatalog

from .downloads import download, extension_of

_MOST_DOWNLOADS = 500
"""For one package. The largest DTDs in use have about a hundred and fifty files."""
_MOST_REMEMBERED = 1024
_examined: dict[tuple[str, str, int], Examination] = {}
"""A cache of examinations of the schema catalog's files, since most packages need the same few."""


@dataclass(eq=False)
class Node:
    """A file of the package, and where its references lead."""

    record: FileRecord
    path: Path
    needed_by: FileRecord
    """The file whose action plan led here."""
    url: str = ""
    """For a fetched file, what its relative references start from."""
    in_catalog: Path | None = None
    """For a file that came from the schema catalog, its path there."""
    depth: int = 0
    """How many downloads away from the package it is."""
    targets: dict[Reference, "Node"] = field(default_factory=dict)
    unresolved: dict[Reference, str] = field(default_factory=dict)
    """Why each of the other references leads nowhere."""


def location_named(target: str, base: str) -> str | None:
    """The place in a DIP that a relative URL names, when it is found in the file at `base`."""
    if re.match(r"/|[A-Za-z][A-Za-z0-9+.-]*:", target):
        return None
    name = unquote(re.split("[?#]", target)[0], errors="surrogateescape")
    return posixpath.normpath(posixpath.join(posixpath.dirname(base), name))


def level_for(verdict: Verdict) -> PreservationLevel:
    return PreservationLevel.FULL if verdict.status.sound else PreservationLevel.BIT


class ReferenceGraph:
    """The files that the wanted ones need. Those from outside the package are copied into `out`."""

    def __init__(
        self,
        files: Sequence[FileRecord],
        locate: Callable[[FileRecord], Path],
        root: Path,
        out: Path,
        config: Config,
        examine: Callable[[Path], Examination],
    ) -> None:
        self.catalog = SchemaCatalog(config.home.schemas)
        self.nodes: list[Node] = []
        self.fetched: list[Node] = []
        """The nodes that are new to the package."""
        self._locate, self._out, self._config, self._examine = locate, out, config, examine
        self._resolver = self.catalog.resolver(root)
        self._by_id: dict[str, Node] = {}
        self._by_location = {file.location: file for file in files if not file.superseded}
        earlier = [file for file in files if file.role is Role.FETCHED]
        self._fetched_count = len(earlier)
        # An update is preserved apart from its package. Its ids start later, and keep its names apart too.
        first = min((int(file.id) for file in files if file.id.isdigit()), default=0)
        self._prefix = f"ref-{first}-" if first > 1 else "ref-"
        self._by_url = {file.made_by: file for file in earlier if not file.superseded}
        self._by_digest = {file.sha256: file for file in earlier if not file.superseded}
        self._failures: dict[str, str] = {}

    def follow(self, wanted: Iterable[FileRecord]) -> None:
        for record in wanted:
            self._node(record, record)
        # The list grows as it is walked, breadth first, so each file is met at its least depth.
        for node in self.nodes:
            for reference in node.record.verdict.references:
                if reference.kind is not ReferenceKind.LINK:
                    try:
                        node.targets[reference] = self._in_package(reference, node) or self._from_outside(
                            reference, node
                        )
                    except FetchFailed as failure:
                        if not _is_unused_module(reference, node):
                            node.unresolved[reference] = str(failure)

    def _node(self, record: FileRecord, needed_by: FileRecord, path: Path | None = None) -> Node:
        if record.id not in self._by_id:
            self._by_id[record.id] = Node(record, path or self._locate(record), needed_by)
            self.nodes.append(self._by_id[record.id])
        return self._by_id[record.id]

    @cached_property
    def _by_path(self) -> dict[str, FileRecord]:
        return {os.path.abspath(self._locate(file)): file for file in self._by_location.values()}

    def _in_package(self, reference: Reference, referrer: Node) -> Node | None:
        if referrer.record.role is Role.FETCHED:
            return None
        record = self._by_location.get(location_named(reference.target, referrer.record.location) or "")
        if record is None:
            path = self._resolver.locate(reference, referrer.path)
            record = self._by_path.get(str(path)) if path and not self.catalog.entry_of(path) else None
        return self._node(record, referrer.needed_by) if record else None

    def _from_outside(self, reference: Reference, referrer: Node) -> Node:
        url = _joined(referrer.url, reference.target)
        is_web = bool(re.match(r"(?i)https?://", url))
        lookup = reference if referrer.in_catalog else replace(reference, target=url)
        in_catalog, base = self.catalog.find(lookup, referrer.in_catalog), url if is_web else ""
        if is_web and url in self._by_url:
            node = self._node(self._by_url[url], referrer.needed_by)
        elif in_catalog:
            node = self._take(in_catalog, url, referrer, self._examine_once(in_catalog))
        elif is_web:
            node, base = self._download(url, reference, referrer)
        else:
            raise FetchFailed("It is not in the package or the archive's catalog.")
        if not (node.url or node.in_catalog):
            node.url, node.in_catalog, node.depth = base, in_catalog, referrer.depth + (not in_catalog)
        return node

    def _download(self, url: str, reference: Reference, referrer: Node) -> tuple[Node, str]:
        if url in self._failures:
            raise FetchFailed(self._failures[url])
        if referrer.depth >= self._config.settings.network.depth:
            raise FetchFailed("It is more downloads away than network.depth allows.")
        try:
            if len(self.fetched) >= _MOST_DOWNLOADS:
                raise FetchFailed(f"The package has already needed {_MOST_DOWNLOADS} other files.")
            found = download(url, self._config)
            examination = self._examine(found.path)
            if fault := _fault_of(examination, reference):
                # If it stayed in the cache, no later refresh would see that the host has corrected it.
                found.path.unlink(missing_ok=True)
                raise FetchFailed(fault)
        except FetchFailed as failure:
            self._failures[url] = str(failure)
            raise
        return self._take(found.path, url, referrer, examination), found.url

    def _examine_once(self, path: Path) -> Examination:
        try:
            key = (hashlib.sha256(path.read_bytes()).hexdigest(), path.suffix, hash(self.catalog.added))
        except OSError as error:
            raise FetchFailed(f"The catalog's copy cannot be read: {error.strerror}.") from error
        if len(_examined) >= _MOST_REMEMBERED:
            _examined.clear()
        examination = _examined.get(key) or self._examine(path)
        if examination.verdict.status is not Status.UNCHECKED:
            _examined[key] = examination
        return examination

    def _take(self, source: Path, url: str, referrer: Node, examination: Examination) -> Node:
        """Copy an outside file into the package, unless the package has fetched the same bytes already."""
        fixity, verdict = examination.fixity, examination.verdict
        if fixity.sha256 in self._by_digest:
            return self._node(self._by_digest[fixity.sha256], referrer.needed_by)
        file_id = f"{self._prefix}{self._fetched_count + len(self.fetched)}"
        name = file_id + extension_of(source.name)
        record = FileRecord(
            file_id,
            name,
            Role.FETCHED,
            fixity.size,
            fixity.sha256,
            fixity.md5,
            verdict,
            level_for(verdict),
            made_by=url,
        )
        self._out.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, self._out / name)
        self._by_digest[record.sha256] = self._by_url[url] = record
        self.fetched.append(self._node(record, referrer.needed_by, self._out / name))
        return self.fetched[-1]


def _is_unused_module(reference: Reference, node: Node) -> bool:
    """A modular DTD declares more modules than it calls. A validated document had all it needs."""
    is_module = reference.kind is ReferenceKind.ENTITY and node.record is not node.needed_by
    verdict = node.needed_by.verdict
    was_validated = verdict.status in (Status.VALID, Status.INVALID)
    return is_module and was_validated and not deciding(verdict.findings, Status.WELL_FORMED)


def _joined(base: str, target: str) -> str:
    try:
        return urljoin(base, target.strip())
    except ValueError:
        return target


def _fault_of(examination: Examination, reference: Reference) -> str | None:
    if examination.scan and examination.scan.outcome is Outcome.FAILURE:
        return f"What the server sent holds a virus ({examination.scan.note})."
    # An entity is a fragment, which need not be sound by itself.
    if examination.verdict.status is Status.MALFORMED and reference.kind is not ReferenceKind.ENTITY:
        return f"What the server sent is not a sound {reference.kind}."
    return None
