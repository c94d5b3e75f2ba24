"""All the copies of one object, as far as their stores can be reached."""

from collections import Counter
from collections.abc import Iterable, Sequence

from ..model import DaitssError, Unavailable
from .inventory import INVENTORY, Inventory
from .layout import object_folder
from .replica import Replica
from .store import Offline, Store
from .values import Unrecoverable


class Copies:
    def __init__(self, object_id: str, stores: Iterable[Store]) -> None:
        self.object_id = object_id
        self.replicas = [Replica(store, object_folder(object_id)) for store in stores]
        self.offline: dict[str, str] = {}
        """Why, by the store's name."""
        self.check_markers()

    @property
    def online(self) -> list[Replica]:
        return [replica for replica in self.replicas if replica.store.name not in self.offline]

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
        found: dict[str, Inventory] = {}
        votes: Counter[str] = Counter()
        for replica in self.online:
            try:
                inventory = replica.inventory(sha256)
            except Offline as error:
                self.lose(replica, error)
                continue
            if inventory and sha256:
                return inventory
            if inventory:
                found[inventory.sha256] = inventory
                votes[inventory.sha256] += 1
        return max(found.values(), key=lambda one: (one.tombstone, one.head, votes[one.sha256]), default=None)

    def require_inventory(self, sha256: str | None) -> Inventory:
        if inventory := self.inventory(sha256):
            return inventory
        raise self.lacking([INVENTORY])

    def lacking(self, paths: Sequence[str]) -> DaitssError:
        """Files are lost only once every store has answered."""
        self.check_markers()
        if not self.offline:
            return Unrecoverable(self.object_id, paths)
        reasons = " ".join(self.offline.values())
        return Unavailable(f"No store that is online has a sound {paths[0]} of {self.object_id}. {reasons}")
