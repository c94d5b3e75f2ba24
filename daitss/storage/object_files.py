"""The files that an inventory says its object consists of."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from .inventory import INVENTORY, SIDECAR, Inventory, digest_of


@dataclass(frozen=True, slots=True)
class ObjectFile:
    """A file that an object's folder should hold, by its path there."""

    path: str
    sha256: str
    derive: Callable[[], Iterable[bytes]] | None = None
    """Makes the bytes of an inventory, a sidecar or the declaration. Content has None: it must be copied."""


def _literal(path: str, data: bytes) -> ObjectFile:
    return ObjectFile(path, digest_of([data]), lambda: [data])


DECLARATION = _literal("0=ocfl_object_1.1", b"ocfl_object_1.1\n")


def _pair(inventory: Inventory, head: int, folder: str) -> list[ObjectFile]:
    sha256 = inventory.at(head).sha256
    return [
        ObjectFile(folder + INVENTORY, sha256, lambda: inventory.at(head).chunks()),
        _literal(folder + SIDECAR, f"{sha256}  {INVENTORY}\n".encode()),
    ]


def root_inventory(inventory: Inventory) -> list[ObjectFile]:
    """The inventory and sidecar at the top of the object's folder."""
    return _pair(inventory, inventory.head, "")


def head_inventories(inventory: Inventory) -> list[ObjectFile]:
    """The files that publish the newest version, in the order in which they are written."""
    return [*_pair(inventory, inventory.head, f"v{inventory.head}/"), *root_inventory(inventory)]


def earlier_inventories(inventory: Inventory, before: int | None = None) -> Iterator[ObjectFile]:
    """The inventory and sidecar in the folder of each version before this one, by default the newest."""
    for head in range(1, before or inventory.head):
        yield from _pair(inventory, head, f"v{head}/")


def body(inventory: Inventory, past: Inventory | None = None) -> Iterator[ObjectFile]:
    """All that must be in place before the newest version is published.

    `past` gives the earlier versions' inventories, where an erasure is to change them but has not yet.
    """
    yield DECLARATION
    yield from (ObjectFile(content.path, content.sha256) for content in inventory.manifest.values())
    yield from earlier_inventories(past or inventory, before=inventory.head)


def every_file(inventory: Inventory) -> list[ObjectFile]:
    return [*body(inventory), *head_inventories(inventory)]
