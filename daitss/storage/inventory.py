"""OCFL inventories.

The same versions always give the same bytes. Audit and repair rely on that to derive every inventory and
sidecar of an object from its newest one, so the serialisation is a stored format and must never change.
"""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from functools import cached_property
from itertools import islice
from json.encoder import encode_basestring_ascii as quoted
from operator import attrgetter
from typing import Any

from daitss.model.package import DESCRIPTOR

from .content_paths import TOMBSTONE_FOLDER, ContentPaths
from .values import Attempt, Version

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
    """An object's versions, and where the bytes of each digest lie. `manifest` is keyed by SHA-256."""

    object_id: str
    manifest: Mapping[str, Content]
    versions: tuple[VersionBlock, ...]

    @classmethod
    def empty(cls, object_id: str) -> "Inventory":
        return cls(object_id, {}, ())

    @property
    def head(self) -> int:
        """The number of the newest version, or 0 if there is none."""
        return len(self.versions)

    @property
    def tombstone(self) -> bool:
        return bool(self.versions) and self.versions[0].message.startswith(_TOMBSTONE)

    @cached_property
    def sha256(self) -> str:
        return digest_of(self.chunks())

    def is_later_than(self, other: "Inventory") -> bool:
        """A tombstone starts again at version 1, and still follows every version of its package."""
        return (self.tombstone, self.head) > (other.tombstone, other.head)

    def is_made_by(self, attempt: Attempt) -> bool:
        """Whether the newest version is this attempt. One that has no digest is matched by number alone."""
        if self.tombstone or self.head != attempt.number:
            return False
        wanted = attempt.descriptor_sha256
        return wanted in ("", self.sha256) or (wanted, DESCRIPTOR) in self.versions[-1].state

    def extended(self, version: Version, *, tombstone: bool = False) -> "Inventory":
        """Return the inventory with one more version. Only bytes that no earlier version has get a path.

        A tombstone's content has a folder of its own, so that it overwrites nothing of the old version 1.
        """
        _check(version)
        folder = f"v{self.head + 1}/content/" + (f"{TOMBSTONE_FOLDER}/" if tombstone else "")
        past = self._without(version.erasure.digests) if version.erasure else self
        manifest, paths = dict(past.manifest), ContentPaths()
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
        return Inventory(self.object_id, manifest, (*past.versions, block))

    def _without(self, digests: Collection[str]) -> "Inventory":
        """Return the inventory as it would be if no version had ever held these bytes."""
        manifest = {digest: content for digest, content in self.manifest.items() if digest not in digests}
        versions = (
            replace(block, state=[each for each in block.state if each[0] not in digests])
            for block in self.versions
        )
        return Inventory(self.object_id, manifest, tuple(versions))

    def at(self, head: int) -> "Inventory":
        """Return the inventory as it was when `head` was the newest version."""
        if head >= self.head:
            return self
        manifest = {digest: content for digest, content in self.manifest.items() if content.version <= head}
        return Inventory(self.object_id, manifest, self.versions[:head])

    def chunks(self) -> Iterator[bytes]:
        """Yield the bytes of inventory.json."""
        pieces = self._pieces()
        while text := "".join(islice(pieces, 2000)):
            yield text.encode()

    @cached_property
    def _sorted(self) -> tuple[list[Content], list[Content]]:
        """The manifest sorted by SHA-256 and by MD5. It is cached, as a write makes the text five times."""
        by_path = sorted(self.manifest.values(), key=attrgetter("path"))
        return sorted(by_path, key=attrgetter("sha256")), sorted(by_path, key=attrgetter("md5"))

    def _pieces(self) -> Iterator[str]:
        by_sha256, by_md5 = self._sorted
        yield f'{{\n  "id": {quoted(self.object_id)},\n  "type": "https://ocfl.io/1.1/spec/#inventory",\n'
        yield f'  "digestAlgorithm": "sha256",\n  "head": "v{self.head}",\n  "manifest": '
        yield from _digest_map(map(attrgetter("sha256", "path"), by_sha256), 2)
        yield ',\n  "versions": {'
        for number, block in enumerate(self.versions, 1):
            yield f'{"," if number > 1 else ""}\n    "v{number}": {{\n'
            yield f'      "created": {quoted(block.created)},\n      "message": {quoted(block.message)},\n'
            yield '      "user": {"name": "DAITSS", "address": "info:daitss/software"},\n      "state": '
            yield from _digest_map(block.state, 6)
            yield "\n    }"
        yield '\n  },\n  "fixity": {\n    "md5": '
        yield from _digest_map(map(attrgetter("md5", "path"), by_md5), 4)
        yield "\n  }\n}\n"

    @classmethod
    def parse(cls, text: Iterable[str]) -> "Inventory":
        """Reads the text, whole or in pieces. Raises ValueError if DAITSS could not have written it.

        It relies on the lines that `chunks` makes: compare the result's digest with the text's.
        """
        try:
            inventory = _assembled(_members(text))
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
    margin, last, closing = "\n" + " " * indent, None, ""
    for digest, path in pairs:
        if digest == last:
            yield f", {quoted(path)}"
        else:
            yield f"{closing}{margin}  {quoted(digest)}: [{quoted(path)}"
            last, closing = digest, "],"
    yield f"{closing[:1]}{margin}}}"


def _members(text: Iterable[str]) -> Iterator[tuple[str, Any]]:
    """Each line's key and value, with None for an object that the line only opens.

    Loaded as one JSON value, the inventory of 100,000 files would take 180 MB, and more for each version.
    """
    rest, decode = "", json.JSONDecoder().raw_decode
    for piece in text:
        *lines, rest = (rest + piece).split("\n")
        for line in lines:
            key, colon, value = line.partition('": ')
            if colon:
                yield key.lstrip(' "'), None if value == "{" else decode(value)[0]


def _assembled(members: Iterable[tuple[str, Any]]) -> Inventory:
    fields: dict[str, Any] = {}
    digests: dict[str, str] = {}
    manifest: dict[str, Content] = {}
    versions: list[VersionBlock] = []
    state: list[tuple[str, str]] = []
    # Versions mostly repeat the digests and paths of the one before, and each is kept once.
    seen: dict[str, str] = {}
    within, shared = "", seen.setdefault
    for key, value in members:
        if value is None:
            within = key
            if key == "state":
                versions.append(VersionBlock(fields.pop("created"), fields.pop("message"), state := []))
        elif not isinstance(value, list):
            fields[key] = value
        elif within == "manifest":
            [path] = value
            digests[path] = shared(key, key)
        elif within == "state":
            for path in value:
                state.append((shared(key, key), shared(path, path)))
        else:
            for path in value:
                digest = digests.pop(path)
                manifest[digest] = Content(path, digest, key)
    return Inventory(fields["id"], manifest, tuple(versions))


def _is_inside(path: str) -> bool:
    enclosed = f"/{path}/"
    return "//" not in enclosed and "/./" not in enclosed and "/../" not in enclosed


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
