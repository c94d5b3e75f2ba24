"""Finds the file that a reference names within one folder, and never outside it."""

import filecmp
import os
import re
import unicodedata
from collections import defaultdict
from functools import lru_cache
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from daitss.model import Reference, ReferenceKind

from .entries import base_name, target_namespace

_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z][A-Za-z0-9+.-]*:")
_MOST_FOLDERS = 50_000
"""`daitss inspect` may be run in a home directory: the search by name must end."""


def find_in(root: Path, reference: Reference, base: Path) -> Path | None:
    """The file below `root` that `reference` stands for, when it is found in `base`."""
    target = re.sub(r"(?i)^file:(?:/+(?=\.\.?/)|(?![/\\]))", "", reference.target.strip())
    if not target:
        return None
    if _ABSOLUTE.match(target):
        return _only_namesake(root, reference)
    unescaped = unquote(re.split("[?#]", target)[0], errors="surrogateescape")
    spellings = dict.fromkeys((unescaped, target, unescaped.replace("\\", "/")))
    paths = [Path(os.path.normpath(base.parent / spelling)) for spelling in spellings]
    paths = [path for path in paths if path.is_relative_to(root)]
    exact = next((path for path in paths if _is_plain_file(root, path)), None)
    if exact or not paths:
        return exact
    alike = [path for path in _namesakes(root, paths[-1].name) if _fold(path) == _fold(paths[-1])]
    if len(alike) == 1:
        return alike[0]
    # Publishers name a DTD by its bare file name, and send it in a folder of its own.
    is_bare_dtd = target.lower().endswith(".dtd") and target == base_name(target)
    return _only_namesake(root, reference) if is_bare_dtd else None


def _only_namesake(root: Path, reference: Reference) -> Path | None:
    """Packages often carry their own copies of the schemas that they name by URL."""
    fitting = _namesakes(root, base_name(reference.target))
    if reference.kind is ReferenceKind.SCHEMA:
        spaces = ((path, target_namespace(path)) for path in fitting)
        fitting = [path for path, space in spaces if space is not None and reference.name in ("", space)]
    if fitting and all(filecmp.cmp(fitting[0], other, shallow=False) for other in fitting[1:]):
        return fitting[0]
    return None


def _is_plain_file(root: Path, path: Path) -> bool:
    try:
        return path.is_file() and path.resolve() == root.resolve() / path.relative_to(root)
    except (OSError, ValueError):
        return False


def _fold(name: str | Path) -> str:
    return unicodedata.normalize("NFC", str(name)).casefold()


def _namesakes(root: Path, name: str) -> list[Path]:
    try:
        status = root.stat()
    except OSError:
        return []
    paths = map(Path, _names_below(root, (status.st_ino, status.st_ctime_ns)).get(_fold(name), ()))
    return sorted(path for path in paths if _is_plain_file(root, path))


@lru_cache(maxsize=4)
def _names_below(root: Path, generation: tuple[int, int]) -> dict[str, list[str]]:
    """One walk serves all the files of a package. `generation` tells apart two folders at one path."""
    names = defaultdict(list)
    for folder, _, files in islice(os.walk(root), _MOST_FOLDERS):
        for name in files:
            names[_fold(name)].append(f"{folder}/{name}")
    return names
