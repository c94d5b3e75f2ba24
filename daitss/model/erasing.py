"""Which files go when some are erased from every version of their package, and when none may. Internal."""

from collections.abc import Collection, Sequence

from .package import FileRecord, Role


def erased_with(files: Sequence[FileRecord], asked: Collection[str]) -> set[str]:
    """The ids that were asked for, and those of everything that was derived from them."""
    # The copy of a figure in an article's rendition has the article as its source, and the figure's id first.
    doomed = {file.id for file in files if file.id in asked or file.id.partition("-in-")[0] in asked}
    while more := {file.id for file in files if not doomed.isdisjoint(file.made_from)} - doomed:
        doomed |= more
    return doomed


def why_not_erasable(files: Sequence[FileRecord], asked: Collection[str]) -> str:
    """With the remedy. It is empty if these files can be erased."""
    doomed = erased_with(files, asked)
    staying = [file for file in files if file.id not in doomed and not file.erased]
    # Stores keep the same bytes once. An empty file has none, so it cannot outlive its erasure in another.
    named = {file.sha256: file for file in files if file.id in asked and file.size}
    for twin in (file for file in staying if file.sha256 in named):
        where = " in an earlier version" if twin.superseded else ""
        return (
            f'"{named[twin.sha256].path}" has the same bytes as "{twin.path}"{where}, so erasing it alone '
            "would leave them in the package. Ask for both to be erased."
        )
    content = [file for file in files if file.role is Role.CONTENT and not file.superseded]
    if content and all(file.id in doomed for file in content):
        return "No content would be left in the package. Ask for the withdrawal of the whole package instead."
    return ""
