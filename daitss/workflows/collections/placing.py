"""Gives a package its place: the collections above it, from the top down, as its descriptor lists them."""

from collections.abc import Sequence
from dataclasses import replace

from daitss.catalog.collections import contents, units
from daitss.catalog.connection import Session
from daitss.model import Collection, Package, Problem
from daitss.model.hierarchy import Unit, in_order, tidy_id
from daitss.model.submission import Submission

from .changes import note_change

Trail = tuple[Collection, ...]


def trail_to(session: Session, account: str, id: str) -> Trail:
    """Empty if the account has no such collection."""
    return tuple(unit.brief() for unit in units.trail(session, account, id))


def up_to_date(session: Session, package: Package) -> Package:
    """With the collections above it as they now stand. Its descriptor has them as of its last version."""
    if not package.collections:
        return package
    trail = trail_to(session, package.agreement.account, package.collections[-1].id)
    return replace(package, collections=trail or package.collections)


def placed(session: Session, account: str, chosen: str, submission: Submission) -> Submission:
    """With its place. `chosen` is the id that its depositor gave, and the package may name its ancestors.

    New ancestors go below the chosen collection. Where the two disagree, the depositor's choice holds.
    """
    above = trail_to(session, account, chosen)
    if chosen and not above:
        message = f"The account {account} has no collection {chosen!r}. Add it, or choose another."
        return replace(submission, errors=(*submission.errors, Problem("collection-unknown", message)))
    trail = _following(session, account, _stated(session, account, submission))
    if above and trail and all(each.id != chosen for each in trail):
        top = units.find(session, account, trail[0].id)
        trail = (*above, *trail) if top is None else above
    return replace(submission, collections=trail or above)


def _stated(session: Session, account: str, submission: Submission) -> Trail:
    """A package that others have named as their ancestor is that collection, and describes it."""
    stated, description = submission.collections, submission.description
    id = tidy_id(description.entity_id)
    awaited = units.find(session, account, id) if id and all(each.id != id for each in stated) else None
    return (*stated, Collection(id, description)) if awaited and not awaited.title else stated


def _following(session: Session, account: str, stated: Trail) -> Trail:
    """Collections that have been described stay where they are, whatever a package says of them."""
    trail: list[Collection] = []
    for depth in reversed(range(len(stated))):
        said, known = stated[depth], units.trail(session, account, stated[depth].id)
        if any(unit.id == each.id for unit in known for each in trail):
            break
        if known and (known[-1].title or known[-1].parent):
            own = known[-1].brief() if known[-1].title else said
            return (*(unit.brief() for unit in known[:-1]), own, *trail)
        title = said.description.title or contents.package_called(session, account, said.id)
        trail.insert(0, replace(said, description=replace(said.description, title=title)))
    return tuple(trail)


def settle(session: Session, package: Package, is_new: bool = False) -> None:
    """In the commit of a version: see that the hierarchy has the collection that the package says holds it.

    That is how ancestors come to be collections. It also brings back one that was removed while the version
    was being written, or that a rebuild found in no stored hierarchy. Only a package that `is_new` may give a
    collection its parent, since an older one may tell of a place that the collection has left.
    """
    if package.withdrawal or not package.collections:
        return
    account, trail = package.agreement.account, package.collections
    units.lock(session, account)
    changed: list[str] = []
    for depth in reversed(range(len(trail))):
        said, known = trail[depth], units.find(session, account, trail[depth].id)
        unit = _described(known or Unit(said.id), said)
        may_adopt = not known or (is_new and not known.title and not known.parent)
        if may_adopt and (parent := _parent(session, account, trail[: depth + 1])):
            unit = replace(unit, parent=parent)
        if not known or unit.parent != known.parent:
            unit = replace(unit, position=units.next_position(session, account, unit.parent))
        if unit != known:
            units.save(session, account, [unit])
            changed.append(unit.id)
        if not depth or unit.parent != trail[depth - 1].id:
            break
    if changed:
        note = f"Took {', '.join(reversed(changed))} from the package {package.ieid}."
        note_change(session, account, "", note)


def _described(unit: Unit, said: Collection) -> Unit:
    if unit.title:
        return unit
    title, level = said.description.title, unit.level or said.level
    return replace(unit, title=title, level=level, fields=unit.fields or in_order(said.description.fields))


def _parent(session: Session, account: str, trail: Sequence[Collection]) -> str:
    """The one before the last, unless the last would then be its own ancestor."""
    *above, own = (each.id for each in trail)
    for id in reversed(above):
        if any(own in (unit.id, unit.parent) for unit in units.trail(session, account, id)):
            return ""
    return above[-1] if above else ""
