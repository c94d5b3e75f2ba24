"""Reads `metadata.csv` as Archivematica's users write it: a row for each file or folder that it describes."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator

from daitss.model import Description, Role
from daitss.model.describing import field_named
from daitss.sip.files.inventory import Inventory
from daitss.sip.files.listing import is_desktop_file
from daitss.sip.parsing.table import Row
from daitss.sip.problems import Unreadable

from . import STANDARDS
from .base import TEXT_FIELDS, ExtraField, FieldValue, Item
from .describer import Describer, Findings, as_part, findings_of, merged
from .dspace import qualified_items
from .dublin_core import DublinCore, as_items
from .sheets import Sheet, folders_above, name_column, sheets_called

_MOST_FOLDERS = 200
_STANDARD = next(each for each in STANDARDS if isinstance(each, DublinCore))


def describe_by_spreadsheet(stated: Description, inventory: Inventory) -> Description:
    """Describe the files that it has rows for, and fill in what the package's descriptor left empty."""
    for sheet in sheets_called("metadata.csv", inventory):
        try:
            stated = merged(stated, _Reading(inventory, sheet).read())
        except Unreadable as fault:
            inventory.warn_unread(sheet.path, fault)
    return stated


class _Reading:
    def __init__(self, inventory: Inventory, sheet: Sheet) -> None:
        self._inventory, self._sheet, self._path, self._home = inventory, sheet, sheet.path, sheet.home

    def read(self) -> Description:
        inventory, by_subject = self._inventory, self._findings_by_subject()
        inventory.take_for_metadata(self._path)
        described = {subject: Describer(found).description() for subject, found in by_subject.items()}
        content = [file.path for file in inventory.described.values() if self._is_content(file.path)]
        # A folder that holds all of the content stands for the package.
        around_all = folders_above(
            posixpath.commonpath(map(posixpath.dirname, content)) + "/" if content else ""
        )
        whole = Description()
        for folder in reversed(around_all):
            whole = merged(whole, described.pop(folder, Description()))
        for folder in [subject for subject in described if subject.endswith("/")][:_MOST_FOLDERS]:
            whole = merged(whole, as_part(folder, described[folder]))
        for path, file in list(inventory.described.items()):
            # A file with no row of its own is described by its nearest folder's.
            subjects = (path, *folders_above(path)) if described else ()
            if own := next(filter(None, map(described.get, subjects)), None):
                inventory.describe(path, merged(file.description or Description(), own))
        if len(content) == 1 and content[0] in described:
            inventory.last_resort_title = described[content[0]].title or inventory.last_resort_title
        return whole

    def _is_content(self, path: str) -> bool:
        is_paperwork = path.removeprefix(self._home).lower().startswith(("metadata/", "logs/"))
        is_content = self._inventory.described[path].role is Role.CONTENT
        return is_content and not (
            is_paperwork or path == self._path or is_desktop_file(posixpath.basename(path))
        )

    def _findings_by_subject(self) -> dict[str, Findings]:
        """By the path of a file, or that of a folder with a slash after it. The package's is empty."""
        by_subject, table = defaultdict[str, Findings](list), self._sheet.table(_are_headings)
        column = name_column(table.headings) if table else None
        if not table or (column is None and len(table.rows) != 1):
            message = "It is not CSV with a column `filename`. Give it that column, and save it as CSV."
            raise Unreadable("descriptor-invalid", message)
        for _, subject, row in self._sheet.rows_by_subject(table):
            by_subject[subject] += _findings(table.headings, row, column)
        return by_subject


def _are_headings(cells: Row) -> bool:
    """A sheet with one row, for the whole package, needs no column of names."""
    return name_column(cells) is not None or sum(map(bool, map(field_named, cells))) > 1


def _findings(headings: Row, row: Row, names_at: int | None) -> Findings:
    """A heading may repeat. One that is not Dublin Core's is kept as a label."""
    cells = [each for place, each in enumerate(zip(headings, row, strict=False)) if place != names_at]
    return findings_of(_STANDARD, (item for heading, text in cells for item in _items(heading, text)))


def _items(heading: str, text: str) -> Iterator[Item]:
    """DSpace's users qualify a heading, and give its language, as in `dc.contributor.author[en]`."""
    label = re.sub(r"\s*\[[\w-]*\]$", "", heading)
    name = field_named(label)
    if name in TEXT_FIELDS:
        yield FieldValue(name or "", text)
    elif name:
        yield from as_items([(name, text)])
    elif qualified := re.fullmatch(r"dc\.(\w+)\.(\w+)", label.lower()):
        yield from qualified_items(qualified[1], qualified[2], text)
    else:
        yield ExtraField(heading or "note", text)
