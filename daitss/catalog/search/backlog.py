"""The packages whose text is still to be extracted, and what became of each file's."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, func, null, select, update
from sqlalchemy.dialects.postgresql import insert

from daitss.catalog.connection import Session
from daitss.catalog.holdings.search import Selection, package_conditions
from daitss.catalog.tables import files, packages
from daitss.fulltext.passages import Passage
from daitss.model import printable, unescape_name

from . import entries, vocabularies
from .matching import among
from .tables import PassageKind, extractions, passages, states
from .vocabularies import Owner

_OWNS = packages.c.ieid == extractions.c.ieid


class Claim(NamedTuple):
    """The right to add to a package's text, until the package changes or is claimed again."""

    owner: Owner
    generation: int


class Superseded(Exception):
    """The package has changed since it was claimed, so what was read from it may be gone."""


class Extraction(NamedTuple):
    file: str
    sha256: str
    extractor: str
    problem: str = ""


@dataclass(frozen=True)
class Backlog:
    waiting: int
    """Packages of which something is not yet in the index."""
    unread: int
    """Files whose text is not in the index, or not all of it."""


@dataclass(frozen=True)
class Gap:
    """Text that a search cannot find, and why."""

    ieid: str
    path: str | None
    """None if the whole package has had to wait."""
    reason: str


def due(session: Session, scope: Selection, most: int, for_at_least: timedelta) -> list[str]:
    """The latest first, so that a new deposit does not wait behind the holdings after an upgrade."""
    is_due = (states.c.due <= func.now() - for_at_least, states.c.described, *package_conditions(scope))
    wanted = select(states.c.ieid).join(packages).where(*is_due)
    return list(session.scalars(wanted.order_by(states.c.due.desc()).limit(most)))


def claim(session: Session, ieid: str) -> Claim | None:
    claimed = (
        update(states)
        .where(states.c.ieid == ieid, states.c.due <= func.now(), packages.c.ieid == states.c.ieid)
        .values(generation=states.c.generation + 1)
        .returning(packages.c.account, packages.c.time, states.c.generation)
    )
    row = session.execute(claimed).first()
    return Claim(Owner(ieid, row.account, row.time), row.generation) if row else None


def _is_claimed(claimed: Claim) -> ColumnElement[bool]:
    return (states.c.ieid == claimed.owner.ieid) & (states.c.generation == claimed.generation)


def _hold(session: Session, claimed: Claim) -> None:
    """A withdrawal updates the same row, so it either comes first or removes what is added here."""
    if not session.scalar(select(states.c.ieid).where(_is_claimed(claimed)).with_for_update()):
        raise Superseded


def extracted(session: Session, ieid: str) -> list[Extraction]:
    wanted = select(*(extractions.c[name] for name in Extraction._fields)).where(extractions.c.ieid == ieid)
    return [Extraction(*row) for row in session.execute(wanted)]


def keep_only(session: Session, claimed: Claim, kept: Collection[str]) -> None:
    """Remove the text of every other file, with any that an extraction left when it was cut short."""
    _hold(session, claimed)
    for table in (extractions, passages):
        others = (table.c.ieid == claimed.owner.ieid, table.c.file != "", table.c.file.not_in(kept))
        session.execute(delete(table).where(*others))


def add(
    session: Session, claimed: Claim, text: Sequence[tuple[str, Passage]], ended: Iterable[Extraction]
) -> None:
    """Add passages, each with its file's id, and note the files that have no more."""
    _hold(session, claimed)
    ieid = claimed.owner.ieid
    rows = [
        {
            "ieid": ieid,
            "kind": PassageKind.TEXT,
            "file": file,
            "page": p.page,
            "parts": p.parts,
            "words": p.words,
        }
        for file, p in text
    ]
    if rows:
        session.execute(insert(passages), rows)
        vocabularies.add_contained(session, {claimed.owner: {key for _, each in text for key in each.keys}})
    if done := [{"ieid": ieid, **each._asdict(), "problem": printable(each.problem)} for each in ended]:
        session.execute(insert(extractions), done)


def finish(session: Session, claimed: Claim) -> None:
    session.execute(update(states).where(_is_claimed(claimed)).values(due=None, trouble=""))


def put_off(session: Session, claimed: Claim, trouble: str, delay: timedelta) -> None:
    later = update(states).where(_is_claimed(claimed))
    session.execute(later.values(due=func.now() + delay, trouble=printable(trouble)))


def end_delays(session: Session, scope: Selection) -> None:
    """Make the packages that were put off due now."""
    delayed = (states.c.ieid == packages.c.ieid, states.c.due > func.now(), *package_conditions(scope))
    session.execute(update(states).where(*delayed).values(due=func.now()))


def start_again(session: Session, scope: Selection) -> int:
    """Drop all text, to be read anew. Returns how many packages that is."""
    return entries.forget_text(session, *package_conditions(scope))


def retry(session: Session, scope: Selection) -> int:
    """Have the files with a problem read again, and what was put off. Returns how many packages that is."""
    unread = states.c.ieid.in_(select(extractions.c.ieid).where(extractions.c.problem != ""))
    troubled = (
        states.c.ieid == packages.c.ieid,
        unread | (states.c.trouble != ""),
        *package_conditions(scope),
    )
    reset = update(states).where(*troubled).values(due=func.now(), generation=states.c.generation + 1)
    ieids = list(session.scalars(reset.returning(states.c.ieid)))
    session.execute(delete(extractions).where(extractions.c.problem != "", among(extractions.c.ieid, ieids)))
    return len(ieids)


def count(session: Session, scope: Selection, most: int | None) -> Backlog:
    """Each count stops at `most`."""
    wanted = package_conditions(scope)
    waiting = select(states.c.ieid).join(packages).where(states.c.due.is_not(None) | ~states.c.described)
    unread = select(extractions.c.ieid).join(packages, _OWNS).where(extractions.c.problem != "")
    counts = (
        select(func.count()).select_from(q.where(*wanted).limit(most).subquery()) for q in (waiting, unread)
    )
    return Backlog(*session.execute(select(*(each.scalar_subquery() for each in counts))).one())


def gaps(session: Session, scope: Selection, start: int, most: int | None) -> list[Gap]:
    wanted = package_conditions(scope)
    of_files = (
        select(extractions.c.ieid, files.c.path, extractions.c.problem)
        .join_from(extractions, packages, _OWNS)
        .join(files, (files.c.ieid == extractions.c.ieid) & (files.c.id == extractions.c.file))
        .where(extractions.c.problem != "", *wanted)
    )
    of_packages = (
        select(states.c.ieid, null(), states.c.trouble)
        .join_from(states, packages)
        .where(states.c.due.is_not(None), states.c.trouble != "", *wanted)
    )
    listed = of_files.union_all(of_packages).order_by("ieid", "path").offset(start).limit(most)
    return [Gap(ieid, path and unescape_name(path), reason) for ieid, path, reason in session.execute(listed)]
