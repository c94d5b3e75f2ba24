"""Looking at packages. A person sees only those of their own accounts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from daitss.access.actor import Actor, Right
from daitss.access.collections.lookup import all_called
from daitss.catalog.collections import units
from daitss.catalog.connection import Session
from daitss.catalog.holdings import conditions, damaged_files, events, files, packages, retention, search
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.damaged_files import DamagedFile
from daitss.catalog.holdings.packages import StoredCopy
from daitss.catalog.holdings.search import Selection
from daitss.catalog.search.matching import Readable
from daitss.catalog.stores.fixity import is_present
from daitss.model import Event, FileRecord, LegalHold, Link, Problem
from daitss.model.hierarchy import Unit
from daitss.reports.wording import counted
from daitss.workflows.rights import holds

from .conditions import AssessedHolding, assessed


@dataclass(frozen=True)
class PackageView:
    holding: AssessedHolding
    files: Sequence[FileRecord]
    representations: dict[str, list[str]]
    events: Sequence[Event]
    copies: Sequence[StoredCopy]
    errors: Sequence[Problem]
    warnings: Sequence[Problem]
    damage: Sequence[DamagedFile]
    """The files that are not sound in every copy, the lost ones first."""
    links: Sequence[Link] = ()
    collections: Sequence[Unit] = ()
    """Those above it, from the top down."""
    holds: Sequence[LegalHold] = ()
    retain_until: date | None = None

    @property
    def stores(self) -> list[str]:
        """Those that hold a copy, less any that lack it or are still being given it."""
        return [copy.store for copy in self.copies if is_present(copy.damage)]

    def files_that_are(self, condition: str) -> list[DamagedFile]:
        return [file for file in self.damage if file.condition == condition]

    @property
    def condition_in_words(self) -> str:
        """What is wrong with it, in terms that anyone may be told. Empty if nothing is."""
        if self.holding.condition is Condition.LOST:
            if not self.stores:
                return "No store has a copy of this package."
            lost = self.files_that_are(Condition.LOST)
            if any(file.kind is damaged_files.FileKind.INVENTORY for file in lost):
                return "No store has a sound inventory of this package, so none of its files can be read."
            return f"No store has a sound copy of {counted(len(lost), 'file')}. The others can be read."
        if self.holding.condition is Condition.DAMAGED:
            state = "is damaged" if self.damage else "is missing or still being made"
            return f"A copy {state}. No file is lost, and the archive can repair it."
        return ""


def narrowed(actor: Actor, session: Session, selection: Selection, right: Right | None = None) -> Selection:
    """The selection, limited to the accounts where the person has this right, or any."""
    readable = Readable(actor.accounts(Right.DISSEMINATE), actor.accounts(Right.EMBARGOED))
    selection = replace(selection, readable=readable)
    if selection.collection.strip():
        only = next(iter(selection.accounts)) if selection.accounts and len(selection.accounts) == 1 else ""
        (_, unit), *_ = all_called(actor, session, selection.collection, only)
        selection = replace(selection, collection=unit.id)
    if selection.accounts is None:
        return replace(selection, accounts=actor.accounts(right))
    return replace(
        selection, accounts=[actor.account(session, code, right).code for code in selection.accounts]
    )


def list_packages(
    actor: Actor, selection: Selection, condition: Condition | None = None
) -> Iterator[AssessedHolding]:
    with actor.archive.transaction() as session:
        fitting = conditions.having(session, condition, actor.archive.settings.storage.copies)
        yield from assessed(
            actor, session, search.holdings(session, narrowed(actor, session, selection), fitting)
        )


def page_of_packages(
    actor: Actor, selection: Selection, start: int, most: int, condition: Condition | None = None
) -> list[AssessedHolding]:
    with actor.archive.transaction() as session:
        fitting = conditions.having(session, condition, actor.archive.settings.storage.copies)
        found = search.page(session, narrowed(actor, session, selection), start, most, fitting)
        return list(assessed(actor, session, found))


def list_files(actor: Actor, selection: Selection) -> Iterator[tuple[str, FileRecord]]:
    with actor.archive.transaction() as session:
        yield from search.selected_files(session, narrowed(actor, session, selection))


def show_package(actor: Actor, ieid: str, first_file: int = 0, most_files: int | None = None) -> PackageView:
    with actor.archive.transaction() as session:
        [holding] = assessed(actor, session, [actor.holding(session, ieid)])
        ieid, copies = holding.ieid, packages.copies_of(session, holding.ieid)
        return PackageView(
            holding,
            files.of_package(session, ieid, first_file, most_files),
            files.representations_of(session, ieid),
            events.of_package(session, ieid),
            copies,
            *packages.problems(session, ieid),
            damaged_files.of_package(session, holding, copies) if holding.condition else (),
            packages.links_of(session, ieid),
            units.trail(session, holding.account, holding.collection),
            holds=holds.standing(session, ieid),
            retain_until=retention.of_package(session, ieid).retain_until,
        )


def collections_above(actor: Actor, ieid: str) -> Sequence[Unit]:
    """From the top down."""
    with actor.archive.transaction() as session:
        holding = actor.holding(session, ieid)
        return units.trail(session, holding.account, holding.collection)


def find_package(actor: Actor, ieid: str) -> AssessedHolding:
    with actor.archive.transaction() as session:
        return next(assessed(actor, session, [actor.holding(session, ieid)]))
