"""Deletes the bytes of files that a committed inventory no longer names, from every version of an object.

OCFL has no way to take a file out of history but to write that history again without it. The new version's
inventory was published and committed first, so this only brings the rest of each copy into line with it. It
can be repeated after a crash at any line.
"""

from collections.abc import Collection

from .copies import Copies
from .fence import Fence
from .object_files import earlier_inventories
from .safeguard import ErasurePermit
from .threads import in_parallel
from .values import Erasure, LeaseCheck
from .writing import committed


def places_of(erasure: Erasure, copies: Copies, inventory_sha256: str) -> set[str]:
    """Where the bytes lie in each copy, by the inventory that still names them."""
    manifest = committed(copies, inventory_sha256).manifest
    return {manifest[digest].path for digest in erasure.digests if digest in manifest}


def purge(
    erasure: Erasure, known: Collection[str], copies: Copies, inventory_sha256: str, check_lease: LeaseCheck
) -> dict[str, list[str]]:
    """Returns the names that went, by store. Every copy is checked before any is changed."""
    inventory, fence = committed(copies, inventory_sha256), Fence(check_lease)
    permits = in_parallel(lambda each: ErasurePermit(each, inventory, erasure, fence), copies.replicas)

    def purge_copy(permit: ErasurePermit) -> tuple[str, list[str]]:
        # The earlier inventories go first, so that none ever names a file that has been deleted.
        replica = permit.replica
        outdated = [file for file in earlier_inventories(inventory) if not replica.holds(file)]
        if outdated:
            permit.put((file, file.derive()) for file in outdated if file.derive)
        for file in (file for file in outdated if not replica.holds(file)):
            raise replica.read_back_error(file.path)
        return replica.store.name, permit.erase(known)

    return dict(in_parallel(purge_copy, permits))
