"""The one way to change a stored byte. Nothing else calls a backend's `put`, `delete` or `purge`.

Every change first proves that the store is this home's, by reading its marker afresh. Then:

| To                      | It must be shown that                                                            |
| ----------------------- | -------------------------------------------------------------------------------- |
| write or repair a copy  | the copy holds no version that the catalog lacks, and the new bytes are right    |
| replace a log           | the old log is the one whose events the caller has kept                          |
| discard a version       | it is a job's own attempt, and no catalog can have committed it                  |
| remove a copy           | N other stores of this home have just been read, and hold real, sound copies     |
| withdraw a package      | two people asked for it, and the copy holds nothing that the catalog lacks       |
| erase a file            | two people asked for it, and the committed inventory no longer names its bytes   |
| set up a store          | the place is empty, or is this very store                                        |

Silence proves nothing: a store that cannot be asked stops the change. Nor does absence from a listing:
deletion goes by the inventory too, and asks for each file afterwards.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

from daitss.config.identity import Role
from daitss.model import Refused
from daitss.model.package import DESCRIPTOR
from daitss.plugin import MissingKey, StorageBackend

from .damage import Audit
from .fence import Fence
from .inventory import INVENTORY, SIDECAR, Inventory, digest_of
from .layout import EVENT_LOG, README, root_files
from .marker import MARKER, Marker
from .object_files import DECLARATION, ObjectFile, every_file, root_inventory
from .replica import Replica, verified
from .store import Offline, Store, StoreError
from .values import Attempt, CatalogBehind, Consent, Discardable, Erasure

# What filesystems, file servers and our own unfinished writes leave in a place that nobody has used.
_HARMLESS_NAMES = re.compile(
    r"lost\+found|\.partial-.*|\.snapshots?|\.zfs|\.Trash.*|\.DS_Store|@eaDir|#recycle|\$RECYCLE\.BIN"
    r"|System Volume Information"
)


def require_own(store: Store) -> None:
    """Raise unless the store is online and this home may change it. The marker is read afresh each time."""
    marker, claimant = store.require_online(), store.claimant()
    if objection := claimant.objection(marker):
        raise StoreError(f"{store} {objection}", store.name)
    if marker.incarnation != claimant.identity.incarnation and not claimant.no_delete_reason:
        # The store is ours, but its marker does not say so yet. Once it does, no other home can claim it.
        _write_root(store, {})


def _require_own_for_deletion(store: Store) -> None:
    """Like `require_own`, but also refuse a home that may be only a copy of the store's real owner.

    Such a home may add to the store, but may not remove a copy or withdraw a package there.
    """
    require_own(store)
    if doubt := store.claimant().no_delete_reason:
        raise StoreError(f"{store} {doubt}", store.name)


class WritePermit:
    """Permission to write to one copy. The constructor raises unless the copy may be written to.

    Get one for every copy before using any, so that a refusal changes none of them.
    """

    def __init__(
        self, replica: Replica, committed: Inventory, fence: Fence, attempt: Attempt | None = None
    ) -> None:
        """`committed` is the catalog's inventory. Beyond it, the copy may hold `attempt` and nothing else."""
        if replica.store.retired:
            name = replica.store.name
            raise StoreError(
                f"{replica.store} is retired, and is not written to. Run `daitss store retire {name}`.", name
            )
        require_own(replica.store)
        _require_nothing_later(replica, committed, attempt)
        self.replica, self._fence = replica, fence
        self._next = f"v{committed.head + 1}/"

    def put(self, files: Iterable[tuple[ObjectFile, Iterable[bytes]]], present: Collection[str] = ()) -> None:
        """Write these files. The caller must read them back. `present` names what the copy holds already.

        Bytes that may replace others are hashed on their way, and wrong ones never get the file's name. So a
        bad source cannot destroy a good file. New files of the uncommitted version replace nothing, and are
        spared that second hashing.
        """

        def checked(file: ObjectFile, chunks: Iterable[bytes]) -> Iterable[bytes]:
            new = file.path.startswith(self._next) and file.path not in present
            return self._fence.after(chunks if new else verified(chunks, file.sha256, file.path))

        store = self.replica.store
        store.unguarded_put(self.replica.folder, ((file.path, checked(file, data)) for file, data in files))

    def recheck(self) -> None:
        """Call after long work: the lease may have run out, or the store been taken over or unmounted."""
        self._fence.check()
        require_own(self.replica.store)

    def remove_abandoned(self, names: Collection[str]) -> None:
        """Delete files that an earlier attempt left in the folder of the version now being written.

        No committed inventory can name them, since they lie in the folder after the catalog's version.
        """
        if not all(name.startswith(self._next) for name in names):
            raise ValueError("only files of the uncommitted version are debris")
        _delete(self.replica, names, self._fence)


