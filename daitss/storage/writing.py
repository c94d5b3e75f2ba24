"""Writes versions and tombstones to every copy, in an order that is safe if the process dies at any line.

The order keeps these invariants:

1. A new version never changes the content of a committed one, so the committed version stays readable.
2. No copy publishes a version until all copies hold its content, durable and read back. So a version that is
   published anywhere was whole everywhere.
3. The caller commits to the catalog only after every copy has published. So one copy that has not published
   shows that the version was never committed, which `safeguard.check_discardable` relies on.
4. The same `Version` always gives the same bytes at the same paths. So there is no separate recovery: after a
   crash the job calls the same function again.
"""

import os
from collections.abc import Callable, Collection, Iterator, Sequence

from daitss.model import Refused, Unavailable
from daitss.model.package import DESCRIPTOR

from .copies import Copies
from .fence import Fence
from .inventory import INVENTORY, Inventory, digest_of
from .object_files import ObjectFile, body, every_file, head_inventories
from .replica import Mismatch
from .safeguard import WithdrawalPermit, WritePermit, require_two_people
from .threads import in_parallel
from .values import Attempt, Consent, Copy, Entry, LeaseCheck, Version

_PAGE, _CHUNK = 2**12, 2**20


def write(
    version: Version, copies: Copies, previous: str | None, check_lease: LeaseCheck
) -> tuple[Copy, ...]:
    """Store a version in every copy, and return once all have published it. The caller then commits it.

    `previous` is the digest of the inventory that the catalog holds, or None for a first version.
    """
    earlier, fence = committed(copies, previous), Fence(check_lease)
    if earlier.head != version.number - 1:
        raise ValueError(f"version {version.number} cannot follow version {earlier.head}")
    if version.erasure:
        require_two_people(version.erasure.consent, version.object_id)
    # Until the commit, readers find the catalog's inventory in its version's folder, so an erasure leaves it.
    writer = _Writer(version, earlier.extended(version), copies, earlier if version.erasure else None)
    # A crashed try may have published this very version already. The descriptor's digest tells that from a
    # version of the same number that someone else wrote, which must not be overwritten.
    descriptor = next((each.sha256 for each in version.entries if each.logical_path == DESCRIPTOR), None)
    attempt = Attempt(version.object_id, version.number, descriptor or writer.inventory.sha256)
    fence.check()
    # Every copy is checked before any is written to, so a copy that is refused leaves all as they were.
    permits = in_parallel(lambda replica: WritePermit(replica, earlier, fence, attempt), copies.replicas)
    # A crash from here until publishing leaves files in the new version's folder that no committed inventory
    # names. A retry writes over them, and `safeguard.discard` removes them if the job is given up.
    abandoned = in_parallel(lambda permit: writer.add_body(permit, previous), permits)
    # Every copy has now been read back (invariant 2). That may have taken hours, in which the lease may have
    # run out or a store been unmounted or taken over.
    in_parallel(WritePermit.recheck, permits)
    # OCFL allows no file in a version's content that its inventory lacks, so these go before publishing.
    for permit, names in zip(permits, abandoned, strict=True):
        if names:
            permit.remove_abandoned(names)
    # A crash here leaves the version published in some copies or in all, and not committed. Readers ask for
    # the inventory by the catalog's digest, and find the previous one in its own version's folder.
    return tuple(in_parallel(writer.publish, permits))


def withdraw(
    version: Version,
    copies: Copies,
    consent: Consent,
    remember: Callable[[set[str]], set[str]],
    check_lease: LeaseCheck,
) -> tuple[Copy, ...]:
    """Withdraw a package: put a tombstone in every copy, and only then delete everything else.

    Every active store has the tombstone before any store loses content, so a rebuild never finds a package
    that is half gone with nothing to say why. A retired store is only emptied.

    `remember` must durably record the names that it is given, and return them with those of earlier tries.
    """
    tombstone, fence = (
        Inventory.empty(version.object_id).extended(version, tombstone=True),
        Fence(check_lease),
    )
    writer, files = _Writer(version, tombstone, copies), list(body(tombstone))
    fence.check()
    permits = in_parallel(
        lambda each: WithdrawalPermit(each, consent, version.number - 1, fence), copies.replicas
    )
    # Publishing the tombstone overwrites the inventory that names the files to delete, and a listing may omit
    # some of them. So the names are saved first, for a retry to use.
    known = remember({name for permit in permits for name in permit.names})
    staying = [permit for permit in permits if not permit.replica.store.retired]
    # The tombstone's content has a folder of its own, so a crash here leaves the package whole.
    in_parallel(lambda permit: writer.store(permit, files), staying)
    in_parallel(WithdrawalPermit.recheck, permits)
    # This is the point of no return. A crash from here on leaves tombstones beside some or all of the old
    # content, while the catalog still says "archived". The retry finishes the deletion.
    written = in_parallel(writer.publish, staying)
    in_parallel(lambda permit: permit.erase(known, tombstone if permit in staying else None), permits)
    return tuple(written)


