"""What earlier exports have left in the folder that an export writes to."""

import fcntl
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from daitss import disk
from daitss.access.actor import Actor
from daitss.aip.export.contents import Contents
from daitss.catalog.holdings import packages
from daitss.jobs import scratch
from daitss.model import State
from daitss.model.export import SCRATCH_PREFIX
from daitss.reports.wording import counted


@dataclass(frozen=True)
class Leftover:
    folder: Path
    why: str = ""
    """What it holds that the archive has destroyed since, if anything."""


@contextmanager
def in_use(out: Path) -> Iterator[None]:
    """Clears away the scratch folders of runs that died before locking them, or while removing them.

    Those look like ones that are being made, so that is done only if no other export is running here.
    """
    lock = os.open(out, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            for left in out.glob(f"{SCRATCH_PREFIX}.*{scratch.SUFFIX}"):
                if not any(each.is_dir() for each in left.iterdir()):
                    disk.remove(left)
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_SH)
        yield
    finally:
        os.close(lock)
    # A killed process keeps its lock until its last write has ended, which may be after this run began.
    for left in out.glob(f"{SCRATCH_PREFIX}.*{scratch.SUFFIX}"):
        scratch.remove_if_abandoned(left)


def leftovers(actor: Actor, out: Path, current: Collection[Path]) -> Iterator[Leftover]:
    """The exports in `out` beside those that are `current`. They are another's now, so none is deleted."""
    actor.require_operator()
    for folder in sorted(set(out.iterdir()).difference(current)):
        if contents := Contents.found_in(folder):
            yield Leftover(folder, _destroyed_since(actor, contents))


def _destroyed_since(actor: Actor, contents: Contents) -> str:
    with actor.archive.transaction() as session:
        if not (holding := packages.find(session, contents.ieid)):
            return ""
        if holding.state is State.WITHDRAWN:
            return f"{holding.ieid} has been withdrawn since it was exported."
        if holding.state is not State.ARCHIVED or holding.version == contents.version:
            return ""
        files = packages.whole(session, holding.ieid).files
    erased = sum(1 for file in files if file.erased and file.id in contents.files)
    return f"It has {counted(erased, 'file')} that the archive has erased since." if erased else ""