def put_log(replica: Replica, inventory_sha256: str, log: bytes, old: bytes | None, fence: Fence) -> None:
    """Replace a copy's event log. `old` is the log that the caller read, and whose events it has kept.

    No inventory covers the log, so nothing else could show that an event was lost. It is therefore replaced
    only if it is still `old`, or cannot be read. Tape keeps what it replaces, so its old log need not be
    recalled.
    """
    store = replica.store
    require_own(store)
    if store.retired or replica.stated_digest() != inventory_sha256:
        raise StoreError(f"{store} is retired, or its copy is not the catalog's version.", store.name)
    if not store.is_tape and replica.digest(EVENT_LOG) not in (None, digest_of([old or b""])):
        raise StoreError(f"The log in {store} changed meanwhile.", store.name)
    store.unguarded_put(replica.folder, [(EVENT_LOG, fence.after([log]))])


def check_discardable(
    attempt: Attempt, replicas: Sequence[Replica], submission_is_kept: bool
) -> Discardable | None:
    """Decide whether an attempt may be deleted, and return None if it must be kept. It changes nothing.

    That the catalog lacks the version proves nothing: it may have been restored from a backup, after the
    version was committed and the depositor was told. But a version is committed only once every copy has
    published it, so one copy that has not is the proof.

    `submission_is_kept` says that the archive still has the deposit as it was sent. If it has not, a first
    version that any copy has published may be all that is left of the deposit, and is kept. Raises Offline if
    the answer depends on a store that cannot be asked, unless the submission is kept.
    """
    published, offline = [], []
    for replica in replicas:
        try:
            held = replica.inventory_in("")
            # On an unmounted disk the inventory would seem to be absent, which would pass for proof.
            replica.store.require_online()
            published.append(bool(held and held.is_made_by(attempt)))
        except Offline as error:
            offline.append(error)
    may_be_only_copy = attempt.number == 1 and not submission_is_kept
    if any(published) and (may_be_only_copy or (all(published) and not offline)):
        return None
    if offline and not submission_is_kept and (may_be_only_copy or all(published)):
        raise offline[0]
    return Discardable(attempt)


def discard(replica: Replica, committed: Inventory, discardable: Discardable, fence: Fence) -> None:
    """Remove an attempt from one copy, taking it back to `committed`, or to nothing for a first version.

    It can be repeated after a crash at any line, and never touches the content of a committed version.
    """
    attempt = discardable.attempt
    if attempt.number != committed.head + 1:
        raise ValueError(f"version {attempt.number} does not follow version {committed.head}")
    require_own(replica.store)
    _require_nothing_later(replica, committed, attempt)
    folder = f"v{attempt.number}/"
    names = [name for name in _all_names(replica, replica.inventory_in(folder)) if name.startswith(folder)]
    if not committed.head:
        names += [DECLARATION.path, INVENTORY, SIDECAR]
    elif replica.has(INVENTORY):
        # The root inventory is put back first, so that a crash never leaves it naming a deleted file.
        files = [file for file in root_inventory(committed) if not replica.holds(file)]
        batch = [(file.path, fence.after(file.derive())) for file in files if file.derive]
        replica.store.unguarded_put(replica.folder, batch)
        if not all(map(replica.holds, files)):
            raise replica.read_back_error(INVENTORY)
    _delete(replica, names, fence, purge=not committed.head)


def require_enough_copies(others: Sequence[Store], found: Audit, needed: int) -> None:
    """Raise unless `needed` active stores of this home hold sound copies, so that another copy may go.

    `found` must be an audit of the copies that are to stay, made under the package's lock, which the caller
    still holds. The catalog's record of earlier audits is not enough.
    """
    sound = {copy.store for copy in found.copies if copy.sound}
    staying = [store for store in others if store.name in sound and not store.retired]
    if len(staying) < needed:
        raise Refused(f"{needed} other copies are not yet sound.")
    # A copy in another home's store can go at any moment, without this home hearing of it.
    for store in staying:
        require_own(store)


def remove_copy(
    replica: Replica, committed: Inventory, others: Sequence[Store], found: Audit, needed: int, fence: Fence
) -> list[str]:
    """Delete one store's copy, given an audit that shows enough sound copies in the `others`.

    The audit vouches only for what the catalog's inventory names. Any other file may exist nowhere else, so
    it stays, and its name is returned. A crash leaves part of a copy, and a repeat deletes the rest.
    """
    _require_own_for_deletion(replica.store)
    if (found.object_id, found.inventory_sha256) != (committed.object_id, committed.sha256):
        raise ValueError("the audit is of something else")
    require_enough_copies([store for store in others if store is not replica.store], found, needed)
    _require_nothing_later(replica, committed, None)
    names = {*(file.path for file in every_file(committed)), EVENT_LOG}
    _delete(replica, names, fence, purge=replica.names() <= names)
    return sorted(replica.names())


