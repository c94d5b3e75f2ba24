"""All the copies of one object, as far as their stores can be reached."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from ..model import DaitssError, Unavailable
from .inventory import INVENTORY, Inventory
from .layout import object_folder
from .object_files import ObjectFile
from .replica import Replica
from .store import Offline, Store
from .values import Unrecoverable

T = TypeVar("T")


class Copies:
    def __init__(
        self, object_id: str, stores: Iterable[Store], spares: Callable[[], Iterable[Store]] = tuple
    ) -> None:
        """`spares` opens other stores, which are asked only for what these lack."""
        self._open_spares = spares
        self._spares: Copies | None = None
        self.object_id = object_id
        self.replicas = [Replica(store, object_folder(object_id)) for store in stores]
        self.offline: dict[str, str] = {}
        """Why, by the store's name."""
        self.check_markers()

    @property
    def online(self) -> list[Replica]:
        return [replica for replica in self.replicas if replica.store.name not in self.offline]

    @property
    def spares(self) -> "Copies":
        if self._spares is None:
            self._spares = Copies(self.object_id, self._open_spares())
        return self._spares

    def check_markers(self) -> None:
        """Done again after a file is not found, since a disk may have been unmounted meanwhile."""
        for replica in self.online:
            try:
                replica.store.require_online()
            except Offline as error:
                self.lose(replica, error)

    def lose(self, replica: Replica, error: Offline) -> None:
        self.offline[replica.store.name] = str(error)

    def require_all(self) -> None:
        if self.offline:
            raise Unavailable(" ".join(self.offline.values()))

    def inventory(self, sha256: str | None) -> Inventory | None:
        """The one with this digest. Given none: a tombstone, else the newest, else the most widely held."""
        found = (inventory for _, inventory in self._ask(lambda replica: replica.inventory(sha256)))
        if sha256:
            return next(found, None)
        distinct: dict[str, Inventory] = {}
        votes = Counter(distinct.setdefault(inventory.sha256, inventory).sha256 for inventory in found)
        return max(
            distinct.values(), key=lambda one: (one.tombstone, one.head, votes[one.sha256]), default=None
        )

    def require_inventory(self, sha256: str | None) -> Inventory:
        if inventory := self.inventory(sha256):
            return inventory
        raise self.lacking([INVENTORY])

    def source_of(self, file: ObjectFile) -> Iterator[bytes] | None:
        """A file's bytes, from the first copy that verifies."""
        if file.derive:
            return iter(file.derive())
        return next((replica.copy_of(file) for replica, _ in self._ask(lambda one: one.holds(file))), None)

    def all_answered(self) -> bool:
        """A file is lost only if every store, spares too, was there to be asked for it."""
        self.check_markers()
        self.spares.check_markers()
        return not (self.offline or self.spares.offline)

    def lacking(self, paths: Sequence[str]) -> DaitssError:
        if self.all_answered():
            return Unrecoverable(self.object_id, paths)
        reasons = " ".join([*self.offline.values(), *self.spares.offline.values()])
        return Unavailable(f"No store that is online has a sound {paths[0]} of {self.object_id}. {reasons}")

    def _ask(self, question: Callable[[Replica], T | None]) -> Iterator[tuple[Replica, T]]:
        """The answers that are not empty, from these copies and then, if more are wanted, the spares."""
        for replica in self.online:
            try:
                if answer := question(replica):
                    yield replica, answer
            except Offline as error:
                self.lose(replica, error)
        if self.spares.replicas:
            yield from self.spares._ask(question)
