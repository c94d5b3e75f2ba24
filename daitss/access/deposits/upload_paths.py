"""The paths that come with uploaded files. Each is checked before anything is made on the disk."""

import re

from daitss.model import UsageError, printable

_LONGEST_PART = 255
_LONGEST_PATH = 3000


def safe_path(given: str) -> str:
    """It is kept exactly or refused, since a descriptor among the files may name it."""
    parts, shown = given.split("/"), printable(given[:200])
    if any(part in ("", ".", "..") for part in parts) or re.search(r"[\0\ud800-\udfff]", given):
        raise UsageError(f'"{shown}" is not a path within a package. Write one like letters/1901.pdf.')
    if len(given.encode()) > _LONGEST_PATH or any(len(part.encode()) > _LONGEST_PART for part in parts):
        raise UsageError(f'The name "{shown}" is too long for the archive\'s disk. Shorten it.')
    return given


class Paths:
    """Those of one upload, no two of which may stand for the same place."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._files: set[str] = set()
        self._folders: set[str] = set()

    def add(self, given: str) -> str:
        path = safe_path(given)
        above = {path[:end] for end, each in enumerate(path) if each == "/"}
        if path in self._files or path in self._folders or not above.isdisjoint(self._files):
            raise UsageError(f'"{printable(path)}" is among the files twice. Rename one, or leave it out.')
        if len(self._files) >= self._most:
            raise UsageError(
                f"An upload may have up to {self._most:,} files. Zip them, or send fewer at once."
            )
        self._files.add(path)
        self._folders |= above
        return path
