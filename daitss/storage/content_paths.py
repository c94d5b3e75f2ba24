"""Names for stored bytes that survive being copied to any filesystem or object store."""

import re
import unicodedata

TOMBSTONE_FOLDER = "tombstone"
_DIGEST_FOLDER = "by-digest"
_SEGMENT_BYTES = 200
# S3 keys hold 1,024 bytes, which must cover a prefix and the object's folder too.
_PATH_BYTES = 512
_UNPORTABLE = re.compile(
    r'[\x00-\x1f\x7f<>:"\\|?*]|[. ]$|^ |^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE
)


class ContentPaths:
    """Hands out the paths within one version's content folder."""

    def __init__(self) -> None:
        self._files: set[str] = set()
        # Each folder's one spelling, by its folded form. No path is spelt "", which reserves these two.
        self._folders = {TOMBSTONE_FOLDER: "", _DIGEST_FOLDER: ""}

    def assign(self, logical_path: str, sha256: str) -> str:
        """The logical path if it is portable and clashes with no earlier one, else a name from the digest."""
        segments = logical_path.split("/")
        folders = ["/".join(segments[:end]) for end in range(1, len(segments))]
        if not (_portable(logical_path) and self._free(logical_path, folders)):
            return f"{_DIGEST_FOLDER}/{sha256}"
        self._files.add(_folded(logical_path))
        self._folders.update((_folded(folder), folder) for folder in folders)
        return logical_path

    def _free(self, path: str, folders: list[str]) -> bool:
        if _folded(path) in self._files or _folded(path) in self._folders:
            return False
        return all(
            _folded(folder) not in self._files and self._folders.get(_folded(folder), folder) == folder
            for folder in folders
        )


def _portable(path: str) -> bool:
    return len(path.encode()) <= _PATH_BYTES and not any(
        len(segment.encode()) > _SEGMENT_BYTES or _UNPORTABLE.search(segment) for segment in path.split("/")
    )


def _folded(path: str) -> str:
    if path.isascii():
        return path if path.islower() else path.lower()
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", path).upper().casefold())