def require_two_people(consent: Consent, object_id: str) -> None:
    """Raise unless two different people have asked, and for this very object."""
    people = {consent.requested_by.casefold(), consent.approved_by.casefold()} - {""}
    if len(people) != 2 or consent.object_id != object_id:
        raise Refused(f"Two people have not asked to withdraw {consent.object_id}, so it stays.")


class ErasurePermit(WritePermit):
    """Permission to delete erased bytes from one copy. The constructor raises unless that is allowed."""

    def __init__(self, replica: Replica, committed: Inventory, erasure: Erasure, fence: Fence) -> None:
        """`committed` is the catalog's inventory, which no longer names the bytes."""
        require_two_people(erasure.consent, committed.object_id)
        super().__init__(replica, committed, fence)
        _require_own_for_deletion(replica.store)
        if replica.digest(INVENTORY) != committed.sha256:
            raise StoreError(
                f"{replica.store} does not have the newest inventory of {committed.object_id}, so nothing "
                "was deleted there. Run `daitss audit --repair`.",
                replica.store.name,
            )
        self._needed, self._digests = {file.path for file in every_file(committed)}, erasure.digests

    def erase(self, known: Collection[str]) -> list[str]:
        """Delete the erased bytes, and nothing that the inventory names. Returns the listed files that went.

        `known` are the places that the inventory gave them before the erasure. Those go even if they are
        damaged or not listed. Any other stray file goes only if it has been read, and has those very bytes.
        """
        replica = self.replica
        strays = {name for name in replica.names() - self._needed if "/content/" in name}
        found = {name for name in strays if name in known or replica.digest(name) in self._digests}
        if doomed := found.union(known) - self._needed:
            _delete(replica, doomed, self._fence)
        return sorted(found)


class WithdrawalPermit:
    """Permission to replace one copy with a tombstone. The constructor raises unless that is allowed.

    Get one for every copy before using any, so that a refusal changes none of them.
    """

    def __init__(self, replica: Replica, consent: Consent, version: int, fence: Fence) -> None:
        """`version` is the latest that the two people can have known of. They consented to no later one."""
        require_two_people(consent, consent.object_id if replica.is_of(consent.object_id) else "")
        _require_own_for_deletion(replica.store)
        held = replica.inventory()
        if held and not held.tombstone and held.head > version:
            raise _behind(replica, held)
        self.replica, self._fence = replica, fence
        self.names = _all_names(replica, held)
        """The copy's files, by its listing and by its inventory, before the tombstone is written."""

    def put(self, files: Iterable[tuple[ObjectFile, Iterable[bytes]]], present: Collection[str] = ()) -> None:
        """Write files of the tombstone. They may replace others, so all are hashed on their way."""
        batch = ((f.path, self._fence.after(verified(data, f.sha256, f.path))) for f, data in files)
        self.replica.store.unguarded_put(self.replica.folder, batch)

    def recheck(self) -> None:
        """Call after long work: the lease may have run out, or the store been taken over or unmounted."""
        self._fence.check()
        require_own(self.replica.store)

    def erase(self, known: Iterable[str], tombstone: Inventory | None) -> list[str]:
        """Delete all but the tombstone, or everything if there is none. Returns the listed files that went.

        `known` are the names that any copy's inventory gave, in this try or an earlier one. They are deleted
        too, in case this store's listing omits them.
        """
        kept = {file.path for file in every_file(tombstone)} if tombstone else set()
        listed = self.replica.names() - kept
        _delete(self.replica, listed.union(self.names, known) - kept, self._fence, purge=True)
        return sorted(listed)


def set_up(store: Store, expected: Callable[[], bool]) -> None:
    """Make a storage root, or restore the root's own files. No package in it is touched.

    A place with no sound marker must be empty, or else be a store of this archive that lost its marker.
    `expected` shows the latter, by saying whether it holds a package that the catalog knows.
    """
    marker, wanted = Marker.parse(store.marker_bytes() or b""), root_files()
    if marker and marker.store != store.name:
        raise Refused(f"{store} is already the store {marker.store}, by its {MARKER}. Choose another place.")
    if marker:
        require_own(store)
    elif found := _foreign_content(store):
        claimant = store.claimant()
        entitled = claimant.identity.role is Role.OWNER or claimant.store_is_inside_home
        if not (entitled and expected()):
            raise Refused(
                f"{store} is not empty: it holds {found}, and no marker says that it is this archive's. "
                "Nothing was changed. Check the place, or choose an empty one."
            )
    _write_root(store, {path: wanted[path] for path in wrong_root_files(store)})


