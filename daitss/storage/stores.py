"""`Stores`, through which the rest of the archive reads and changes all of its stores."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import TypeVar

from daitss.config.identity import HomeIdentity, identity_of
from daitss.config.settings import Config
from daitss.model import Refused, Unavailable, UsageError
from daitss.plugin import MissingKey, Tier

from . import erasing, fetching, safeguard, writing
from .audit import audit
from .connections import Connections, Opener
from .copies import Copies, missing_files_error
from .damage import Audit, Repair
from .fence import Fence
from .fetching import Place
from .inventory import digest_of
from .layout import EVENT_LOG, OBJECT_DEPTH, apparent_id, object_folder
from .marker import Marker
from .object_files import ObjectFile
from .placement import misplacement
from .repair import repair
from .replica import Replica
from .store import Offline, ReadError, Store
from .values import (
    Attempt,
    Consent,
    Copy,
    Discardable,
    Erasure,
    LeaseCheck,
    Retrieved,
    StoredObject,
    StoreState,
    Version,
)

T = TypeVar("T")

# How long work that can do without a store waits for it to answer.
_PROMPT_TIMEOUT_SECONDS = {Tier.LOCAL: 10, Tier.REMOTE: 10, Tier.TAPE: 60}
_OBJECTS_SAMPLED = 100


class Stores:
    """All the stores of the archive. It holds no connection between calls, so it is safe across forks.

    Threads may share it. Each method opens the stores that it needs, under a time limit, and may run its work
    a second time if a store hangs (see `Connections.run`). So callbacks must be safe to repeat.

    It knows nothing of the catalog. The caller passes in the digest of the inventory that the catalog holds,
    which is what every stored file is checked against. A caller that changes a package must have it to
    itself, through its job or its lock, and passes a `LeaseCheck` that raises once that is no longer so.
    """

    def __init__(self, config: Config, identity: Callable[[], HomeIdentity] | None = None) -> None:
        """`identity` is called afresh for each operation, since a home's identity can change at any time."""
        self._settings = config.settings.stores
        self._home = config.home
        self._storage = config.settings.storage
        self._connections = Connections(config, identity or (lambda: identity_of(config.home)))

    @property
    def names(self) -> tuple[str, ...]:
        """Every configured store, in the order of daitss.toml."""
        return tuple(self._settings)

    @property
    def active(self) -> tuple[str, ...]:
        """The stores that are not retired."""
        return tuple(name for name, store in self._settings.items() if not store.retired)

    @cached_property
    def _tiers(self) -> dict[str, Tier]:
        return {name: self._connections.tier(name) for name in self.names}

    @cached_property
    def read_order(self) -> tuple[str, ...]:
        """The stores in the order in which to read them: `storage.read_order`, then the rest by tier."""
        rest = sorted(self.names, key=self._tiers.__getitem__)
        return tuple(dict.fromkeys((*self._storage.read_order, *rest)))

    def is_tape(self, name: str) -> bool:
        return self._tiers[name] is Tier.TAPE

    def state(self, name: str) -> StoreState:
        return self.states([name])[name]

    def states(self, names: Sequence[str] | None = None, seconds: float = math.inf) -> dict[str, StoreState]:
        """Check the stores, all at once. One that has not answered within `seconds` counts as offline."""
        return self._connections.states(self.names if names is None else names, lambda name: seconds)

    def quick_states(self, names: Sequence[str]) -> dict[str, StoreState]:
        """Like `states`, with a short timeout, for work that would rather do without a store than wait."""
        return self._connections.states(names, lambda name: _PROMPT_TIMEOUT_SECONDS[self._tiers[name]])

    def marker(self, name: str) -> Marker | None:
        """Return the store's marker, or None if it has no sound one. Raises if it cannot be reached."""
        return self._on_store(name, lambda store: Marker.parse(store.marker_bytes() or b""))

    def create(self, name: str, expected: Collection[str] | None = ()) -> None:
        """Make a storage root, or restore the root's own files. Objects already there are left alone.

        A place that holds anything but has no marker is taken only if it has one of the `expected` objects.
        None expects any that DAITSS wrote.
        """

        def create(store: Store) -> None:
            # Only a new store is refused. One that exists there keeps working, and `doctor` reports it.
            if (wrong := self.misplacement(name)) and store.marker_bytes() is None:
                raise Refused(f"{store} {wrong}. Nothing was changed. Choose another place.")
            folders = store.folders(OBJECT_DEPTH) if expected is None else map(object_folder, expected)
            replicas = (Replica(store, folder) for folder in islice(folders, _OBJECTS_SAMPLED))
            safeguard.set_up(store, lambda: any(replica.inventory() for replica in replicas))

        self._on_store(name, create)

    def misplacement(self, name: str) -> str:
        """Say what is wrong with where this store lies, or return an empty string."""
        locations = self._connections.locations()
        return misplacement(name, locations, self._home) if name in locations else ""

    def claim(self, name: str) -> None:
        """Bring the marker of one of this home's stores up to date. Raises if the store is another home's."""
        self._on_store(name, safeguard.require_own)

    def take_over(self, name: str) -> None:
        """Make this home the store's owner, whoever owned it before."""
        self._on_store(name, safeguard.take_over)

    def audit_root(self, name: str) -> tuple[str, ...]:
        """The storage root's own files that are missing or changed. `create` restores them."""

        def check(store: Store) -> tuple[str, ...]:
            store.require_online()
            return safeguard.wrong_root_files(store)

        return self._on_store(name, check)

    def choose(
        self, object_id: str, kept: Sequence[str] = (), avoid: Collection[str] = ()
    ) -> tuple[str, ...]:
        """Pick the stores for an object's N copies: those in `kept`, and others that can be written to now.

        They are spread over as many devices as possible. Otherwise stores are ranked by a hash of their name
        and the object's id, so that adding a store changes few choices. Raises Unavailable if too few are
        left.
        """
        needed = self._storage.copies
        if len(self.active) < needed:
            raise Unavailable(
                f"storage.copies is {needed}, but only {len(self.active)} of the stores can take "
                "packages. Add one with `daitss store add`, or lower storage.copies."
            )
        if len(self.active) == needed and not avoid:
            return self.active
        states = self.quick_states(self.active)
        if sum(state.writable for name, state in states.items() if name not in avoid) < needed:
            states = self.states(self.active)  # One that is slow is better than none.
        free = [name for name, state in states.items() if state.writable and name not in (*kept, *avoid)]
        used = Counter(states[name].device for name in kept)
        # For each candidate, how many copies its device would already have. The lowest are chosen.
        device_load = {}
        for name in sorted(free, key=lambda name: digest_of([f"{name}\n{object_id}".encode()])):
            device_load[name] = used[states[name].device]
            used[states[name].device] += 1
        chosen = [*kept, *sorted(device_load, key=device_load.__getitem__)][: max(needed, len(kept))]
        if len(chosen) < needed:
            reasons = " ".join(
                filter(None, (state.reason or state.read_only_reason for state in states.values()))
            )
            raise Unavailable(f"Fewer than {needed} of the stores can be written to. {reasons}".rstrip())
        return tuple(name for name in self.active if name in chosen)

    def write(
        self, version: Version, names: Sequence[str], previous: str | None, check_lease: LeaseCheck
    ) -> tuple[Copy, ...]:
        """Store a version in each named store, durable and read back. `writing` explains the order.

        `previous` is the digest of the catalog's inventory, or None for a first version. Record the attempt
        and the stores before calling this, so that what a crash leaves can be found. Commit only after it
        returns.
        """
        return self._on_copies(
            version.object_id, names, lambda c: writing.write(version, c, previous, check_lease)
        )

    def check_discardable(
        self, attempt: Attempt, names: Sequence[str], submission_is_kept: bool = False
    ) -> Discardable | None:
        """Decide whether an attempt in these stores may be discarded. None if it may have been committed.

        `names` must be all the stores that it was written to. Record the answer before discarding any copy.
        """
        return self._on_copies(
            attempt.object_id,
            names,
            lambda copies: safeguard.check_discardable(attempt, copies.replicas, submission_is_kept),
        )

    def discard(
        self, discardable: Discardable, name: str, previous: str | None, check_lease: LeaseCheck
    ) -> None:
        """Remove from one store a version that was never committed. With version 1, the object goes."""

        def discard(copies: Copies) -> None:
            safeguard.discard(
                copies.replicas[0], writing.committed(copies, previous), discardable, Fence(check_lease)
            )

        self._on_copies(discardable.attempt.object_id, [name], discard)

    def retrieve(
        self,
        object_id: str,
        names: Sequence[str],
        inventory_sha256: str,
        place: Place,
        version: int | None = None,
    ) -> Retrieved:
        """Copy each file of a version, by default the newest, to where `place` says, checking its digest.

        A file that cannot be had is listed in the result, and does not stop the others.
        """
        return self._on_copies(
            object_id, names, lambda c: fetching.fetch(c, inventory_sha256, place, version)
        )

    def fetch(self, object_id: str, names: Sequence[str], inventory_sha256: str, place: Place) -> None:
        """Like `retrieve` of the newest version, for work that needs every file.

        Raises Unrecoverable if a file is sound nowhere, and Unavailable if an offline store might have it.
        """
        found = self.retrieve(object_id, names, inventory_sha256, place)
        if found.missing:
            raise missing_files_error(object_id, found.missing, found.offline)

    def withdraw(
        self,
        version: Version,
        names: Sequence[str],
        consent: Consent,
        check_lease: LeaseCheck,
        remember: Callable[[set[str]], set[str]] = lambda names: names,
    ) -> tuple[Copy, ...]:
        """Withdraw a package, leaving only a tombstone: a fresh object whose version 1 has these entries.

        `remember` must durably record the names of the files that are to go, and return them with those of
        earlier tries. `writing.replace` explains the order.
        """
        return self._on_copies(
            version.object_id,
            names,
            lambda copies: writing.withdraw(version, copies, consent, remember, check_lease),
        )

    def finish_withdrawal(
        self,
        consent: Consent,
        version: int,
        names: Sequence[str],
        tombstone_sha256: str,
        check_lease: LeaseCheck,
    ) -> dict[str, list[str]]:
        """Delete all that lies beside a sound tombstone. Returns what went, for each store that is online."""
        return self._on_copies(
            consent.object_id,
            names,
            lambda copies: writing.finish_withdrawal(copies, consent, version, tombstone_sha256, check_lease),
        )

    def erase(self, consent: Consent, version: int, name: str, check_lease: LeaseCheck) -> None:
        """Delete all that a store has of a withdrawn package, in a store that is to keep no tombstone."""

        def erase(copies: Copies) -> None:
            permit = safeguard.WithdrawalPermit(copies.replicas[0], consent, version, Fence(check_lease))
            permit.erase((), None)

        self._on_copies(consent.object_id, [name], erase)

    def places_of(self, erasure: Erasure, names: Sequence[str], inventory_sha256: str) -> set[str]:
        """Where the bytes to erase lie in each copy. Record that before the version is written."""
        return self._on_copies(
            erasure.consent.object_id, names, lambda c: erasing.places_of(erasure, c, inventory_sha256)
        )

    def purge(
        self,
        erasure: Erasure,
        known: Collection[str],
        names: Sequence[str],
        inventory_sha256: str,
        check_lease: LeaseCheck,
    ) -> dict[str, list[str]]:
        """Once that version is committed, delete the bytes from each copy. Returns what went, by store."""
        return self._on_copies(
            erasure.consent.object_id,
            names,
            lambda copies: erasing.purge(erasure, known, copies, inventory_sha256, check_lease),
        )

    def require_enough_copies(self, found: Audit) -> None:
        """Raise unless this audit shows N sound copies in this home's active stores."""

        def require(copies: Copies) -> None:
            stores = [replica.store for replica in copies.replicas]
            safeguard.require_enough_copies(stores, found, self._storage.copies)

        self._on_copies(found.object_id, [copy.store for copy in found.copies], require)

    def remove(self, name: str, found: Audit, check_lease: LeaseCheck) -> list[str]:
        """Delete one store's copy, given a fresh audit that shows N sound copies in the other stores.

        Returns the stray files, which no inventory names and which are left in place.
        """

        def remove(open_store: Opener) -> list[str]:
            others = self._copies(open_store, found.object_id, [copy.store for copy in found.copies])
            return safeguard.remove_copy(
                Replica(open_store(name), object_folder(found.object_id)),
                writing.committed(others, found.inventory_sha256),
                [replica.store for replica in others.replicas],
                found,
                self._storage.copies,
                Fence(check_lease),
            )

        return self._connections.run(remove)

    def audit(
        self,
        object_id: str,
        names: Sequence[str],
        inventory_sha256: str,
        throttle: Callable[[int], None] = lambda count: None,
    ) -> Audit:
        """Read each named copy in full. `throttle` is told each number of bytes read, from any thread."""
        return self._on_copies(object_id, names, lambda copies: audit(copies, inventory_sha256, throttle))

    def repair(self, found: Audit, check_lease: LeaseCheck, attempt: Attempt | None = None) -> Repair:
        """Repair what an audit found, from any store. To fill a new store, audit it alone and repair that.

        `attempt` is a version that held work has begun to write, and that the copies may hold.
        """
        names = [copy.store for copy in found.copies]
        return self._on_copies(
            found.object_id, names, lambda copies: repair(copies, found, check_lease, attempt)
        )

    def object_ids(self, name: str, most: int | None = None) -> list[str]:
        """List the ids of the objects in a store, or the first `most` of them.

        Raises Unavailable if the store is offline before or after the listing, because an unmounted disk
        would seem to be empty.
        """

        def listing(store: Store) -> list[str]:
            store.require_online()
            ids = [_id_of(store, folder) for folder in islice(store.folders(OBJECT_DEPTH), most)]
            store.require_online()
            return ids

        return self._on_store(name, listing)

    def holders(self, object_id: str, names: Sequence[str]) -> dict[str, StoredObject | None]:
        """Say what each store holds of the object, or None if nothing. An offline store is left out."""

        def ask(copies: Copies) -> dict[str, StoredObject | None]:
            found = {}
            for replica in copies.replicas:
                with suppress(Offline):
                    stored = _stored(replica) if replica.exists() else None
                    # This comes last, so that "nothing" is believed only of a store that is still there.
                    replica.store.require_online()
                    found[replica.store.name] = stored
            return found

        return self._on_copies(object_id, names, ask)

    def digests(self, object_id: str, names: Sequence[str], inventory_sha256: str) -> dict[str, str]:
        """The SHA-256 of each file of the newest version, by its logical path."""
        inventory = self._on_copies(object_id, names, lambda c: c.require_inventory(inventory_sha256))
        return {path: digest for digest, path in inventory.versions[-1].state}

    def log(self, object_id: str, name: str) -> bytes | None:
        """One copy's event log, if it has one that can be read."""

        def read(store: Store) -> bytes | None:
            with suppress(MissingKey, ReadError):
                return b"".join(store.get(object_folder(object_id), EVENT_LOG))
            return None

        return self._on_store(name, read)

    def write_log(
        self,
        object_id: str,
        name: str,
        inventory_sha256: str,
        log: bytes,
        old: bytes | None,
        check_lease: LeaseCheck,
    ) -> None:
        """Replace one copy's event log, which the caller has read as `old`, and read it back."""

        def write(store: Store) -> None:
            replica = Replica(store, object_folder(object_id))
            safeguard.put_log(replica, inventory_sha256, log, old, Fence(check_lease))
            if not replica.holds(ObjectFile(EVENT_LOG, digest_of([log]))):
                raise replica.read_back_error(EVENT_LOG)

        self._on_store(name, write)

    def _on_store(self, name: str, operation: Callable[[Store], T]) -> T:
        return self._connections.run(lambda open_store: operation(open_store(name)))

    def _on_copies(self, object_id: str, names: Sequence[str], operation: Callable[[Copies], T]) -> T:
        return self._connections.run(lambda open_store: operation(self._copies(open_store, object_id, names)))

    def _copies(self, open_store: Opener, object_id: str, names: Sequence[str]) -> Copies:
        def spares() -> list[Store]:
            """Faulty settings for a store that is not needed do not stop the work."""
            found = []
            for name in (name for name in self.names if name not in names):
                with suppress(UsageError):
                    found.append(open_store(name))
            return found

        stores = [open_store(name) for name in dict.fromkeys(names)]
        return Copies(object_id, stores, spares, cost=self.read_order.index)


def _id_of(store: Store, folder: str) -> str:
    """A folder's name gives the id, unless that was too long to fit. Then the inventory is read."""
    apparent = apparent_id(folder)
    found = None if object_folder(apparent) == folder else Replica(store, folder).inventory()
    return found.object_id if found else apparent


def _stored(replica: Replica) -> StoredObject:
    if found := replica.inventory():
        return StoredObject(found.object_id, replica.folder, found.head, found.sha256, found.tombstone)
    return StoredObject(apparent_id(replica.folder), replica.folder, fault="It has no sound inventory.")
