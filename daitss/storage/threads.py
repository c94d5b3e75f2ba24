"""Hashing and I/O release the GIL, so threads keep every core and every store busy."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def side_by_side(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Do the work for every item at once, and wait for all before raising the first one's error."""
    if len(items) < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(len(items)) as pool:
        futures = [pool.submit(work, item) for item in items]
    return [future.result() for future in futures]


def on_all_cores(work: Callable[[T], None], items: Sequence[T]) -> None:
    """Share out the items, stopping at the first error. Unlike a pool's map, it keeps nothing for each."""
    remaining, failed = iter(items), threading.Event()

    def drain(_: int) -> None:
        try:
            for item in remaining:
                if failed.is_set():
                    return
                work(item)
        except BaseException:
            failed.set()
            raise

    side_by_side(drain, range(min(len(items), os.cpu_count() or 1)))