def take_over(store: Store) -> None:
    """Name this home as the owner in the store's marker. It needs no proof but the operator's word.

    That is safe because it destroys only the earlier home's claim. That home is refused the next time that it
    reads the marker.
    """
    store.require_online()
    _write_root(store, {})


def wrong_root_files(store: Store) -> tuple[str, ...]:
    """Return the root's own files, other than the marker, that are missing or changed."""
    root = Replica(store, "")
    return tuple(path for path, data in root_files().items() if root.digest(path) != digest_of([data]))


def _foreign_content(store: Store) -> str:
    """Name something in a place with no sound marker that a set-up of ours cannot have left, if anything."""
    root, ours = Replica(store, ""), root_files()
    for path, data in ours.items():
        if root.digest(path) not in (None, digest_of([data])):
            return path
    # The README is written first, so only with it can our folders or a damaged marker be our own.
    begun = root.digest(README) is not None
    spared = {path.partition("/")[0] for path in ours if begun or "/" not in path}
    spared |= {MARKER} if begun else set()
    names = store.call_backend("be listed", _top_names)
    return next((name for name in names if name not in spared and not _HARMLESS_NAMES.fullmatch(name)), "")


def _top_names(backend: StorageBackend) -> list[str]:
    try:
        return sorted(backend.top_names())
    except (FileNotFoundError, MissingKey):
        return []


def _write_root(store: Store, files: dict[str, bytes]) -> None:
    """Write these files and the marker to the root, and read them back.

    The README comes first, so that after a crash `_foreign_content` can tell that we began the set-up. The
    marker comes last, so a store that has one is complete, and until then it counts as offline.
    """
    ordered = dict(sorted(files.items(), key=lambda file: file[0] != README))
    ordered[MARKER] = store.claimant().marker(store.name).to_bytes()
    store.unguarded_put("", [(path, [data]) for path, data in ordered.items()])
    if any(Replica(store, "").digest(path) != digest_of([data]) for path, data in ordered.items()):
        raise StoreError(f"{store} did not give back what was written to it. Check its disk.", store.name)


def _require_nothing_later(replica: Replica, committed: Inventory, attempt: Attempt | None) -> None:
    """Raise CatalogBehind if the copy holds a version that the catalog lacks, other than `attempt`.

    The stores are the truth, and the catalog may have been restored from an old backup. Changing such a copy
    to match the catalog could destroy the only record of that version.
    """
    if committed.head and replica.digest(INVENTORY) == committed.sha256:
        return
    held = replica.inventory()
    if not held or (attempt and held.is_made_by(attempt)):
        return
    if held.is_later_than(committed):
        raise _behind(replica, held)
    # Two catalogs may each have made a version with the same number. If the copy's descriptor differs from
    # ours but matches its own inventory, it is such a version, and not damage to be repaired.
    ours = {content.path: content.sha256 for content in committed.manifest.values()}
    rivals = (each for each in held.manifest.values() if ours.get(each.path, each.sha256) != each.sha256)
    for content in () if committed.tombstone else rivals:
        is_descriptor = content.path == f"v{content.version}/content/{DESCRIPTOR}"
        if is_descriptor and replica.digest(content.path) == content.sha256:
            raise CatalogBehind(
                f"{replica.store} holds a sound version {content.version} of {held.object_id} that is not "
                f"the catalog's, so nothing was changed. Move {replica.folder} out of that store and keep "
                "it, then run `daitss audit --repair`."
            )


def _behind(replica: Replica, held: Inventory) -> CatalogBehind:
    return CatalogBehind(
        f"{replica.store} holds {'a tombstone' if held.tombstone else f'version {held.head}'} of "
        f"{held.object_id}, which the catalog does not know of, so nothing was changed. "
        "Bring the catalog up to date with `daitss rebuild`, then ask again."
    )


def _all_names(replica: Replica, inventory: Inventory | None) -> set[str]:
    """The listed files and those that the inventory names, since either may lack some."""
    return replica.names().union(file.path for file in (every_file(inventory) if inventory else ()))


def _delete(replica: Replica, names: Collection[str], fence: Fence, purge: bool = False) -> None:
    """Delete files from a copy, and confirm that each has gone. The caller has shown that they may go.

    `purge` is for a whole copy. It also takes what a store can no longer name, such as a damaged bundle.
    """
    store = replica.store
    fence.check()
    require_own(store)
    # The root inventory goes first, so that after a crash half a copy never passes for a whole one. The
    # versions' inventories go last, so that a retry can still learn from them which files to delete.
    order = sorted(names, key=lambda name: ("/" in name, "/content/" not in name, name))
    store.unguarded_delete(replica.folder, order, purge)
    if left := next((name for name in order if replica.has(name)), None):
        raise StoreError(f"{store} still holds {left} after deleting it. Check its permissions.", store.name)
    store.require_online()  # On a disk that has been unmounted, every file seems to have gone.
