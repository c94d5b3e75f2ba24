"""An archive's own schemas and DTDs, in front of the bundled ones."""

import fcntl
import hashlib
import os
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote, urljoin

from daitss.model import Reference, ReferenceKind, UsageError
from daitss.plugin import Resolver

from .bundled import bundled_entries
from .durable import write_whole
from .entries import (
    INDEX,
    Entry,
    best_entry,
    own_public_id,
    read_index,
    same_url,
    target_namespace,
    write_index,
)
from .package_files import find_in


@dataclass(frozen=True)
class SchemaCatalog:
    folder: Path | None = None
    """The home's `schemas/`. None leaves only the bundled schemas."""

    @property
    def added(self) -> tuple[Entry, ...]:
        """What operators have added, the newest first."""
        if self.folder is None or not (self.folder / INDEX).exists():
            return ()
        status = (self.folder / INDEX).stat()
        return _index(self.folder.absolute(), (status.st_ino, status.st_mtime_ns, status.st_size))

    @property
    def entries(self) -> tuple[Entry, ...]:
        return (*self.added, *bundled_entries())

    @property
    def places(self) -> set[Path]:
        """What a confined parser must be able to read. An index edited by hand may name files elsewhere."""
        if self.folder is None:
            return set()
        folder = self.folder.resolve()
        files = (entry.path.resolve() for entry in self.added)
        return {self.folder, *(file for file in files if not file.is_relative_to(folder))}

    def entry_of(self, path: Path) -> Entry | None:
        return next((entry for entry in self.entries if entry.path == path), None)

    def find(self, reference: Reference, base: Path | None = None) -> Path | None:
        """The catalog's file for a reference. `base` matters when it is itself a file of the catalog."""
        referrer = self.entry_of(base) if base else None
        if referrer and "://" not in reference.target:
            sibling = self.entry_of(Path(os.path.normpath(referrer.path.parent / reference.target)))
            if sibling:
                return sibling.path
            if referrer.urls and reference.target:
                reference = replace(reference, target=urljoin(referrer.urls[0], reference.target))
        found = best_entry(self.entries, reference)
        return found.path if found else None

    def resolver(self, root: Path | None) -> Resolver:
        """Looks in the package below `root`, then here. It can be sent to another process."""
        return _PackageResolver(self, Path(os.path.abspath(root)) if root else None)

    def add(self, files: Sequence[Path], url: str = "", public_id: str = "") -> list[Entry]:
        """Copy files in, keeping their places relative to each other, in place of any that they repeat.

        `url` is that of the first file, or, if it ends in `/`, that of the folder which holds them all.
        """
        files = [Path(os.path.abspath(file)) for file in files]
        top = Path(os.path.commonpath([file.parent for file in files]))
        contents = {file.relative_to(top): _read(file) for file in files}
        with self._editing() as folder:
            batch = folder / hashlib.sha256(repr((url, contents)).encode()).hexdigest()[:12]
            new: list[Entry] = []
            for name, content in contents.items():
                (batch / name).parent.mkdir(parents=True, exist_ok=True)
                write_whole(batch / name, content)
                start = top if url.endswith("/") else files[0].parent
                place = quote(os.fsencode(os.path.relpath(top / name, start)))
                own_url = urljoin(url, place) if new or url.endswith("/") else url
                namespace = target_namespace(batch / name) or ""
                stated = ("" if new else public_id) or own_public_id(name, content)
                new.append(Entry(batch / name, (own_url,) if url else (), namespace, stated))
            apart = _other_suites(folder, self.added, new)
            kept = [
                old for old in self.added if old in apart or not any(_repeats(entry, old) for entry in new)
            ]
            self._keep_only(folder, [*new, *kept])
        return new

    def remove(self, key: str) -> list[Entry]:
        """Remove the added files that have this URL, namespace, public identifier or file name."""
        with self._editing() as folder:
            gone = [entry for entry in self.added if key and _answers_to(entry, key)]
            if not gone:
                raise UsageError(
                    f"No added schema has the URL, namespace or name {key!r}. "
                    "`daitss schema list` shows them; bundled ones cannot be removed."
                )
            self._keep_only(folder, [entry for entry in self.added if entry not in gone])
        return gone

    @contextmanager
    def _editing(self) -> Iterator[Path]:
        if self.folder is None:
            raise UsageError("Schemas are added to an archive. Make one with `daitss init`.")
        self.folder.mkdir(exist_ok=True)
        with (self.folder / ".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield self.folder.absolute()

    def _keep_only(self, folder: Path, entries: Sequence[Entry]) -> None:
        dropped = {entry.path for entry in self.added} - {entry.path for entry in entries}
        write_index(folder, entries)
        for path in dropped:
            # An index edited by hand may name files elsewhere, which are not ours to delete.
            if path.is_relative_to(folder) and ".." not in path.parts:
                path.unlink(missing_ok=True)
                batch = folder / path.relative_to(folder).parts[0]
                if batch.is_dir() and not any(left.is_file() for left in batch.rglob("*")):
                    shutil.rmtree(batch)


@dataclass(frozen=True)
class _PackageResolver(Resolver):
    catalog: SchemaCatalog
    root: Path | None

    def locate(self, reference: Reference, base: Path) -> Path | None:
        if reference.kind is ReferenceKind.LINK:
            return None
        base = Path(os.path.abspath(base))
        # The catalog's files are trusted and shared, so no deposit may stand in for a part of one.
        if self.root and not self.catalog.entry_of(base) and (found := find_in(self.root, reference, base)):
            return found
        return self.catalog.find(reference, base)


@lru_cache(maxsize=4)
def _index(folder: Path, generation: tuple[int, ...]) -> tuple[Entry, ...]:
    return read_index(folder)


def _read(file: Path) -> bytes:
    from lxml import etree

    try:
        content = file.read_bytes()
        if file.suffix.lower() == ".xsd":
            etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    except OSError as error:
        raise UsageError(f"{file} cannot be read: {error.strerror}. Name a schema or DTD file.") from error
    except etree.XMLSyntaxError as error:
        raise UsageError(f"{file} is not well-formed: {error.msg}. Fetch it again.") from error
    if file.suffix.lower() == ".xsd" and target_namespace(file) is None:
        raise UsageError(f"{file} is not an XML Schema. Fetch it again.")
    return content


def _other_suites(folder: Path, added: Sequence[Entry], new: Sequence[Entry]) -> set[Entry]:
    """The files that came with other DTDs. Those need their own modules, however the new ones are named."""

    def dtds(entries: Sequence[Entry]) -> set[tuple[str, str]]:
        return {(each.path.name, each.public_id) for each in entries if each.path.suffix.lower() == ".dtd"}

    batches = defaultdict(list)
    for entry in added:
        if not entry.urls:
            batches[entry.path.parts[: len(folder.parts) + 1]].append(entry)
    coming = dtds(new)
    others = (batch for batch in batches.values() if dtds(batch) - coming and coming - dtds(batch))
    return {entry for batch in others for entry in batch}


def _repeats(new: Entry, old: Entry) -> bool:
    if new.urls or old.urls:
        return any(same_url(url, other) for url in new.urls for other in old.urls)
    return (new.path.name, new.namespace) == (old.path.name, old.namespace)


def _answers_to(entry: Entry, key: str) -> bool:
    names = (entry.path.name, entry.namespace, entry.public_id)
    return key in names or any(same_url(url, key) for url in entry.urls)
