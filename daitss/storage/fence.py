"""Stops a job that stalled and lost its lease from overwriting the files of the job that took over."""

import threading
import time
from collections.abc import Iterable, Iterator

from .values import Guard

_TRUSTED_SECONDS = 0.5


class Fence:
    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self._lock = threading.Lock()
        self._checked = 0.0

    def check(self) -> None:
        with self._lock:
            started = time.monotonic()
            self._guard()
            self._checked = started

    def after(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """A backend keeps a file only once its chunks end, so this is the last moment to stop it."""
        yield from chunks
        if time.monotonic() - self._checked > _TRUSTED_SECONDS:
            self.check()
