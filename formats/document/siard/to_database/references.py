"""Says why the target refuses a foreign key's rows: they lead nowhere, or it compares more strictly."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from daitss.model import Problem

from ..metadata import ForeignKey
from .planning import Plan, TargetTable


def unmatched(
    plan: Plan, table: TargetTable, key: ForeignKey, select: Callable[[str], Iterable[Sequence[object]]]
) -> Iterator[Problem]:
    """Raises LookupError if the file lacks the key's table or a column."""
    parent = plan.parent(table, key)
    own = [f"c.{table.listed([name])}" for name in key.columns]
    theirs = [f"p.{parent.listed([name])}" for name in key.referenced]
    same = " AND ".join(f"{a} = {b}" for a, b in zip(theirs, own, strict=False))
    strays = select(
        f"SELECT {', '.join(own)} FROM {table.sql} c WHERE {' AND '.join(f'{c} IS NOT NULL' for c in own)} "
        f"AND NOT EXISTS (SELECT 1 FROM {parent.sql} p WHERE {same})"
    )
    counts = Counter(map(_loosely, strays))
    if not counts:
        return
    near = sum(
        counts.pop(_loosely(row), 0) for row in select(f"SELECT {', '.join(theirs)} FROM {parent.sql} p")
    )
    if near:
        message = (
            f"{near:,} of its references to {key.table} differ from their rows only in case, accents or "
            "trailing spaces, which many databases ignore. This one does not, so a join here misses them."
        )
        yield Problem("stricter-comparison", message, table.subject)
    if counts:
        message = f"{counts.total():,} of its references to {key.table} lead to no row. They are kept."
        yield Problem("broken-references", message, table.subject)


def _loosely(row: Sequence[object]) -> tuple[object, ...]:
    return tuple(_bare(value) if isinstance(value, str) else value for value in row)


def _bare(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.rstrip(" ").casefold())
    return "".join(each for each in letters if not unicodedata.combining(each))
