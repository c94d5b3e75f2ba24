"""What Archivematica's spreadsheets share: where they stand in a package, and how a row names a file."""

import re
from collections import Counter
from collections.abc import Callable, Iterator

from daitss.sip.files.inventory import Inventory
from daitss.sip.parsing.table import Row, Table, bare, read_table

_NAME_HEADINGS = ("filename", "parts", "filepath", "path", "file")
_WHOLE = ("objects", "data", "data/objects", ".")
_MOST_WARNINGS = 100


def sheets_called(name: str, inventory: Inventory) -> list["Sheet"]:
    """Deeper down, a file of this name is a donor's own."""
    places = re.compile(rf"((?:data/)?(?:objects/)?)(?:metadata/)?{re.escape(name)}", re.IGNORECASE)
    return [Sheet(inventory, one[0], one[1]) for one in map(places.fullmatch, inventory.described) if one]


class Sheet:
    def __init__(self, inventory: Inventory, path: str, home: str) -> None:
        """`home` is the folder from which its names are counted."""
        self._inventory, self.path, self.home = inventory, path, home
        self._warned: Counter[str] = Counter()

    def table(self, are_headings: Callable[[Row], bool]) -> Table | None:
        location, page = self._inventory.readable(self.path), self._inventory.profile.zip_code_page
        return read_table(location, are_headings, lambda name: self._subject(name) is not None, page)

    def rows_by_subject(self, table: Table) -> Iterator[tuple[int, str, Row]]:
        """Each with its number, and the path of its file or that of its folder with a slash after it.

        The package's own path is empty. A row about nothing in the package is warned of.
        """
        if guess := table.guessed_code_page:
            message = (
                f"It is not in Unicode, and was read as {guess} by guess. If letters in the description are "
                "wrong, correct them with `daitss describe`. Next time, save it as CSV UTF-8."
            )
            self.warn("metadata-encoding-guessed", message)
        column = name_column(table.headings)
        for number, row in table.rows:
            name = "." if column is None else "".join(row[column : column + 1])
            subjects = (self._subject(each) for each in dict.fromkeys((name, name.strip())))
            if (subject := next((each for each in subjects if each is not None), None)) is not None:
                yield number, subject, row
            else:
                message = (
                    f"Row {number} is about {name!r}, which is not in the package. Correct its filename."
                )
                self.warn("metadata-unmatched", message)
        if (more := self._warned["metadata-unmatched"] - _MOST_WARNINGS) > 0:
            message = f"{more} more rows match no file either. Correct their filenames."
            self._inventory.warn("metadata-unmatched", message, self.path)

    def warn(self, code: str, message: str) -> None:
        self._warned[code] += 1
        if self._warned[code] <= _MOST_WARNINGS:
            self._inventory.warn(code, message, self.path)

    def _subject(self, written: str) -> str | None:
        """Archivematica wants `objects/` before each name, whether or not the transfer has that folder."""
        name = written.replace("\\", "/").removeprefix("./").strip("/")
        if name.lower() in _WHOLE or written == "/":
            return ""
        short = re.sub("(?i)^(data/)?(objects/)?", "", name)
        candidates = (
            written,
            *(start + end for start in (self.home, "") for end in (name, short, f"objects/{short}")),
        )
        for candidate in dict.fromkeys(candidates) if name else ():
            if path := self._inventory.find(candidate):
                return path
            if folder := self._inventory.find_folder(candidate):
                return f"{folder}/"
        return "" if name in self._inventory.names else None


def name_column(headings: Row) -> int | None:
    names = list(map(bare, headings))
    return next((names.index(name) for name in _NAME_HEADINGS if name in names), None)


def folders_above(path: str) -> list[str]:
    """With their slashes, the nearest first and the package itself last."""
    return [*(path[: end + 1] for end in reversed(range(1, len(path))) if path[end] == "/"), ""]
