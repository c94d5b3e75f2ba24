"""Writes and removes versions. docs/storage.md explains the order."""

import os
from collections.abc import Callable, Iterator, Sequence

from ..model import Refused, Unavailable
from .copies import Copies
from .fence import Fence
from .inventory import INVENTORY, SIDECAR, Inventory, digest_of
from .object_files import ObjectFile, body, every_file, head_inventories, root_inventory
from .replica import Replica, verified
from .threads import side_by_side
from .values import Copy, Entry, Guard, Version

_PAGE, _CHUNK = 2**12, 2**20


def write(version: Version, copies: Copies, previous: str | None, guard: Guard) -> tuple[Copy, ...]:
    copies.require_all()
    inventory = _earlier(version, copies, previous).extended(version)
    writer = _Writer(version, inventory, copies, guard)
    writer.fence.check()
    leftovers = side_by_side(lambda replica: writer.add_body(replica, previous), copies.replicas)
    writer.fence.check()
    for replica, names in zip(copies.replicas, leftovers, strict=True):
        if names:
            replica.store.delete(replica.folder, names)
    return tuple(side_by_side(writer.publish, copies.replicas))


def replace(version: Version, copies: Copies, guard: Guard) -> tuple[Copy, ...]:
    """Every store has the tombstone before any loses content, so none is ever left with neither."""
    copies.require_all()
    inventory = Inventory.empty(version.object_id).extended(version, tombstone=True)
    writer = _Writer(version, inventory, copies, guard)
    files = list(body(inventory))
    writer.fence.check()
    side_by_side(lambda replica: writer.store(replica, files, replica.names()), copies.replicas)
    writer.fence.check()
    written = side_by_side(writer.publish, copies.replicas)
    side_by_side(lambda replica: _erase_around(inventory, replica), copies.replicas)
    return tuple(written)


def finish_replacing(copies: Copies, tombstone_sha256: str, guard: Guard) -> dict[str, list[str]]:
    tombstone = copies.require_inventory(tombstone_sha256)
    if not tombstone.tombstone:
        raise Refused(f"{copies.object_id} is not withdrawn, so nothing of it may be deleted.")
    for replica in copies.online:
        if not all(map(replica.holds, every_file(tombstone))):
            raise Refused(
                f"{replica.store} lacks a sound tombstone of {copies.object_id}, so nothing was deleted. "
                "Run `daitss audit --repair` first."
            )
    guard()
    return {replica.store.name: _erase_around(tombstone, replica) for replica in copies.online}


def _erase_around(tombstone: Inventory, replica: Replica) -> list[str]:
    kept = {file.path for file in every_file(tombstone)}
    return erase(replica, lambda name: name not in kept)


def discard(copies: Copies, number: int) -> None:
    """Clears the stores that are online, then raises for any that is not."""
    side_by_side(lambda replica: _discard(replica, copies, number), copies.online)
    copies.require_all()


def erase(replica: Replica, unwanted: Callable[[str], bool] = lambda name: True) -> list[str]:
    """Inventories go first, so that a half-erased object never passes for a whole one. Returns what went."""
    names = sorted(filter(unwanted, replica.names()), key=lambda name: ("/content/" in name, name))
    replica.store.delete(replica.folder, names)
    if left := next(filter(unwanted, replica.names()), None):
        raise Unavailable(f"{replica.store} still holds {left} after deleting it. Check its permissions.")
    replica.store.require_online()
    return names


def _discard(replica: Replica, copies: Copies, number: int) -> None:
    held = replica.inventory()
    _refuse_if_newer(replica, held, number)
    names = replica.names()
    if number == 1 or (held is None and not names & {INVENTORY, SIDECAR, f"v1/{INVENTORY}"}):
        erase(replica)
        return
    if held is None:
        held = copies.require_inventory(None)
    files = root_inventory(held.at(number - 1))
    if not all(map(replica.holds, files)):
        replica.store.put(replica.folder, ((file.path, file.derive()) for file in files if file.derive))
        if not all(map(replica.holds, files)):
            raise replica.wrong_bytes(INVENTORY)
    erase(replica, lambda name: name.startswith(f"v{number}/"))


