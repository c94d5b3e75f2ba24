"""OCFL inventories.

The same versions always give the same bytes. Audit and repair rely on that to derive every inventory and
sidecar of an object from its newest one, so the serialisation is a stored format and must never change.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC
from functools import cached_property
from itertools import groupby, islice
from json.encoder import encode_basestring_ascii as quoted
from operator import attrgetter, itemgetter

from .content_paths import TOMBSTONE_FOLDER, ContentPaths
from .values import Version

INVENTORY = "inventory.json"
SIDECAR = "inventory.json.sha256"
_TOMBSTONE = "Tombstone: "


@dataclass(frozen=True, slots=True)
class Content:
    """Bytes that an object stores once."""

    path: str
    sha256: str
    md5: str

    @property
    def version(self) -> int:
        return int(self.path[1 : self.path.index("/")])


@dataclass(frozen=True)
class VersionBlock:
    created: str
    message: str
    state: Sequence[tuple[str, str]]
    """(SHA-256, logical path), sorted."""


@dataclass(frozen=True)
class Inventory:
    object_id: str
    manifest: Mapping[str, Content]
    versions: tuple[VersionBlock, ...]

    @classmethod
    def empty(cls, object_id: str) -> "Inventory":
        return cls(object_id, {}, ())

    @property
    def head(self) -> int:
        return len(self.versions)

    @property
    def tombstone(self) -> bool:
        return self.versions[0].message.startswith(_TOMBSTONE)

    @cached_property
    def sha256(self) -> str:
        return digest_of(self.chunks())

    def extended(self, version: Version, *, tombstone: bool = False) -> "Inventory":
        """With one more version. A tombstone's content has a folder of its own, so it overwrites nothing."""
        _check(version)
        folder = f"v{self.head + 1}/content/" + (f"{TOMBSTONE_FOLDER}/" if tombstone else "")
        manifest, paths = dict(self.manifest), ContentPaths()
        for entry in sorted(version.entries, key=attrgetter("logical_path")):
            if entry.sha256 not in manifest:
                if entry.source is None:
                    raise ValueError(f"{entry.logical_path} has no source, and no earlier version holds it")
                path = folder + paths.assign(entry.logical_path, entry.sha256)
                manifest[entry.sha256] = Content(path, entry.sha256, entry.md5)
        block = VersionBlock(
            version.created.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            _TOMBSTONE + version.message if tombstone else version.message,
            sorted((entry.sha256, entry.logical_path) for entry in version.entries),
        )
        return Inventory(self.object_id, manifest, (*self.versions, block))

    def at(self, head: int) -> "Inventory":
        """As it was when `head` was the newest version."""
        if head >= self.head:
            return self
        manifest = {digest: content for digest, content in self.manifest.items() if content.version <= head}
        return Inventory(self.object_id, manifest, self.versions[:head])

    def chunks(self) -> Iterator[bytes]:
        pieces = self._pieces()
        while text := "".join(islice(pieces, 2000)):
            yield text.encode()

    def _pieces(self) -> Iterator[str]:
        yield f'{{\n  "id": {quoted(self.object_id)},\n  "type": "https://ocfl.io/1.1/spec/#inventory",\n'
        yield f'  "digestAlgorithm": "sha256",\n  "head": "v{self.head}",\n  "manifest": '
        yield from _digest_map(((digest, self.manifest[digest].path) for digest in sorted(self.manifest)), 2)
        yield ',\n  "versions": {'
        for number, block in enumerate(self.versions, 1):
            yield f'{"," if number > 1 else ""}\n    "v{number}": {{\n'
            yield f'      "created": {quoted(block.created)},\n      "message": {quoted(block.message)},\n'
            yield '      "user": {"name": "DAITSS", "address": "info:daitss/software"},\n      "state": '
            yield from _digest_map(block.state, 6)
            yield "\n    }"
        yield '\n  },\n  "fixity": {\n    "md5": '
        yield from _digest_map(sorted((content.md5, content.path) for content in self.manifest.values()), 4)
        yield "\n  }\n}\n"

    @classmethod
    def parse(cls, text: str) -> "Inventory":
        """Raises ValueError for anything but an inventory that DAITSS could have written."""
        try:
            fields = json.loads(text)
            del text
            md5 = {path: digest for digest, paths in fields.pop("fixity")["md5"].items() for path in paths}
            manifest = {
                digest: Content(path, digest, md5.pop(path))
                for digest, [path] in fields.pop("manifest").items()
            }
            blocks = [fields["versions"][f"v{n}"] for n in range(1, int(fields["head"][1:]) + 1)]
            versions = tuple(
                VersionBlock(
                    block["created"],
                    block["message"],
                    [(digest, path) for digest, paths in block.pop("state").items() for path in paths],
                )
                for block in blocks
            )
            inventory = cls(fields["id"], manifest, versions)
            if not inventory._coherent():
                raise ValueError("its paths or digests do not fit together")
        except (LookupError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError("it lacks part of an inventory") from error
        return inventory

    def _coherent(self) -> bool:
        return (
            bool(self.versions and self.sha256)
            and all(_is_inside(c.path) and 1 <= c.version <= self.head for c in self.manifest.values())
            and all(
                digest in self.manifest and _is_inside(path)
                for block in self.versions
                for digest, path in block.state
            )
        )


def digest_of(chunks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()


def _digest_map(pairs: Iterable[tuple[str, str]], indent: int) -> Iterator[str]:
    yield "{"
    margin, comma = "\n" + " " * indent, ""
    for digest, group in groupby(pairs, itemgetter(0)):
        yield f"{comma}{margin}  {quoted(digest)}: [{', '.join([quoted(path) for _, path in group])}]"
        comma = ","
    yield margin + "}"


def _is_inside(path: str) -> bool:
    return {"", ".", ".."}.isdisjoint(path.split("/"))


def _check(version: Version) -> None:
    """OCFL 1.1, 3.5.3.1: logical paths are relative, unique, and never both a file and a folder."""
    paths = {entry.logical_path for entry in version.entries}
    if len(paths) != len(version.entries):
        raise ValueError("two entries have the same logical path")
    for path in paths:
        parent = path
        while parent := parent.rpartition("/")[0]:
            if parent in paths:
                raise ValueError(f"{parent} is both a file and a folder")
        if not _is_inside(path):
            raise ValueError(f"{path!r} is not a relative path")
    if version.message.startswith(_TOMBSTONE):
        raise ValueError(f"only a tombstone's message may begin with {_TOMBSTONE!r}")
