"""Word, Excel and PowerPoint up to 2003, through the readers that check LibreOffice's conversions."""

import re
from collections.abc import Iterator
from pathlib import Path

from daitss.plugin import ExtractionFailed, TextExtractor

from ..document.libreoffice.inventory import Inventory
from ..document.libreoffice.readers import excel, powerpoint, word

# [MS-DOC] §2.8.25: the instructions of a field, up to its result or its end.
_INSTRUCTIONS = re.compile("\x13[^\x13\x14\x15]*[\x14\x15]")
_MARKS = str.maketrans({"\x1e": "-", "\x1f": "", "\x15": "", "\r": "\n\n"})


def _texts(found: Inventory) -> Iterator[str]:
    for sheet in found.sheets:
        yield f"{sheet.name} "
        yield from (f"{v} " if isinstance(v, str) else f"{v:.15g} " for v in sheet.cells.values())
    for passages in (found.text, *found.asides.values()):
        yield from (f"{passage} " for passage in passages)


class WordText(TextExtractor):
    formats = ("Word",)

    def extract(self, path: Path) -> Iterator[str]:
        stories = word.all_stories(path)
        if not stories:
            raise ExtractionFailed("Its text is encrypted, or in an East Asian or Macintosh form of Word 6.")
        for name, story in stories.items():
            if name != "macros":
                yield _INSTRUCTIONS.sub("", story).translate(_MARKS) + " "


class ExcelText(TextExtractor):
    formats = ("Excel",)

    def extract(self, path: Path) -> Iterator[str]:
        return _texts(excel.read(path))


class PowerPointText(TextExtractor):
    formats = ("PowerPoint",)

    def extract(self, path: Path) -> Iterator[str]:
        return _texts(powerpoint.read(path, whole_notes=True))
