"""Looking at collections. A person sees only those of their own accounts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from daitss.access.actor import Actor
from daitss.catalog import accounts
from daitss.catalog.collections import changes, contents, units
from daitss.catalog.collections.contents import Totals
from daitss.catalog.connection import Session
from daitss.model import printable
from daitss.model.hierarchy import Unit, in_tree_order

from . import lookup


@dataclass(frozen=True)
class Entry:
    """A collection in a list."""

    account: str
    unit: Unit
    totals: Totals
    above: Sequence[Unit] = ()
    """From the top down. Only a list that is not of one parent's children has them."""
    depth: int = 0


@dataclass(frozen=True)
class CollectionView:
    account: str
    unit: Unit
    totals: Totals
    above: Sequence[Unit]
    children: Sequence[Entry]
    is_stored: bool
    """Whether the stores have every change to the account's collections."""


def _codes(actor: Actor, session: Session, account: str) -> list[str]:
    if account:
        return [actor.account(session, account).code]
    return [each.code for each in accounts.every(session) if actor.may(None, each.code)]


def list_collections(actor: Actor, account: str = "", top: str = "") -> Iterator[Entry]:
    """Every one, or `top` and all below it. Each comes before those that are in it."""
    with actor.archive.transaction() as session:
        if top:
            account, unit = lookup.collection(actor, session, top, account)
        for code in _codes(actor, session, account):
            found = units.below(session, code, unit.id) if top else units.of_account(session, code)
            ordered, totals = list(in_tree_order(found)), contents.directly_in(session, code)
            for depth, each in reversed(ordered):
                own = totals.setdefault(each.id, Totals())
                if depth:
                    totals[each.parent] = totals.get(each.parent, Totals()) + own + Totals(collections=1)
            yield from (Entry(code, each, totals[each.id], depth=depth) for depth, each in ordered)


def _entries(session: Session, found: Sequence[tuple[str, Unit]]) -> list[Entry]:
    totals = {
        account: contents.totals(session, account, [unit.id for _, unit in own])
        for account, own in groupby(sorted(found, key=lambda each: each[0]), lambda each: each[0])
    }
    return [Entry(account, unit, totals[account].get(unit.id, Totals())) for account, unit in found]


def top_collections(actor: Actor, account: str, start: int, most: int) -> list[Entry]:
    with actor.archive.transaction() as session:
        return _entries(session, units.tops(session, _codes(actor, session, account), start, most))


def find_collections(actor: Actor, words: str, account: str, start: int, most: int) -> list[Entry]:
    """By words of their ids, titles and reference codes. With no words, the top ones come first."""
    with actor.archive.transaction() as session:
        codes = _codes(actor, session, account)
        named = contents.matching(session, codes, printable(words).strip(), start, most)
        trails = [(code, trail) for code, id in named if (trail := units.trail(session, code, id))]
        entries = _entries(session, [(code, trail[-1]) for code, trail in trails])
    return [
        Entry(each.account, each.unit, each.totals, trail[:-1])
        for each, (_, trail) in zip(entries, trails, strict=True)
    ]


def choices(actor: Actor, words: str, account: str, most: int) -> list[tuple[str, str]]:
    """For a picker: the id of each that fits, and its title with those above it."""
    with actor.archive.transaction() as session:
        named = contents.matching(session, _codes(actor, session, account), printable(words).strip(), 0, most)
        trails = [units.trail(session, code, id) for code, id in named]
    return [(trail[-1].id, " › ".join(each.label[:60] for each in trail)) for trail in trails if trail]


def show_collection(
    actor: Actor, id: str, account: str = "", start: int = 0, most: int | None = None
) -> CollectionView:
    """`start` and `most` choose among the collections that are directly in it."""
    with actor.archive.transaction() as session:
        account, unit = lookup.collection(actor, session, id, account)
        children = [(account, each) for each in units.children(session, account, unit.id, start, most)]
        return CollectionView(
            account,
            unit,
            contents.totals(session, account, [unit.id]).get(unit.id, Totals()),
            units.trail(session, account, unit.parent),
            _entries(session, children),
            account not in changes.accounts_with_any(session),
        )


def collection_record(entry: Entry | CollectionView) -> dict[str, object]:
    unit, totals = entry.unit, entry.totals
    return {
        "id": unit.id,
        "title": unit.label,
        "level": unit.level,
        "parent": unit.parent or None,
        "packages": totals.packages,
        "account": entry.account,
        "collections": totals.collections,
        "files": totals.files,
        "bytes": totals.bytes,
    }


def view_record(view: CollectionView) -> dict[str, object]:
    return {
        **collection_record(view),
        "fields": view.unit.fields,
        "above": [{"id": each.id, "title": each.label, "level": each.level} for each in view.above],
        "children": [collection_record(each) for each in view.children],
        "stored": view.is_stored,
    }
