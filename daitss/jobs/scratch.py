"""Folders that hold a package's files on their way to a reader, and last no longer than their process.

The process keeps a lock on a file in the folder. However it dies, the system frees the lock, and so whoever
comes next can tell a folder that was abandoned from one that is in use.
"""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from daitss import disk

SUFFIX = ".scratch"

_LOCK = "in use"
_SECONDS_TO_LOCK = 60


@contextmanager
def scratch_folder(parent: Path, prefix: str, name: str = "files") -> Iterator[Path]:
    """Yields a new, empty folder that only this user can reach, somewhere below `parent/PREFIX.*`."""
    outer = parent / f"{prefix}.{os.urandom(6).hex()}{SUFFIX}"
    outer.mkdir(mode=0o700)
    try:
        with (outer / "locking").open("wb") as lock:
            # Where the filesystem has no locks, the folder is never taken for abandoned.
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
            (outer / "locking").rename(outer / _LOCK)
            (outer / name).mkdir()
            try:
                yield outer / name
            finally:
                disk.remove(outer / name)
    finally:
        disk.remove(outer)


def remove_if_abandoned(outer: Path) -> None:
    if _is_abandoned(outer):
        disk.remove(outer)


def _is_abandoned(outer: Path) -> bool:
    try:
        with (outer / _LOCK).open("r+b") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except FileNotFoundError:
        # It was made a moment ago, or its process died while making or removing it.
        with suppress(FileNotFoundError):
            return time.time() - outer.stat().st_mtime > _SECONDS_TO_LOCK
        return False
    except OSError:
        return False
    return True
