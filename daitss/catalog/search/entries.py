"""Enters descriptions and names in the index, in the same transaction as the catalog learns of them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Row, case, delete, exists, func, select, update
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.connection import Session
from daitss.catalog.holdings import descriptions, file_descriptions
from daitss.catalog.holdings.columns import by_column
from daitss.catalog.holdings.file_descriptions import DescribedFile
from daitss.catalog.tables import files, packages
from daitss.fulltext.passages import Part, of_labelled
from daitss.model import Description, State, unescape_name
from daitss.model.describing import field_named
from daitss.model.fields import field_names, labelled

from . import vocabularies
from .tables import PassageKind, extractions, passages, states
from .vocabularies import Owner

_PACKAGES_AT_ONCE, _FILES_AT_ONCE = 500, 20_000
_BATCHES_AT_FIRST = 10
_OWN = ("ieid", "account", "time", "name", *field_names(Description))
_DATES = ("date", "created", "issued", "temporal")
# Alone, or at the head of a date such as 19980304.
_YEAR = re.compile(r"(?<!\d)(1\d{3}|20\d\d)(?:[01]\d[0-3]\d)?(?!\d)", re.ASCII)
# 1920s, 1920's, and the cataloguer's 192-, 192? and 192u.
_DECADE = re.compile(r"(?<!\d)(1\d\d|20\d)(?:0['\u2019]?s\b|[-?ux](?!\w))", re.ASCII | re.IGNORECASE)
# 1920-35. Up to 12 it is a month.
_SHORT_RANGE = re.compile(r"(?<!\d)(1\d|20)(\d\d) ?[-/\u2013] ?(1[3-9]|[2-9]\d)(?![-/]?\d)", re.ASCII)


@dataclass(frozen=True)
class _Subject:
    owner: Owner
    name: str
    description: Description

    @classmethod
    def of(cls, row: Row[Any]) -> "_Subject":
        described = Description(**descriptions.IN_COLUMNS.read(by_column(row)))
        return cls(Owner(row.ieid, row.account, row.time), _readable(unescape_name(row.name)), described)

    @property
    def parts(self) -> list[Part]:
        return [*_parts_of(self.description), ("Name", self.name), ("IEID", self.owner.ieid)]

    @property
    def years(self) -> dict[str, int | None]:
        dates = (value for label, value in self.description.fields if field_named(label) in _DATES)
        years = [year for date in dates for year in _years_in(date)]
        return {"first_year": min(years, default=None), "last_year": max(years, default=None)}


def _years_in(date: str) -> Iterator[int]:
    """Those that it names, and the first and last of each span that it abbreviates."""
    yield from map(int, _YEAR.findall(date))
    for decade in _DECADE.findall(date):
        yield from (int(f"{decade}0"), int(f"{decade}9"))
    yield from (int(century + last) for century, first, last in _SHORT_RANGE.findall(date) if last > first)


def _parts_of(description: Description) -> list[Part]:
    parts = [*labelled(description).items(), *description.fields]
    stated = {value for _, value in parts}
    parts += (("identifier", each.value) for each in description.identifiers if each.value not in stated)
    parts += (("rights", each.terms) for each in description.rights if each.terms not in stated)
    return [(label, value) for label, value in parts if value]


def describe(session: Session, ieids: Sequence[str], are_stored: bool = False) -> None:
    """Make the index say what the catalog now says of these packages and of their files' names.

    If they `are_stored` in a new version, their text is due to be looked at again.
    """
    wanted = select(*(packages.c[name] for name in _OWN)).where(packages.c.ieid.in_(ieids))
    subjects = [_Subject.of(row) for row in session.execute(wanted)]
    if not subjects:
        return
    new = insert(states).values(described=True, due=func.now() if are_stored else None)
    changes = {name: new.excluded[name] for name in ("described", "first_year", "last_year")}
    due = {"due": func.now(), "trouble": "", "generation": states.c.generation + 1} if are_stored else {}
    session.execute(
        new.on_conflict_do_update(index_elements=["ieid"], set_={**changes, **due}),
        [{"ieid": each.owner.ieid, **each.years} for each in subjects],
    )
    old = delete(passages).where(passages.c.ieid.in_(ieids), passages.c.kind != PassageKind.TEXT)
    known = set(session.scalars(old.returning(passages.c.ieid)))

    words: dict[Owner, set[str]] = {each.owner: set() for each in subjects}
    rows, of_files = [], file_descriptions.of_packages(session, ieids)
    for each in subjects:
        for kind, parts in (
            (PassageKind.DESCRIPTION, each.parts),
            (PassageKind.FILE, _file_parts(of_files[each.owner.ieid])),
        ):
            for passage in of_labelled(parts):
                words[each.owner].update(passage.keys)
                rows.append(
                    {"ieid": each.owner.ieid, "kind": kind, "parts": passage.parts, "words": passage.words}
                )
    session.execute(insert(passages), rows)
    vocabularies.set_described(session, words, known)


def _file_parts(described: Iterable[DescribedFile]) -> Iterator[Part]:
    for file in described:
        yield file.id, _readable(file.path)
        yield from (
            (file.id, value) for _, value in (_parts_of(file.description) if file.description else ())
        )


def _readable(name: str) -> str:
    """A name that is not UTF-8 is most often Western European."""
    try:
        name.encode()
    except UnicodeEncodeError:
        return name.encode(errors="surrogateescape").decode("cp1252", "replace")
    return name


def record(session: Session, ieid: str) -> None:
    """For a version that the catalog has just been given. The text of files that it lacks goes at once."""
    describe(session, [ieid], are_stored=True)
    for table in (extractions, passages):
        held = select(files.c.id).where(files.c.ieid == ieid, ~files.c.superseded)
        session.execute(
            delete(table).where(table.c.ieid == ieid, table.c.file != "", table.c.file.not_in(held))
        )


def forget_text(session: Session, *wanted: ColumnElement[bool]) -> int:
    """Remove every word that came out of these packages' files, and have them read again. Returns how many.

    An extraction that is under way finds the generation changed, and commits no more.
    """
    due = case((packages.c.state == State.ARCHIVED, func.now()))
    reset = update(states).where(states.c.ieid == packages.c.ieid, *wanted)
    count = session.execute(reset.values(due=due, trouble="", generation=states.c.generation + 1)).rowcount
    chosen = select(packages.c.ieid, packages.c.account, packages.c.time).where(*wanted)
    for owner in [Owner(*row) for row in session.execute(chosen)]:
        session.execute(
            delete(passages).where(passages.c.ieid == owner.ieid, passages.c.kind == PassageKind.TEXT)
        )
        session.execute(delete(extractions).where(extractions.c.ieid == owner.ieid))
        vocabularies.remove_contained(session, owner)
    return count


def forget_text_of(session: Session, ieid: str) -> None:
    forget_text(session, packages.c.ieid == ieid)


def fill(session: Session) -> None:
    """After an upgrade or a restore, note each package that the index lacks, and describe the newest.

    The rest are left to the background, so that a large archive is not kept down for long.
    """
    lacking = select(packages.c.ieid, case((packages.c.state == State.ARCHIVED, func.now()))).where(
        ~exists().where(states.c.ieid == packages.c.ieid)
    )
    session.execute(insert(states).from_select(["ieid", "due"], lacking))
    for _ in range(_BATCHES_AT_FIRST):
        if not describe_waiting(session):
            return


def describe_waiting(session: Session) -> int:
    """Describe some of the packages that `fill` noted, with few files in all. Returns how many."""
    waiting = (
        select(states.c.ieid, packages.c.file_count)
        .join_from(states, packages)
        .where(~states.c.described)
        .order_by(states.c.ieid.desc())
        # One that is locked is being described by whoever has it.
        .with_for_update(of=states, skip_locked=True)
    )
    ieids, file_count = [], 0
    for ieid, count in session.execute(waiting.limit(_PACKAGES_AT_ONCE)):
        if file_count < _FILES_AT_ONCE:
            ieids.append(ieid)
            file_count += count
    if ieids:
        describe(session, ieids)
    return len(ieids)
