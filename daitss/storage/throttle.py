"""A rate limit for audits."""

import threading
import time


class Throttle:
    """Call it with each number of bytes read, from any thread, and it waits as long as the rate demands."""

    def __init__(self, bytes_per_second: float) -> None:
        self._rate = bytes_per_second
        self._lock = threading.Lock()
        self._due = time.monotonic()

    def __call__(self, count: int) -> None:
        with self._lock:
            now = time.monotonic()
            # Time spent reading counts towards the wait, but a long rest earns no burst.
            self._due = max(self._due, now - 1) + count / self._rate
            wait = self._due - now
        time.sleep(max(wait, 0))
