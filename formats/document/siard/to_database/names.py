"""Names that the target allows, and that differ from each other there."""

import re
from itertools import count

from ..metadata import PRODUCER, Database

_UNWRITABLE = re.compile(r"[\x00\ud800-\udfff]")


def stated_name(database: Database, name: str) -> str:
    """SIARD 1.0, and some writers since, put quotes around a name that is not a regular identifier."""
    is_quoted = len(name) > 2 and name[0] == name[-1] == '"' and database.producer != PRODUCER
    return name[1:-1].replace('""', '"') if is_quoted else name


def writable(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", text)


class Namespace:
    def __init__(self, most_bytes: int, ignores_case: bool, reserved: str = "") -> None:
        """A name must not match the pattern `reserved`."""
        self._most, self._ignores_case = most_bytes, ignores_case
        self._reserved = re.compile(reserved or "(?!)", re.IGNORECASE if ignores_case else 0)
        self._taken: set[str] = set()

    def _key(self, name: str) -> str:
        return name.lower() if self._ignores_case else name

    def has(self, name: str) -> bool:
        return self._key(name) in self._taken

    def claim(self, wanted: str) -> str:
        stem = writable(wanted) or "unnamed"
        stem = f"_{stem}" if self._reserved.match(stem) else stem
        endings = (f"_{number}" if number > 1 else "" for number in count(1))
        names = (stem.encode()[: self._most - len(end)].decode(errors="ignore") + end for end in endings)
        name = next(name for name in names if not self.has(name))
        self._taken.add(self._key(name))
        return name
