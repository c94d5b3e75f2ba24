"""A job's folder in work/: the submission as sent, and the results of the steps so far."""

import os
import pickle
import socket
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from .. import __version__

T = TypeVar("T")


@cache
def _boot() -> str:
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()


@dataclass(frozen=True)
class Workspace:
    folder: Path

    @property
    def sent(self) -> Path:
        """Holds the submission, untouched."""
        return self.folder / "sent"

    @property
    def results(self) -> Path:
        """Holds all that can be made again."""
        return self.folder / "results"

    @property
    def handover(self) -> Path:
        """Where a DIP waits for the command that asked for it as a folder."""
        return self.folder.with_name(f"{self.folder.name}.dip")

    def is_stale(self) -> bool:
        """Whether the results were left by another release, or before this machine last started.

        They are never flushed to disk, which would be slow, so after a power cut they cannot be trusted.
        """
        marks = {path.name for path in self.results.glob("by *")}
        host = f"by {socket.gethostname()} "
        return any(
            not mark.endswith(f" {__version__}") or (mark.startswith(host) and mark != self._mark)
            for mark in marks
        ) or (not marks and any(self.results.glob("*")))

    @property
    def _mark(self) -> str:
        return f"by {socket.gethostname()} {_boot()} {__version__}"

    def begin(self) -> None:
        self.results.mkdir(parents=True, exist_ok=True)
        (self.results / self._mark).touch()

    def scratch(self, purpose: str) -> Path:
        """A new empty folder, which no other try at the same step shares."""
        folder = self.results / f"{purpose}-{os.urandom(4).hex()}"
        folder.mkdir()
        return folder

    def has(self, name: str) -> bool:
        return self._path(name).exists()

    def load(self, name: str) -> Any:
        with self._path(name).open("rb") as file:
            return pickle.load(file)

    def save(self, name: str, value: object) -> bool:
        """Keep a result unless one is there already, as from a worker that outlived its lease."""
        draft = self.results / f"{name}.{os.urandom(4).hex()}.part"
        try:
            with draft.open("wb") as file:
                pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
            os.link(draft, self._path(name))
        except FileExistsError:
            return False
        finally:
            draft.unlink(missing_ok=True)
        return True

    def once(self, name: str, step: Callable[[], T]) -> T:
        """The result of `step`, which a later try does not run again. Every try gets the same result."""
        if not self.has(name):
            made = step()
            if self.save(name, made):
                return made
        kept: T = self.load(name)
        return kept

    def _path(self, name: str) -> Path:
        return self.results / f"{name}.pickle"
