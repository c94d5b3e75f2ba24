"""The checksums and sizes that a delivery states of its own files."""

import posixpath
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from daitss.model import Problem
from daitss.model.submission import Claim
from daitss.sip.checksum_sources.lists import Sign, lists_among, located
from daitss.sip.files.inventory import Entry, Inventory


@dataclass
class Stated:
    claims: dict[str, list[Claim]] = field(default_factory=lambda: defaultdict(list))
    """By the path of the file that they are about."""
    absent: dict[str, str] = field(default_factory=dict)
    """Each file that is listed and did not come, with the list that names it."""
    lists: set[str] = field(default_factory=set)
    doubts: list[Problem] = field(default_factory=list)


def stated_in(
    delivery: Inventory, paths: Iterable[str], manifests: Mapping[str, list[Entry]], outside: list[Entry]
) -> Stated:
    """By the lists among `paths`, by `manifests`, and by the lists that stood beside the delivery."""
    stated, lists = Stated(), dict(manifests)
    for found in lists_among(paths, delivery):
        if found.sign is not Sign.CONTENT and found.path not in manifests:
            lists[found.path] = found.content.entries
            stated.doubts += found.content.doubts(found.path)
    stated.lists.update(lists)
    for path, entries in lists.items():
        _take(stated, located(delivery, entries, path), posixpath.basename(path))
    for name in dict.fromkeys(entry.claims[0].stated_in for entry in outside):
        side, entries = (
            delivery.side_reading(),
            [each for each in outside if each.claims[0].stated_in == name],
        )
        for entry, found_at in zip(entries, side.locate(entries, name), strict=True):
            if found_at:
                side.add(found_at, entry)
        _take(stated, side, name)
    return stated


def _take(stated: Stated, side: Inventory, name: str) -> None:
    for path, file in side.described.items():
        stated.claims[path] += (replace(claim, stated_in=name) for claim in file.claims)
    stated.absent |= {each.file: name for each in side.log.errors if each.file}