def finish_withdrawal(
    copies: Copies, consent: Consent, version: int, tombstone_sha256: str, check_lease: LeaseCheck
) -> dict[str, list[str]]:
    """Delete what is left beside a committed tombstone. Returns the names deleted, for each online store.

    Nothing is deleted unless every online copy has just given back the whole tombstone. No repair writes to a
    retired store, so one that lacks the tombstone is emptied, as it would have been by the withdrawal.
    """
    copies.check_markers()
    tombstone = copies.require_inventory(tombstone_sha256)
    if not tombstone.tombstone:
        raise Refused(f"{copies.object_id} is not withdrawn, so nothing of it may be deleted.")
    sound = [replica for replica in copies.online if all(map(replica.holds, every_file(tombstone)))]
    for replica in copies.online:
        if replica not in sound and not (sound and replica.store.retired):
            raise Refused(
                f"{replica.store} lacks a sound tombstone of {copies.object_id}, so nothing was deleted. "
                "Run `daitss audit --repair` first."
            )
    permits = [WithdrawalPermit(replica, consent, version, Fence(check_lease)) for replica in copies.online]
    return {
        permit.replica.store.name: permit.erase((), tombstone if permit.replica in sound else None)
        for permit in permits
    }


def committed(copies: Copies, sha256: str | None) -> Inventory:
    """Return the inventory whose digest the catalog holds, or an empty one if it holds none."""
    if not sha256:
        return Inventory.empty(copies.object_id)
    if found := copies.inventory(sha256):
        return found
    raise Unavailable(str(copies.lacking([INVENTORY])))


class _Writer:
    """Writes the files of one inventory. It is shared by the threads that write to the copies."""

    def __init__(
        self, version: Version, inventory: Inventory, copies: Copies, past: Inventory | None = None
    ) -> None:
        self.inventory = inventory
        self._copies = copies
        self._sources = {entry.sha256: entry for entry in version.entries if entry.source}
        self._body = list(body(inventory, past))
        self._head = head_inventories(inventory)

    def add_body(self, permit: WritePermit, previous: str | None) -> set[str]:
        """Store everything but the new inventories, including what the copy lacks of earlier versions.

        Returns the files that an earlier, different attempt left in the new version's folder.
        """
        replica, new = permit.replica, f"v{self.inventory.head}/"
        current = bool(previous) and replica.digest(INVENTORY) in (previous, self.inventory.sha256)
        if current and replica.store.is_tape:
            # Listing it would recall every earlier version. The audit sees to what those lack.
            self.store(permit, [file for file in self._body if file.path.startswith(new)])
            return set()
        present = replica.names()

        def needed(file: ObjectFile) -> bool:
            if file.path.startswith(new) or file.path not in present:
                return True
            # Earlier files are read only in a copy that is out of date. Otherwise each new version would cost
            # a full audit.
            return not current and not replica.holds(file)

        self.store(permit, list(filter(needed, self._body)), present)
        present.difference_update(file.path for file in (*self._body, *self._head))
        return {name for name in present if name.startswith(new)}

    def publish(self, permit: WritePermit | WithdrawalPermit) -> Copy:
        """Write the version's own inventory and then the root one, each followed by its sidecar.

        After a crash between a root inventory and its sidecar, the two disagree. `Replica.inventory` then
        uses the version's own pair, which is why that is written first.
        """
        self.store(permit, self._head)
        return Copy(permit.replica.store.name, self.inventory.head, self.inventory.sha256)

    def store(
        self,
        permit: WritePermit | WithdrawalPermit,
        files: Sequence[ObjectFile],
        present: Collection[str] = (),
    ) -> None:
        """Write the files, make them durable, read them back and compare their digests."""
        permit.put(((file, self._bytes(file)) for file in files), present)
        for file in files:
            if not permit.replica.holds(file):
                entry = self._sources.get(file.sha256)
                # New content was not hashed on its way, so the source may be at fault and not the store.
                if entry and digest_of(_read(entry)) != file.sha256:
                    raise Mismatch(
                        f"{entry.source} has changed since it was examined. Check the disk that it is on."
                    )
                raise permit.replica.read_back_error(file.path)

    def _bytes(self, file: ObjectFile) -> Iterator[bytes]:
        """Yield a file's bytes from the job's own folder or, if it is not there, from any sound copy."""
        if not file.derive and (entry := self._sources.get(file.sha256)):
            yield from _read(entry)
            return
        chunks = self._copies.source_of(file)
        if chunks is None:
            raise Unavailable(str(self._copies.lacking([file.path])))
        yield from chunks


def _read(entry: Entry) -> Iterator[bytes]:
    # Reads are sized to the file. A full-sized buffer would be allocated and freed for each small one.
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
