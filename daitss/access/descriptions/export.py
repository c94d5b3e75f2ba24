"""The descriptions of many packages as CSV, to be edited and sent back."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

from daitss.access.actor import Actor
from daitss.access.holdings.holdings import narrowed
from daitss.catalog.connection import Session
from daitss.catalog.holdings import conditions, file_descriptions, search
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.holdings.search import Selection
from daitss.model import State, UsageError, escape_name, printable
from daitss.model.describing import field_named
from daitss.model.edits import USUAL_FIELDS, in_order

from . import cells
from .editing import Described

MOST_ROWS = 50_000
IEID, FILE, NAME, CHECK = "ieid", "file", "name", "check"
"""The columns that are no fields. No heading may be `ID`, or Excel takes the file for SYLK."""
OTHER = "other:"
"""Before a label that is not Dublin Core's, so that a misspelt heading does not become a field."""

_AT_ONCE = 500


def export(
    actor: Actor, selection: Selection, condition: Condition | None = None, with_files: bool = False
) -> bytes:
    """A row for each archived package and, if asked, for each of its files. The BOM tells Excel of UTF-8."""
    with actor.archive.transaction() as session:
        fitting = conditions.having(session, condition, actor.archive.settings.storage.copies)
        archived = (
            each
            for each in search.holdings(session, narrowed(actor, session, selection), fitting)
            if each.state is State.ARCHIVED
        )
        rows = list(islice(_subjects(session, archived, with_files), MOST_ROWS + 1))
        archived.close()
        if len(rows) > MOST_ROWS:
            raise UsageError(
                f"A spreadsheet may have {MOST_ROWS:,} rows. Narrow the search, or leave out files."
            )
        actor.log(session, "export descriptions", note=f"{len(rows)} rows")
    values = [each.values for each in rows]
    fields = in_order([*USUAL_FIELDS, *(field for each in values for field in each)])
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([IEID, NAME, *[FILE] * with_files, *map(_heading, fields), CHECK])
    for row, own in zip(rows, values, strict=True):
        place = [row.holding.ieid, row.holding.name, *[escape_name(row.path)] * with_files]
        texts = (*place, *(cells.joined(own.get(field, ())) for field in fields))
        writer.writerow([*(cells.guarded(printable(each)) for each in texts), row.stamp])
    return text.getvalue().encode("utf-8-sig")


def _subjects(session: Session, holdings: Iterator[Holding], with_files: bool) -> Iterator[Described]:
    while some := list(islice(holdings, _AT_ONCE)):
        files = file_descriptions.of_packages(session, [each.ieid for each in some if with_files])
        for holding in some:
            yield Described(holding, description=holding.description)
            for each in files[holding.ieid]:
                if each.is_content or each.description:
                    yield Described(holding, each.id, each.path, each.description)


def _heading(field: str) -> str:
    return field if field_named(field) else cells.guarded(OTHER + field)
