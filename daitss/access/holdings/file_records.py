"""Finds the depositor's files by path among all that a package has had, in any version."""

from collections.abc import Iterable, Sequence

from daitss.access.actor import NotFound
from daitss.model import FileRecord, Refused, Role, printable

from .file_lookup import Contents

_MADE_FROM_OTHERS = (Role.MIGRATED, Role.NORMALIZED, Role.LOCALIZED, Role.FETCHED)


def records_at(ieid: str, files: Sequence[FileRecord], paths: Iterable[str]) -> list[FileRecord]:
    """Each record with one of these paths, or below one that is a folder. Erased files are left out."""
    present = [file for file in files if not file.erased]
    contents, wanted = Contents(file.location for file in present), set[str]()
    for path in paths:
        if not (meanings := contents.meanings(path)):
            raise NotFound(
                f'{ieid} has no file or folder "{printable(path)}". '
                "Give its path as the package's list of files has it."
            )
        wanted.update(next(iter(meanings.values())))
    found = [file for file in present if file.location in wanted]
    own = [file for file in found if file.role not in _MADE_FROM_OTHERS]
    if found and not own:
        raise Refused(
            f'The archive made "{printable(found[0].path)}" from another file, and it follows that one. '
            "Name the depositor's file instead."
        )
    return own
