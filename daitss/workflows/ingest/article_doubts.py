"""What only a DOI or a name has brought to an article replaces nothing unless it plainly should."""

import posixpath
from collections.abc import Iterator

from daitss.model import FileRecord, Problem, Status

from .merging import Merged

_DOUBTFUL = "update-doubtful"


def doubts(
    ieid: str, merged: Merged, text: FileRecord, about_text: str, came_late: bool
) -> Iterator[Problem]:
    """`about_text` is what speaks against the new `text`, if anything. Files that `came_late` had none."""
    remedy = f"If it is to replace that all the same, deposit it with --update {ieid}."
    if about_text:
        yield Problem(_DOUBTFUL, f"It has the DOI of {ieid}. {about_text}. {remedy}", text.path)
    replaced = {posixpath.basename(file.path): file for file in merged.taken_out}
    for file in (each for each in merged.put_in if each.id != text.id):
        if not (earlier := replaced.get(posixpath.basename(file.path))):
            continue
        if came_late:
            message = f"It came without a text, and {ieid} has another file of this name."
            yield Problem(_DOUBTFUL, f"{message} {remedy}", file.path)
        elif _is_ruined(file) and not _is_ruined(earlier):
            message = f"It is empty or malformed, and the file of this name in {ieid} is not."
            yield Problem(_DOUBTFUL, f"{message} {remedy}", file.path)


def _is_ruined(file: FileRecord) -> bool:
    return not file.size or file.verdict.status is Status.MALFORMED
