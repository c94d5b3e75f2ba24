"""An account's hierarchy as it is stored: JSON Lines, with a line for each collection."""

import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

from daitss.model import Refused
from daitss.model.fields import field_names
from daitss.model.hierarchy import Unit, in_tree_order

MIME = "application/jsonl"
_UNITS_IN_A_FILE = 2500


def write_hierarchy(units: Sequence[Unit], folder: Path) -> list[Path]:
    """Returns the files. A large hierarchy has several, so that a small change stores only one of them anew.

    A collection's file follows from its id, and so stays the same until the hierarchy has doubled.
    """
    count = 1 << (len(units) // _UNITS_IN_A_FILE).bit_length()
    parts: list[list[str]] = [[] for _ in range(count)]
    for _, unit in in_tree_order(units):
        parts[zlib.crc32(unit.id.encode()) % count].append(json.dumps(asdict(unit), ensure_ascii=False))
    paths = [folder / f"collections-{number}.jsonl" for number in range(1, count + 1)]
    for path, lines in zip(paths, parts, strict=True):
        path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return paths


def read_hierarchy(paths: Iterable[Path]) -> list[Unit]:
    """A key that a later release has added is passed over."""
    names, units = field_names(Unit), []
    for path in paths:
        try:
            for stated in map(json.loads, path.read_bytes().splitlines()):
                stated["fields"] = tuple((name, value) for name, value in stated["fields"])
                units.append(Unit(**{name: stated[name] for name in names}))
        except (ValueError, LookupError, TypeError) as error:
            raise Refused(f"Its {path.name} is not a list of collections. Put a sound copy back.") from error
    return units
