"""Restores damaged files from copies that verify. It deletes nothing."""

from collections.abc import Iterator, Sequence

from ..model import Unavailable
from .copies import Copies
from .damage import Audit, Repair
from .fence import Fence
from .inventory import INVENTORY
from .object_files import ObjectFile, every_file
from .replica import Replica
from .threads import side_by_side
from .values import Guard


def repair(copies: Copies, audit: Audit, guard: Guard) -> Repair:
    mender = _Mender(copies, guard)
    mender.fence.check()
    if inventory := copies.inventory(audit.inventory_sha256):
        files = every_file(inventory)
        damaged = {copy.store: {damage.path for damage in copy.damage} for copy in audit.copies}
        side_by_side(
            lambda replica: mender.mend(replica, [f for f in files if f.path in damaged[replica.store.name]]),
            copies.online,
        )
    else:
        mender.sourceless.add(INVENTORY)
    remaining = tuple(damage for damage in audit.damage if (damage.store, damage.path) not in mender.mended)
    sourceless = sorted(mender.sourceless)
    if sourceless:
        mender.reasons.append(str(copies.lacking(sourceless)))
    return Repair(
        tuple(damage for damage in audit.damage if (damage.store, damage.path) in mender.mended),
        remaining,
        tuple(sourceless) if sourceless and copies.all_answered() else (),
        (
            *mender.reasons,
            *(why for store, why in copies.offline.items() if any(d.store == store for d in remaining)),
        ),
    )


class _Mender:
    def __init__(self, copies: Copies, guard: Guard) -> None:
        self.fence = Fence(guard)
        self.mended: set[tuple[str, str]] = set()
        self.sourceless: set[str] = set()
        self.reasons: list[str] = []
        self._copies = copies

    def mend(self, replica: Replica, files: Sequence[ObjectFile]) -> None:
        """Content goes first, so a copy never has an inventory that is ahead of its files."""
        try:
            self._restore(replica, [file for file in files if not file.derive])
            self._restore(replica, [file for file in files if file.derive])
        except Unavailable as error:
            self.fence.check()  # A lost lease ends the job; one store's trouble does not.
            self.reasons.append(str(error))

    def _restore(self, replica: Replica, files: Sequence[ObjectFile]) -> None:
        if not files:
            return
        written = []

        def batch() -> Iterator[tuple[str, Iterator[bytes]]]:
            for file in files:
                if chunks := self._copies.source_of(file):
                    written.append(file)
                    yield file.path, self.fence.after(chunks)
                else:
                    self.sourceless.add(file.path)

        replica.store.put(replica.folder, batch())
        wrong = {file.path for file in written if not replica.holds(file)}
        self.mended.update((replica.store.name, file.path) for file in written if file.path not in wrong)
        if wrong:
            self.reasons.append(str(replica.wrong_bytes(min(wrong))))