def _earlier(version: Version, copies: Copies, previous: str | None) -> Inventory:
    earlier = Inventory.empty(version.object_id)
    if previous:
        found = copies.inventory(previous)
        if found is None:
            raise Unavailable(str(copies.lacking([INVENTORY])))
        earlier = found
    if earlier.head != version.number - 1:
        raise ValueError(f"version {version.number} cannot follow version {earlier.head}")
    return earlier


def _refuse_if_newer(replica: Replica, held: Inventory | None, number: int) -> None:
    if held and (held.tombstone or held.head > number):
        raise Unavailable(
            f"{replica.store} holds {'a tombstone' if held.tombstone else f'version {held.head}'} of "
            f"{held.object_id}, which version {number} must not replace. "
            "If the catalog was restored from a backup, bring it up to date with `daitss rebuild`."
        )


class _Writer:
    def __init__(self, version: Version, inventory: Inventory, copies: Copies, guard: Guard) -> None:
        self.inventory = inventory
        self.fence = Fence(guard)
        self._copies = copies
        self._sources = {entry.sha256: entry for entry in version.entries if entry.source}
        self._body = list(body(inventory))
        self._head = head_inventories(inventory)

    def add_body(self, replica: Replica, previous: str | None) -> set[str]:
        """Store all but the new inventories. Returns what an earlier, different attempt left behind."""
        present, new = replica.names(), f"v{self.inventory.head}/"
        current = False
        if present:
            current = replica.digest(INVENTORY) in (previous or "", self.inventory.sha256)
            if not current:
                _refuse_if_newer(replica, replica.inventory(), self.inventory.head)

        def needed(file: ObjectFile) -> bool:
            if file.path.startswith(new) or file.path not in present:
                return True
            return not current and not replica.holds(file)

        self.store(replica, list(filter(needed, self._body)), present)
        present.difference_update(file.path for file in (*self._body, *self._head))
        return {name for name in present if name.startswith(new)}

    def publish(self, replica: Replica) -> Copy:
        replica.store.require_online()
        self.store(replica, self._head, set())
        return Copy(replica.store.name, self.inventory.head, self.inventory.sha256)

    def store(self, replica: Replica, files: Sequence[ObjectFile], present: set[str]) -> None:
        """Write, make durable, read back and compare."""
        batch = ((file.path, self.fence.after(self._bytes(file, file.path in present))) for file in files)
        replica.store.put(replica.folder, batch)
        for file in files:
            if not replica.holds(file):
                entry = self._sources.get(file.sha256)
                if entry and digest_of(_read(entry)) != file.sha256:
                    raise Unavailable(
                        f"{entry.source} has changed since it was examined. Check the disk that it is on."
                    )
                raise replica.wrong_bytes(file.path)

    def _bytes(self, file: ObjectFile, overwrites: bool) -> Iterator[bytes]:
        if not file.derive and (entry := self._sources.get(file.sha256)):
            # Reading back checks a new file. One that replaces another is checked before it does.
            yield from verified(_read(entry), file.sha256, str(entry.source)) if overwrites else _read(entry)
            return
        chunks = self._copies.source_of(file)
        if chunks is None:
            raise Unavailable(str(self._copies.lacking([file.path])))
        yield from chunks


def _read(entry: Entry) -> Iterator[bytes]:
    # Room for a whole chunk would be mapped and given back for each small file.
    source, size = str(entry.source), min(max(entry.size, _PAGE), _CHUNK)
    try:
        file = os.open(source, os.O_RDONLY)
        try:
            while chunk := os.read(file, size):
                yield chunk
        finally:
            os.close(file)
    except OSError as error:
        raise Unavailable(
            f"{source} cannot be read: {error.strerror}. Check the disk that it is on."
        ) from error
