"""Looking at packages. A person sees only those of their own accounts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..catalog import events, files, packages, search
from ..catalog.connection import Session
from ..catalog.packages import Holding, StoredCopy
from ..catalog.search import Selection
from ..model import Event, FileRecord, Problem
from .door import Door, Right


@dataclass(frozen=True)
class PackageView:
    holding: Holding
    files: Sequence[FileRecord]
    representations: dict[str, list[str]]
    events: Sequence[Event]
    copies: Sequence[StoredCopy]
    errors: Sequence[Problem]
    warnings: Sequence[Problem]


def narrowed(door: Door, session: Session, selection: Selection, right: Right | None = None) -> Selection:
    """The selection, limited to the accounts where the person has this right, or any."""
    if selection.accounts is None:
        return replace(selection, accounts=door.accounts(right))
    return replace(
        selection, accounts=[door.account(session, code, right).code for code in selection.accounts]
    )


def list_packages(door: Door, selection: Selection) -> Iterator[Holding]:
    with door.archive.transaction() as session:
        yield from search.holdings(session, narrowed(door, session, selection))


def page_of_packages(door: Door, selection: Selection, start: int, most: int) -> list[Holding]:
    with door.archive.transaction() as session:
        return search.page(session, narrowed(door, session, selection), start, most)


def list_files(door: Door, selection: Selection) -> Iterator[tuple[str, FileRecord]]:
    with door.archive.transaction() as session:
        yield from search.selected_files(session, narrowed(door, session, selection))


def show_package(door: Door, ieid: str, first_file: int = 0, most_files: int | None = None) -> PackageView:
    with door.archive.transaction() as session:
        holding = door.holding(session, ieid)
        ieid = holding.ieid
        return PackageView(
            holding,
            files.of_package(session, ieid, first_file, most_files),
            files.representations_of(session, ieid),
            events.of_package(session, ieid),
            packages.copies_of(session, ieid),
            *packages.problems(session, ieid),
        )


def find_package(door: Door, ieid: str) -> Holding:
    with door.archive.transaction() as session:
        return door.holding(session, ieid)
