"""Finds plugins through entry points. The archive's own are found the same way as anyone's."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

FORMATS = "daitss.formats"
AUTHORITIES = "daitss.authorities"
TRANSFORMATIONS = "daitss.transformations"
EXTRACTORS = "daitss.extractors"
VIEWERS = "daitss.viewers"
DATABASES = "daitss.databases"
STORAGE_BACKENDS = "daitss.storage_backends"
ACTIONS = "daitss.actions"
PACKAGE_READERS = "daitss.package_readers"
PRELOAD = "daitss.preload"


@dataclass(frozen=True)
class Plugins:
    loaded: Mapping[str, Any]
    """Classes by entry-point name."""
    broken: Mapping[str, str]
    """Why each of the others could not be loaded."""
    repeated: frozenset[str] = frozenset()
    """The names that several distributions declare. Which of them was loaded depends on `sys.path`."""


def declared() -> tuple[EntryPoint, ...]:
    """All of the archive's entry points.

    Finding them reads every distribution, so they are remembered until one is installed or removed.
    """
    return _declared(tuple((folder, _changed_at(folder)) for folder in sys.path))


def _changed_at(folder: str) -> int | None:
    try:
        return os.stat(folder).st_mtime_ns
    except OSError:
        return None


@lru_cache(maxsize=1)
def _declared(path: tuple[tuple[str, int | None], ...]) -> tuple[EntryPoint, ...]:
    found = entry_points()
    ours = (group for group in found.groups if group.startswith("daitss."))
    return tuple(entry for group in ours for entry in found.select(group=group))


def installed(group: str) -> list[str]:
    return sorted({entry.name for entry in declared() if entry.group == group})


@cache
def discover(group: str, name: str | None = None) -> Plugins:
    """Load a group's plugins, or just the named one. A broken plugin never stops the others."""
    loaded, broken, repeated = {}, {}, set()
    for entry in sorted(declared(), key=lambda entry: entry.name):
        if entry.group == group and name in (None, entry.name):
            if entry.name in loaded or entry.name in broken:
                repeated.add(entry.name)
            try:
                loaded[entry.name] = entry.load()
            except Exception as error:
                broken[entry.name] = f"{entry.value} could not be loaded: {error}"
    return Plugins(loaded, broken, frozenset(repeated))
