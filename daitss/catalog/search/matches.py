"""Where in each package the words of a search were found."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

from sqlalchemy import Integer, Row, cast, or_, select, true, tuple_
from sqlalchemy.dialects.postgresql import distinct_on

from daitss.catalog.connection import Session
from daitss.catalog.tables import files, packages
from daitss.fulltext.query import Query
from daitss.fulltext.snippets import Highlighter, Snippet
from daitss.model import unescape_name

from .matching import Readable, passage_has
from .tables import PassageKind, passages

MOST_FILES = 3
_MOST_FIELDS = 2
_ENOUGH_PASSAGES = 100
"""For a single term every passage is as good as another, so the rest of a long package is not read."""


@dataclass(frozen=True)
class Match:
    kind: PassageKind
    snippet: Snippet
    field: str = ""
    """The label of the field, for a package's description."""
    file: str = ""
    """The file's id."""
    path: str = ""
    page: int | None = None


def of_packages(
    session: Session, ieids: Collection[str], query: Query, readable: Readable
) -> Mapping[str, Sequence[Match]]:
    """For each package, a few fields and then a few files: those with the most of the words."""
    if not (ieids and query.wanted):
        return {}
    rows = defaultdict(list)
    for row in _best_passages(session, ieids, query, readable):
        rows[row.ieid].append(row)
    highlighter = Highlighter(query.wanted)
    found = {ieid: _chosen(_matches(own, highlighter)) for ieid, own in rows.items()}
    named = {(ieid, each.file) for ieid, own in found.items() for each in own if each.file}
    wanted = select(files.c.ieid, files.c.id, files.c.path).where(
        files.c.ieid.in_(found), tuple_(files.c.ieid, files.c.id).in_(named)
    )
    paths = {(ieid, file): unescape_name(path) for ieid, file, path in session.execute(wanted)}
    return {
        ieid: [replace(each, path=paths.get((ieid, each.file), "")) for each in own]
        for ieid, own in found.items()
    }


def _best_passages(
    session: Session, ieids: Collection[str], query: Query, readable: Readable
) -> Iterable[Row[Any]]:
    tests = [passage_has(term) for term in query.wanted]
    score = reduce(add, (cast(test, Integer) for test in tests)).label("score")
    hits = (
        select(passages.c.id, passages.c.kind, passages.c.file, score)
        .where(passages.c.ieid == packages.c.ieid, or_(*tests), readable.covers(packages.c.account))
        .order_by(passages.c.kind, passages.c.file, passages.c.id)
        .limit(_ENOUGH_PASSAGES if len(tests) == 1 else None)
        .correlate(packages)
        .subquery()
        .c
    )
    of_each = (
        select(hits.id, hits.kind, hits.score)
        .ext(distinct_on(hits.kind, hits.file))
        .order_by(hits.kind, hits.file, hits.score.desc(), hits.id)
        .subquery()
        .c
    )
    order = (of_each.kind == PassageKind.TEXT, of_each.score.desc(), of_each.id)
    best = select(of_each.id, of_each.score).order_by(*order).limit(2 + MOST_FILES).lateral()
    shown = passages.alias().c
    wanted = (
        select(packages.c.ieid, shown.kind, shown.file, shown.page, shown.parts)
        .select_from(packages.join(best, true()).join(shown.id.table, shown.id == best.c.id))
        .where(packages.c.ieid.in_(ieids))
    )
    # A file's text says more than its name, if both have as many of the words.
    return session.execute(wanted.order_by(best.c.score.desc(), shown.kind.desc(), shown.id))


def _matches(rows: Iterable[Row[Any]], highlighter: Highlighter) -> Iterator[Match]:
    for row in rows:
        for label, snippet in highlighter.snippets(row.parts, MOST_FILES):
            if row.kind == PassageKind.DESCRIPTION:
                yield Match(PassageKind.DESCRIPTION, snippet, field=label)
            else:
                yield Match(PassageKind(row.kind), snippet, file=row.file or label, page=row.page)


def _chosen(matches: Iterable[Match]) -> list[Match]:
    fields: dict[str, Match] = {}
    by_file: dict[str, Match] = {}
    for each in matches:
        if each.file:
            by_file.setdefault(each.file, each)
        else:
            fields.setdefault(each.snippet.text, each)
    return [*list(fields.values())[:_MOST_FIELDS], *list(by_file.values())[:MOST_FILES]]
