"""Works out what a finding aid changes in an account's hierarchy. It changes nothing itself."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise

from daitss.model import Refused
from daitss.model.hierarchy import LONGEST_ID, Component, Unit, tidy_id

from .matching import match
from .recognising import earlier_import
from .tree import Tree

_LONGEST_PART = 80


@dataclass(frozen=True)
class Revision:
    top: Unit
    components: int
    added: Sequence[Unit]
    updated: Sequence[Unit]
    """Those whose description or parent changes."""
    reordered: Sequence[Unit]
    """Those that only change their position."""
    removed: Sequence[Unit]
    kept: Sequence[Unit]
    """Those that the finding aid no longer has, and that stay because something is in them."""
    retitled: Sequence[tuple[Unit, Unit]]
    """Before and after, for those that hold packages and were recognised by neither an id nor their title."""
    before: Mapping[str, Unit]
    """The collections as they were, by id."""

    @property
    def changes(self) -> bool:
        return bool(self.added or self.updated or self.reordered or self.removed)


def revise(
    units: Sequence[Unit],
    holding: Collection[str],
    components: Sequence[Component],
    id: str = "",
    parent: str = "",
) -> Revision:
    """`holding` has the ids of those of `units` that hold packages. `id` and `parent` are for the whole."""
    tree = Tree(units)
    former = tree.units.get(id) if id else earlier_import(tree, components)
    if former and parent in tree.below(former.id):
        raise Refused(f"{former.id} cannot go into {parent}, which is a part of it. Choose another parent.")
    candidates = _candidates(tree, former, components, parent) if former else []
    matches = match(former, candidates, components) if former else {}
    revised = _revised(tree, components, matches, id, parent)
    top, ids = revised[0], {unit.id for unit in revised}
    gone = {each.id for each in candidates if each.finding_aid == (top.finding_aid or top.id)} - ids
    after = Tree([*units, *revised])
    needed = after.with_ancestors([*holding, *(after.units.keys() - gone)])
    placed = _positioned(tree, revised, gone - needed)
    before = tree.units
    changed = [each for each in placed if each.id in before and each != before[each.id]]
    moved_only = {each.id for each in changed if replace(before[each.id], position=each.position) == each}
    filled = after.with_ancestors(holding)
    return Revision(
        placed[0],
        len(components),
        [each for each in placed if each.id not in before],
        [each for each in changed if each.id not in moved_only],
        [each for each in changed if each.id in moved_only],
        [before[each] for each in sorted(gone - needed)],
        [before[each] for each in sorted(gone & needed)],
        [
            (old, revised[number])
            for number, old in matches.items()
            if old.id in filled and old.title != revised[number].title and not components[number].own_id
        ],
        before,
    )


def _candidates(tree: Tree, top: Unit, components: Sequence[Component], parent: str) -> list[Unit]:
    """What is in it, and what came with it and has been moved out since. Never anything that it is in."""
    exported = {(each.own_id, each.title) for each in components}
    inside, above = tree.below(top.id), tree.with_ancestors([top.parent, parent])
    return [
        each
        for each in tree.units.values()
        if each.id in inside
        or (each.id not in above and (each.finding_aid == top.id or (each.id, each.title) in exported))
    ]


def _revised(
    tree: Tree, components: Sequence[Component], matches: Mapping[int, Unit], id: str, parent: str
) -> list[Unit]:
    """A collection for each component, in the same order. Their positions are still to be worked out."""
    taken, revised = set(tree.units), list[Unit]()
    names = _Names(components, taken)
    for number, each in enumerate(components):
        top = revised[0] if number else None
        unit = matches.get(number) or Unit(names.new(each, top.id) if top else id or names.new(each, ""))
        taken.add(unit.id)
        # An export does not say where a collection first came from, so that is left as it is.
        if not (each.own_id and number in matches):
            origin = (top.finding_aid or top.id) if top else unit.id
            unit = replace(unit, finding_aid=origin, source_id=each.source_id)
        above = revised[each.parent].id if top else parent or unit.parent
        revised.append(replace(unit, title=each.title, level=each.level, fields=each.fields, parent=above))
    return revised


class _Names:
    """Gives new collections their ids: the finding aid's own where those will do, or else numbers."""

    def __init__(self, components: Sequence[Component], taken: Collection[str]) -> None:
        self._taken, self._numbers = taken, count(1)
        self._uses = Counter(name for each in components for name in self._stated(each))

    @staticmethod
    def _stated(component: Component) -> list[str]:
        names = (tidy_id(each) for each in (*component.values("identifier")[:1], component.source_id))
        return [name for name in dict.fromkeys(names) if name.strip("./") and len(name) <= _LONGEST_PART]

    def new(self, component: Component, top: str) -> str:
        own = [component.own_id] if component.own_id.strip("./") else []
        if not top:
            slug = "-".join(re.findall(r"\w+", component.title.casefold()))[:_LONGEST_PART] or "collection"
            first = [*own, *self._stated(component), slug]
            return self._free(first, (f"{slug}-{number}" for number in count(2)))
        stated = [name for name in self._stated(component) if self._uses[name] == 1]
        # "3" and "Series I" mean nothing outside their finding aid.
        whole = [name for name in stated if name.startswith(top) or re.fullmatch(r"(?=.*\d)\S{4,}", name)]
        prefix = top[:_LONGEST_PART]
        named = [each for name in stated for each in (name if name in whole else f"{prefix}/{name}",)]
        named += (f"{prefix}/{name}" for name in whole)
        return self._free([*own, *named], (f"{prefix}/c{number}" for number in self._numbers))

    def _free(self, wanted: Iterable[str], numbered: Iterable[str]) -> str:
        fitting = (name for names in (wanted, numbered) for name in names if len(name) <= LONGEST_ID)
        return next(name for name in fitting if name not in self._taken)


def _positioned(tree: Tree, revised: Sequence[Unit], removed: Collection[str]) -> list[Unit]:
    """The top first. A family whose order stands keeps its numbers; in any other, the extra ones go last."""
    top, families, ids = revised[0], defaultdict(list), {unit.id for unit in revised}
    for unit in revised[1:]:
        families[unit.parent].append(unit)

    def stays(unit: Unit) -> bool:
        return unit.id in tree.units and tree.units[unit.id].parent == unit.parent

    last = max((each.position for each in tree.children[top.parent]), default=0)
    placed = [top if stays(top) else replace(top, position=last + 1)]
    for parent, family in families.items():
        if all(map(stays, family)) and all(a.position < b.position for a, b in pairwise(family)):
            placed += family
        else:
            extra = (each for each in tree.children[parent] if each.id not in ids and each.id not in removed)
            placed += (replace(each, position=rank) for rank, each in enumerate((*family, *extra), 1))
    return placed
