"""A report that is one table, and its forms as CSV and JSON."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from daitss.model import printable

Cell = str | int | datetime | None

# A spreadsheet that is set to split at semicolons or tabs starts a new cell after each of those too.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[ \u00a0"]*[=+\-@＝＋－＠])""")
_RENAMED = {"Door": "Channel"}


@dataclass(frozen=True)
class Sheet:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    @property
    def labels(self) -> list[str]:
        """The headings for a reader. CSV and JSON keep a released one that has since been renamed."""
        return [_RENAMED.get(heading, heading) for heading in self.headings]

    def shown(self) -> list[list[str | int]]:
        """The rows for a reader, with times in UTC."""
        return [[_shown(cell) for cell in row] for row in self.rows]

    def records(self) -> Iterator[dict[str, Cell]]:
        """The rows for JSON. The keys come from the headings, so a heading never changes."""
        keys = [heading.lower().replace(" ", "_") for heading in self.headings]
        return (dict(zip(keys, row, strict=True)) for row in self.rows)

    def csv(self) -> bytes:
        """RFC 4180, with the byte-order mark that tells a spreadsheet of UTF-8. No cell is a formula."""
        text = io.StringIO()
        csv.writer(text).writerows(
            [without_formulas(cell) if isinstance(cell, str) else cell for cell in row]
            for row in (self.headings, *self.shown())
        )
        return text.getvalue().encode("utf-8-sig")


def without_formulas(text: str) -> str:
    """With an apostrophe before whatever a spreadsheet would run."""
    return _FORMULA.sub(r"\1'", text)


def _shown(cell: Cell) -> str | int:
    if isinstance(cell, datetime):
        return f"{cell.astimezone(UTC):%Y-%m-%d %H:%M:%S}"
    return cell if isinstance(cell, int) else printable(cell or "")
