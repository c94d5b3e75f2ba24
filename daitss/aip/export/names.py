"""Names that every reader of a bag or an E-ARK package can take. The records have the true ones."""

import posixpath
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

# A manifest is lines of UTF-8. Its readers also trim each line, and some expand `%0A` or `$HOME` in it.
_UNPORTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]|\s\Z|%(?=0[AaDd])|\$(?=\{|[A-Z_]+\b)"
)
_LONGEST_STEM = 200


def portable_paths(paths: Iterable[str]) -> dict[str, str]:
    """For each path and each folder above one, itself if it can stay, and otherwise one that is like it."""
    children: dict[str, set[str]] = defaultdict(set)
    for path in paths:
        while path:
            path, _, name = path.rpartition("/")
            children[path].add(name)
    portable = {"": ""}
    for folder in sorted(children, key=len):
        taken: set[str] = set()
        for name in sorted(children[folder], key=lambda name: (_plain(name) != name, name)):
            portable[posixpath.join(folder, name)] = posixpath.join(portable[folder], _free(name, taken))
    return portable


def _plain(name: str) -> str:
    return _UNPORTABLE.sub("_", name)


def _free(name: str, taken: set[str]) -> str:
    """Readers of bags take two Unicode forms of a name for one."""
    chosen, number = _plain(name), 1
    stem, suffix = posixpath.splitext(chosen)
    while (key := unicodedata.normalize("NFC", chosen)) in taken:
        number += 1
        chosen = f"{stem.encode()[:_LONGEST_STEM].decode(errors='ignore')}~{number}{suffix[:12]}"
    taken.add(key)
    return chosen
