"""What runs in the sandbox's child when access copies are made."""

import json
import os
import resource
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from daitss.isolation import within_memory
from daitss.model import Verdict
from daitss.plugin import AccessCopy, Viewer
from daitss.sip.readers.mets.structure import places

_MEMORY = 4 << 30
_NICENESS = 10


def give_way(largest_file: int) -> None:
    """From now on this child, with all that it starts, yields to deposits and cannot fill the disk."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, _NICENESS)
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))


def make_pages(
    kind: type[Viewer], verdict: Verdict, seconds: float, source: Path, pages: range, folder: Path
) -> AccessCopy:
    made = within_memory(_MEMORY, kind(verdict, seconds).make, source, folder, pages)
    return AccessCopy(tuple(made.files), int(made.pages), str(made.note))


def make_thumbnail(
    kind: type[Viewer], verdict: Verdict, seconds: float, source: Path, side: int, folder: Path
) -> AccessCopy:
    return AccessCopy((within_memory(_MEMORY, kind(verdict, seconds).thumbnail, source, folder, side),))


def make_order(descriptors: Mapping[str, Path], ids: Mapping[str, str], folder: Path) -> AccessCopy:
    """`ids` are the depositor's files by their paths. The result lists [id, division, group, label]."""
    found = within_memory(_MEMORY, places, descriptors, ids)
    groups = {group: number for number, group in enumerate(dict.fromkeys(each.group for each in found))}
    result = folder / "order.json"
    result.write_text(json.dumps([[ids[at.path], at.division, groups[at.group], at.label] for at in found]))
    return AccessCopy((result,))
