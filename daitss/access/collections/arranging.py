"""Making, describing, moving and removing collections. It needs the right to deposit for their account."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from daitss.access.actor import Actor, Right
from daitss.catalog.collections import contents, units
from daitss.catalog.connection import Session
from daitss.model import Refused, UsageError
from daitss.model.describing import Setting
from daitss.model.hierarchy import LEVELS, Unit, new_id, one_line, with_fields
from daitss.reports.wording import counted
from daitss.workflows.collections.changes import note_change

from . import lookup

_LONGEST_TITLE = 2000
_LONGEST_LEVEL = 50
_LEVEL_BELOW = {
    "": "fonds",
    **dict.fromkeys(("fonds", "subfonds", "collection", "recordgrp", "subgrp"), "series"),
    "file": "item",
}


@dataclass(frozen=True)
class Changed:
    """The catalog has the change at once."""

    account: str
    unit: Unit
    job: int | None
    """The job that stores it. None if all was as asked already."""


def record_change(
    actor: Actor, session: Session, account: str, unit: Unit, action: str, note: str
) -> Changed:
    actor.log(session, action, account, unit.id, note)
    return Changed(account, unit, note_change(session, account, actor.person.email, note))


@contextmanager
def changing(actor: Actor, id: str, account: str) -> Iterator[tuple[Session, str, Unit]]:
    with actor.archive.transaction() as session:
        account, unit = lookup.collection(actor, session, id, account, Right.DEPOSIT)
        units.lock(session, account)
        yield session, *lookup.collection(actor, session, unit.id, account)


def _title(typed: str) -> str:
    if not 0 < len(title := one_line(typed)) <= _LONGEST_TITLE:
        raise UsageError(f"A collection needs a title, of up to {_LONGEST_TITLE:,} characters.")
    return title


def _level(typed: str) -> str:
    if len(level := one_line(typed).lower()) > _LONGEST_LEVEL:
        raise UsageError(f"A level is a word or two, such as {', '.join(LEVELS)}.")
    return level


def level_below(parent: Unit | None) -> str:
    """The likeliest level for a new collection in this one, or at the top."""
    return _LEVEL_BELOW.get(parent.level or "fonds" if parent else "", "file")


def add_collection(
    actor: Actor,
    id: str,
    account: str,
    title: str,
    parent: str = "",
    level: str = "",
    settings: Iterable[Setting] = (),
) -> Changed:
    """It goes last among its parent's. Adding the very same again changes nothing."""
    with actor.archive.transaction() as session:
        account = actor.account(session, account, Right.DEPOSIT).code
        units.lock(session, account)
        above = lookup.collection(actor, session, parent, account)[1] if parent.strip() else None
        parent = above.id if above else ""
        unit = Unit(
            new_id(id),
            _title(title),
            _level(level) or level_below(above),
            parent,
            units.next_position(session, account, parent),
            with_fields((), settings),
        )
        for _, known in units.named(session, [account], unit.id):
            if replace(known, position=unit.position) == unit:
                return Changed(account, known, None)
            raise Refused(
                f'{account} already has a collection {known.id}, "{known.label}". '
                "Choose another id, or describe that one."
            )
        units.save(session, account, [unit])
        note = f"Added {unit.id}, {unit.title!r}" + (f", to {parent}." if parent else ".")
        return record_change(actor, session, account, unit, "add collection", note)


def describe_collection(
    actor: Actor,
    id: str,
    account: str = "",
    title: str | None = None,
    level: str | None = None,
    settings: Iterable[Setting] = (),
) -> Changed:
    """What is None, or is not among the settings, stays as it is. So does the id, which packages name."""
    with changing(actor, id, account) as (session, account, old):
        return describe_locked(actor, session, account, old, title, level, settings)


def describe_locked(
    actor: Actor,
    session: Session,
    account: str,
    old: Unit,
    title: str | None,
    level: str | None,
    settings: Iterable[Setting],
) -> Changed:
    """Call within `changing`."""
    new = replace(
        old,
        title=old.title if title is None else _title(title),
        level=old.level if level is None else _level(level),
        fields=with_fields(old.fields, settings),
    )
    if new == old:
        return Changed(account, old, None)
    units.save(session, account, [new])
    note = f"Described {old.id} anew: {', '.join(old.differences(new))}."
    return record_change(actor, session, account, new, "describe collection", note)


def move_collection(
    actor: Actor, id: str, account: str = "", parent: str | None = None, position: int | None = None
) -> Changed:
    """With all that is in it. An empty `parent` is the top, and with None it keeps the one that it has.

    `position` is its place among that parent's, from 1. In a new parent it otherwise goes last.
    """
    if position is not None and position < 1:
        raise UsageError("Positions are counted from 1.")
    with changing(actor, id, account) as (session, account, old):
        if parent is None:
            parent = old.parent
        elif parent := parent.strip():
            parent = lookup.collection(actor, session, parent, account)[1].id
        if any(each.id == old.id for each in units.trail(session, account, parent)):
            raise Refused(f"{old.id} cannot go into itself, or into a part of itself. Choose another place.")
        family = units.children(session, account, parent)
        ordered = [each for each in family if each.id != old.id]
        place = len(ordered) if position is None else min(position - 1, len(ordered))
        ordered.insert(place, replace(old, parent=parent))
        if ordered == family or (parent == old.parent and position is None):
            return Changed(account, old, None)
        ranked = [replace(each, position=rank) for rank, each in enumerate(ordered, 1)]
        units.save(session, account, list(set(ranked).difference(family)))
        [new] = (each for each in ranked if each.id == old.id)
        note = (
            f"Moved {old.id} from {old.parent or 'the top'} to place {new.position} in {parent or 'the top'}."
        )
        return record_change(actor, session, account, new, "move collection", note)


def remove_collection(actor: Actor, id: str, account: str = "", with_parts: bool = False) -> Changed:
    """Only one that holds no package. The collections in it go too if `with_parts`, and else it stays."""
    with changing(actor, id, account) as (session, account, unit):
        totals = contents.totals(session, account, [unit.id])[unit.id]
        if totals.packages:
            held = counted(totals.packages, "package")
            raise Refused(
                f"{unit.id} holds {held}. Only an empty collection can be removed: move them first."
            )
        if totals.collections and not with_parts:
            raise Refused(
                f"{unit.id} has {counted(totals.collections, 'collection')} in it. Move or remove them "
                "first, or ask to remove it with its parts."
            )
        units.remove(session, account, [each.id for each in units.below(session, account, unit.id)])
        parts = f", with {counted(totals.collections, 'part')}" if totals.collections else ""
        note = f"Removed {unit.id}, {unit.label!r}{parts}."
        return record_change(actor, session, account, unit, "remove collection", note)
