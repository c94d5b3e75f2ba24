"""The archive's stores as one."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from ..config.reading import suggestion
from ..config.settings import Config
from ..model import Refused, Unavailable, UsageError
from ..plugin import MissingKey, StorageBackend
from . import fetching, writing
from .audit import audit
from .backends import backend_maker
from .copies import Copies
from .damage import Audit, Repair
from .fence import Fence
from .inventory import digest_of
from .layout import EVENT_LOG, MARKER, OBJECT_DEPTH, apparent_id, marked_name, object_folder, root_files
from .object_files import ObjectFile
from .repair import repair
from .replica import Replica
from .store import Store, Unreadable
from .values import Copy, Guard, StoredObject, StoreState, Version


class Stores:
    """Holds no connection between calls, so it is safe across threads and forks."""

    def __init__(self, config: Config) -> None:
        self._home = config.home.root
        self._settings = config.settings.stores
        self._copies = config.settings.storage.copies
        self._makers: dict[str, Callable[[], StorageBackend]] = {}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._settings)

    @property
    def active(self) -> tuple[str, ...]:
        """Those that are not retired."""
        return tuple(name for name, store in self._settings.items() if not store.retired)

    def create(self, name: str) -> None:
        """Make a storage root, or restore the root's own files. Objects already there are left alone."""
        with self._open(name) as store:
            owner = marked_name(store.marker() or b"")
            if owner not in (None, name):
                raise Refused(f"{store} is already the store {owner}, by its {MARKER}. Choose another place.")
            files = root_files(name)
            store.put("", ((path, [data]) for path, data in files))
            if _wrong_root_files(store):
                raise Unavailable(f"{store} did not give back what was written to it. Check its disk.")

    def audit_root(self, name: str) -> tuple[str, ...]:
        """The storage root's own files that are missing or changed. `create` restores them."""
        with self._open(name) as store:
            store.require_online()
            return _wrong_root_files(store)

    def state(self, name: str) -> StoreState:
        retired = name not in self.active
        with self._open(name) as store:
            backend = store.backend
            try:
                store.require_online()
                with store.trying("be measured"):
                    return StoreState(
                        name, backend.location, retired, "", backend.device(), backend.free_bytes()
                    )
            except Unavailable as error:
                return StoreState(name, backend.location, retired, str(error))

    def choose(self, object_id: str) -> tuple[str, ...]:
        """The stores for an object's copies, on as many devices as can be.

        Stores are ranked by a hash of their name and the id, so adding one moves few choices. A store that
        is offline may be chosen, and is then waited for.
        """
        if len(self.active) < self._copies:
            raise Unavailable(
                f"storage.copies is {self._copies}, but only {len(self.active)} of the stores can take "
                "packages. Add one with `daitss store add`, or lower storage.copies."
            )
        if len(self.active) == self._copies:
            return self.active
        used: Counter[str] = Counter()
        turn = {}
        for name in sorted(self.active, key=lambda name: digest_of([f"{name}\n{object_id}".encode()])):
            device = self._device(name)
            turn[name] = used[device]
            used[device] += 1
        chosen = sorted(turn, key=turn.__getitem__)[: self._copies]
        return tuple(name for name in self.active if name in chosen)

    def write(
        self, version: Version, names: Sequence[str], previous: str | None, guard: Guard
    ) -> tuple[Copy, ...]:
        """Store a version in each named store, durable and read back. `previous` is the last one's digest."""
        with self._copies_of(version.object_id, names, spares=True) as copies:
            return writing.write(version, copies, previous, guard)

    def discard(self, object_id: str, number: int, names: Sequence[str]) -> None:
        """Remove a version that was never committed, or the whole object if that is its first."""
        with self._copies_of(object_id, names) as copies:
            writing.discard(copies, number)

    def fetch(
        self,
        object_id: str,
        names: Sequence[str],
        inventory_sha256: str | None,
        place: Callable[[str], Path | None],
    ) -> None:
        """Write each file of the newest version where `place` says, verified.

        Raises Unrecoverable if a file is sound nowhere, and Unavailable if an offline store might have it.
        """
        with self._copies_of(object_id, names) as copies:
            fetching.fetch(copies, inventory_sha256, place)

    def replace(self, version: Version, names: Sequence[str], guard: Guard) -> tuple[Copy, ...]:
        """Leave only a tombstone: a fresh object whose version 1 has these entries, whatever their number."""
        with self._copies_of(version.object_id, names) as copies:
            return writing.replace(version, copies, guard)

    def finish_replacing(
        self, object_id: str, names: Sequence[str], tombstone_sha256: str, guard: Guard
    ) -> dict[str, list[str]]:
        """Delete all that lies beside a sound tombstone. Returns what went, for each store that is online."""
        with self._copies_of(object_id, names) as copies:
            return writing.finish_replacing(copies, tombstone_sha256, guard)

    def remove(self, object_id: str, name: str) -> None:
        """Delete one store's copy."""
        with self._copies_of(object_id, [name]) as copies:
            copies.require_all()
            writing.erase(copies.replicas[0])

    def audit(
        self,
        object_id: str,
        names: Sequence[str],
        inventory_sha256: str,
        throttle: Callable[[int], None] | None = None,
    ) -> Audit:
        """Read each named copy in full. `throttle` is told each number of bytes read, from any thread."""
        with self._copies_of(object_id, names, spares=True) as copies:
            return audit(copies, inventory_sha256, throttle or (lambda count: None))

    def repair(self, found: Audit, guard: Guard) -> Repair:
        """Mend what an audit found, from any store. To fill a new store, audit it alone and repair that."""
        with self._copies_of(found.object_id, [copy.store for copy in found.copies], spares=True) as copies:
            return repair(copies, found, guard)

    def object_ids(self, name: str) -> Iterator[str]:
        """What a store holds, from the folders' names wherever those spell the whole id.

        Raises Unavailable if it is offline, at the start or by the end.
        """
        with self._open(name) as store:
            store.require_online()
            for folder in store.folders(OBJECT_DEPTH):
                spelt = apparent_id(folder)
                found = None if object_folder(spelt) == folder else Replica(store, folder).inventory()
                yield found.object_id if found else spelt
            store.require_online()

    def any_has(self, object_id: str, names: Sequence[str]) -> bool:
        """Whether one of these stores lists the object's folder with something in it."""
        with self._copies_of(object_id, names) as copies:
            return any(replica.exists() for replica in copies.online)

    def holders(self, object_id: str, names: Sequence[str]) -> dict[str, StoredObject]:
        """The object as each of these stores holds it, for those that hold any of it."""
        with self._copies_of(object_id, names) as copies:
            return {replica.store.name: _stored(replica) for replica in copies.online if replica.exists()}

    def digests(self, object_id: str, names: Sequence[str], inventory_sha256: str) -> dict[str, str]:
        """The SHA-256 of each file of the newest version, by its logical path."""
        with self._copies_of(object_id, names) as copies:
            state = copies.require_inventory(inventory_sha256).versions[-1].state
        return {path: digest for digest, path in state}

    def log(self, object_id: str, name: str) -> bytes | None:
        """One copy's event log, if it has one that can be read."""
        with self._open(name) as store, suppress(MissingKey, Unreadable):
            return b"".join(store.get(object_folder(object_id), EVENT_LOG))
        return None

    def write_log(self, object_id: str, name: str, log: bytes, guard: Guard) -> None:
        """Replace one copy's event log, unless it is this already, and read it back."""
        file = ObjectFile(EVENT_LOG, digest_of([log]))
        with self._copies_of(object_id, [name]) as copies:
            copies.require_all()
            [replica] = copies.replicas
            if replica.holds(file):
                return
            if not replica.exists():
                raise Unavailable(f"{replica.store} has lost {object_id}. Run `daitss audit --repair`.")
            replica.store.put(replica.folder, [(file.path, Fence(guard).after([log]))])
            if not replica.holds(file):
                raise replica.wrong_bytes(file.path)

    def _device(self, name: str) -> str:
        with self._open(name) as store:
            try:
                with store.trying("be measured"):
                    return store.backend.device()
            except Unavailable:
                return store.backend.location

    @contextmanager
    def _open(self, name: str) -> Iterator[Store]:
        if name not in self._settings:
            raise UsageError(f"daitss.toml has no store {name!r}. {suggestion(name, self.names)}")
        if name not in self._makers:
            self._makers[name] = backend_maker(name, self._settings[name], self._home)
        with closing(self._makers[name]()) as backend:
            yield Store(name, backend)

    @contextmanager
    def _copies_of(self, object_id: str, names: Sequence[str], *, spares: bool = False) -> Iterator[Copies]:
        with ExitStack() as stack:

            def opened(names: Iterable[str]) -> list[Store]:
                return [stack.enter_context(self._open(name)) for name in dict.fromkeys(names)]

            rest = [name for name in self.names if spares and name not in names]
            yield Copies(object_id, opened(names), lambda: opened(rest))


def _stored(replica: Replica) -> StoredObject:
    if found := replica.inventory():
        return StoredObject(found.object_id, replica.folder, found.head, found.sha256, found.tombstone)
    replica.store.require_online()
    return StoredObject(apparent_id(replica.folder), replica.folder, fault="It has no sound inventory.")


def _wrong_root_files(store: Store) -> tuple[str, ...]:
    root = Replica(store, "")
    return tuple(path for path, data in root_files(store.name) if root.digest(path) != digest_of([data]))
