"""One store's copy of one object."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from ..model import Unavailable
from ..plugin import MissingKey
from .inventory import INVENTORY, SIDECAR, Inventory, digest_of
from .layout import object_folder
from .object_files import ObjectFile
from .store import Offline, Store, Unreadable

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Replica:
    store: Store
    folder: str

    def get(self, path: str) -> Iterator[bytes]:
        return self.store.get(self.folder, path)

    def names(self) -> set[str]:
        return self.store.names(self.folder)

    def digest(self, path: str) -> str | None:
        """None if the file is missing or unreadable."""
        try:
            return digest_of(self.get(path))
        except (MissingKey, Unreadable):
            return None

    def holds(self, file: ObjectFile) -> bool:
        return self.digest(file.path) == file.sha256

    def inventory(self, sha256: str | None = None) -> Inventory | None:
        """The inventory with this digest or, given none, the newest that agrees with its sidecar."""
        if found := self._inventory_in("", sha256):
            return found
        with suppress(Unreadable):
            matches = filter(None, (re.fullmatch(r"v(\d+)/inventory\.json", name) for name in self.names()))
            numbers = sorted((int(match[1]) for match in matches), reverse=True)
            # A withdrawal that was cut short has its tombstone in v1, beside the later versions.
            if not sha256 and (first := self._inventory_in("v1/", None)) and first.tombstone:
                return first
            return next(filter(None, (self._inventory_in(f"v{n}/", sha256) for n in numbers)), None)
        return None

    def _inventory_in(self, folder: str, sha256: str | None) -> Inventory | None:
        try:
            sha256 = sha256 or next(self.get(folder + SIDECAR), b"")[:64].decode()
            inventory = Inventory.parse(b"".join(verified(self.get(folder + INVENTORY), sha256)).decode())
        except (MissingKey, Unreadable, Mismatch, ValueError):
            return None
        ours = inventory.sha256 == sha256 and object_folder(inventory.object_id) == self.folder
        return inventory if ours else None


class Mismatch(Unavailable):
    """Bytes are not those that their digest names."""


def verified(chunks: Iterable[bytes], sha256: str, what: str = "A file") -> Iterator[bytes]:
    """Pass chunks on, and raise after the last if they are wrong, so that nothing keeps them."""
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
        yield chunk
    if digest.hexdigest() != sha256:
        raise Mismatch(f"{what} changed while it was being copied. Check the disk that it is on.")


def from_sound_copy(file: ObjectFile, replicas: Iterable[Replica]) -> Iterator[bytes] | None:
    """A file's bytes from the first copy that verifies. Offline stores are passed over."""
    if file.derive:
        return iter(file.derive())
    for replica in replicas:
        with suppress(Offline):
            if replica.holds(file):
                return _again(replica, file)
    return None


def _again(replica: Replica, file: ObjectFile) -> Iterator[bytes]:
    what = f"{file.path} in the store {replica.store.name}"
    try:
        yield from verified(replica.get(file.path), file.sha256, what)
    except MissingKey:
        raise Mismatch(
            f"{what} vanished while it was being copied. Check that the store is mounted."
        ) from None


def side_by_side(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Do the work for every item at once, and wait for all before raising the first one's error."""
    if len(items) < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(len(items)) as pool:
        futures = [pool.submit(work, item) for item in items]
    return [future.result() for future in futures]
