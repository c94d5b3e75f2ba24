"""Decides which component of a revised finding aid is which collection of the earlier one.

Packages stay with a collection, so a wrong match would leave them under the wrong title. Ids cannot simply be
believed: many finding aids have none, and many editors number the components afresh at each export. So the
evidence is taken from the strongest to the weakest, and a match counts only if it is the one candidate on
both sides.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from daitss.model.hierarchy import SYSTEM_ID, Component, Unit, in_tree_order

_SIMILAR = 0.7
_MOST_COMPARED = 10_000


@dataclass(eq=False, slots=True)
class _Node:
    """A collection or a component, as far as it tells which is which."""

    source: Unit | Component
    title: str
    dates: tuple[str, ...]
    parent: "_Node | None" = None
    children: "list[_Node]" = field(default_factory=list)
    neighbours: tuple[str, str] = ("", "")
    """The titles before and after it."""
    match: "_Node | None" = None


Key = Callable[[_Node], Hashable]
"""Evidence that two nodes are one. A false value is none."""


def _name(node: _Node) -> Hashable:
    return node.title, node.dates


def _content(node: _Node) -> Hashable:
    """All that is said of it, less the numbers that change when another is put before it."""
    said = tuple(each for each in node.source.fields if each[0] not in ("identifier", "container", SYSTEM_ID))
    return node.title, said, frozenset(map(_name, node.children))


def _source_id(node: _Node) -> Hashable:
    return node.source.source_id


def _system_id(node: _Node) -> Hashable:
    return node.source.values(SYSTEM_ID)


def _code(node: _Node) -> Hashable:
    return node.source.values("identifier")


def _box(node: _Node) -> Hashable:
    return node.source.values("container")


def _both(first: Key, second: Key) -> Key:
    return lambda node: (one := first(node)) and (other := second(node)) and (one, other)


_IDS: Sequence[Key] = (_system_id, _source_id, _code)
_SAME_TITLE: Sequence[Key] = (
    _content,
    _name,
    _both(_content, _box),
    _both(_content, lambda node: node.neighbours),
    _both(_name, _box),
    _both(_name, lambda node: node.neighbours[0]),
    _both(_name, lambda node: node.neighbours[1]),
)
_RETITLED: Sequence[Key] = (
    lambda node: frozenset(map(_name, node.children)),
    lambda node: node.source.values("description"),
    _both(_box, lambda node: node.dates),
)


def match(top: Unit, units: Sequence[Unit], components: Sequence[Component]) -> dict[int, Unit]:
    """By its place in `components`, the collection that each is. The first is `top`, one of `units`."""
    old = _linked((_node(unit), unit.id, unit.parent) for _, unit in in_tree_order(units))
    new = _linked((_node(each), number, each.parent) for number, each in enumerate(components))
    _join(next(node for node in old if node.source is top), new[0])
    _by_own_id(old, new)
    for key in _IDS:
        if _is_stable(key, old, new):
            _pair(old, new, key)
    # Each match can settle others: those below it, and those beside it.
    while any(step(old, new) for step in (_in_place, _moved, _by_children, _retitled)):
        pass
    return {
        number: node.match.source
        for number, node in enumerate(new)
        if node.match and isinstance(node.match.source, Unit)
    }


def _node(source: Unit | Component) -> _Node:
    return _Node(source, " ".join(re.findall(r"\w+", source.title.casefold())), source.values("date"))


def _linked(listed: Iterable[tuple[_Node, Hashable, Hashable]]) -> list[_Node]:
    """From each node with its own name and its parent's. A parent comes before its children."""
    nodes: dict[Hashable, _Node] = {}
    for node, name, parent in listed:
        nodes[name], node.parent = node, nodes.get(parent)
        if node.parent:
            node.parent.children.append(node)
    for node in nodes.values():
        titles = ["^", *(child.title for child in node.children), "$"]
        for place, child in enumerate(node.children):
            child.neighbours = titles[place], titles[place + 2]
    return list(nodes.values())


def _join(old: _Node, new: _Node) -> None:
    old.match, new.match = new, old


def _free(nodes: Iterable[_Node]) -> list[_Node]:
    return [node for node in nodes if not node.match]


def _grouped(nodes: Iterable[_Node], key: Key) -> dict[Hashable, list[_Node]]:
    groups = defaultdict(list)
    for node in nodes:
        if value := key(node):
            groups[value].append(node)
    return groups


def _sole(old: Iterable[_Node], new: Iterable[_Node], key: Key) -> list[tuple[_Node, _Node]]:
    """The pairs that are alone, on each side, in having some value."""
    ours, theirs = _grouped(old, key), _grouped(new, key)
    return [
        (nodes[0], theirs[value][0])
        for value, nodes in ours.items()
        if len(nodes) == len(theirs.get(value, ())) == 1
    ]


def _pair(old: Iterable[_Node], new: Iterable[_Node], key: Key) -> bool:
    pairs = _sole(_free(old), _free(new), key)
    for pair in pairs:
        _join(*pair)
    return bool(pairs)


def _by_own_id(old: Sequence[_Node], new: Sequence[_Node]) -> None:
    """Whoever edits an export may copy a component, id and all. The title then tells the two apart."""

    def own_id(node: _Node) -> Hashable:
        return node.source.id if isinstance(node.source, Unit) else node.source.own_id

    _pair(old, new, own_id)
    _pair(old, new, _both(own_id, _name))


def _is_stable(key: Key, old: Sequence[_Node], new: Sequence[_Node]) -> bool:
    """False if a component that is plainly the same has given its number to another, or taken another's."""
    before, after = _grouped(old, key), _grouped(new, key)

    def path(node: _Node) -> Hashable:
        return node.parent and (node.parent.title, _name(node))

    return not any(
        key(one) != key(other) and (key(one) in after or key(other) in before)
        for evidence in (path, _content)
        for one, other in _sole(old, new, evidence)
        if one.parent and other.parent
    )


def _families(new: Sequence[_Node]) -> Iterator[tuple[_Node, _Node]]:
    """From the top down, each matched pair that has children left over on both sides."""
    for node in new:
        if node.match and _free(node.children) and _free(node.match.children):
            yield node.match, node


def _in_place(old: Sequence[_Node], new: Sequence[_Node]) -> bool:
    """Those with the same title under the same parent."""
    found = False
    for before, after in _families(new):
        for key in _SAME_TITLE:
            found |= _pair(before.children, after.children, key)
        # What remains alike in every way can only be told apart by its order.
        twins = _grouped(_free(after.children), _content)
        for value, nodes in _grouped(_free(before.children), _content).items():
            for pair in zip(nodes, twins.get(value, ()), strict=False):
                _join(*pair)
                found = True
    return found


def _moved(old: Sequence[_Node], new: Sequence[_Node]) -> bool:
    """Anywhere in the finding aid. A title that is common in it is no evidence of a move."""
    pairs = [pair for key in (_content, _name) for pair in _sole(old, new, key)]
    found = False
    for one, other in pairs:
        if not (one.match or other.match):
            _join(one, other)
            found = True
    return found


def _by_children(old: Sequence[_Node], new: Sequence[_Node]) -> bool:
    """One that has most of another's children, where those are most of its own, is that one retitled."""
    found = False
    for node in reversed(_free(new)):
        former = Counter(child.match.parent for child in node.children if child.match)
        for parent, shared in former.most_common(1):
            if parent and not parent.match and shared * 2 > max(former.total(), len(parent.children) - 1):
                _join(parent, node)
                found = True
    return found


def _retitled(old: Sequence[_Node], new: Sequence[_Node]) -> bool:
    """Under the same parent, by weaker signs. Last, what has moved and has a common title."""
    found = False
    for before, after in list(_families(new)):
        for key in (lambda node: node.title, *_RETITLED):
            found |= _pair(before.children, after.children, key)
        found |= _by_likeness(_free(before.children), _free(after.children))
        found |= _by_gap(before.children, after.children)
    return found or _pair(old, new, _both(_content, lambda node: node.parent and _can_move(node)))


def _can_move(node: _Node) -> bool:
    """Whether its parent is settled, and it says more than a bare title that any series might have."""
    return bool(node.parent and node.parent.match and (node.dates or node.children))


def _likeness(one: _Node, other: _Node) -> float:
    """Titles with different numbers in them, as of years or volumes, are of different things."""
    numbers = [set(re.findall(r"\d+", node.title)) for node in (one, other)]
    if not (numbers[0] <= numbers[1] or numbers[1] <= numbers[0]) or _dates_differ(one, other):
        return 0
    words = [set(node.title.split()) for node in (one, other)]
    is_extended = all(words) and (words[0] <= words[1] or words[1] <= words[0])
    return max(SequenceMatcher(None, one.title[:200], other.title[:200]).ratio(), _SIMILAR * is_extended)


def _dates_differ(one: _Node, other: _Node) -> bool:
    years = [set(re.findall(r"\d{4}", " ".join((node.title, *node.dates)))) for node in (one, other)]
    return all(years) and years[0].isdisjoint(years[1])


def _by_likeness(old: Sequence[_Node], new: Sequence[_Node]) -> bool:
    if len(old) * len(new) > _MOST_COMPARED:
        return False
    alike = [(one, other) for one in old for other in new if _likeness(one, other) >= _SIMILAR]
    rivals = Counter(node for pair in alike for node in pair)
    pairs = [(one, other) for one, other in alike if rivals[one] == rivals[other] == 1]
    for pair in pairs:
        _join(*pair)
    return bool(pairs)


def _by_gap(old: Sequence[_Node], new: Sequence[_Node]) -> bool:
    """One that stands alone between the same neighbours as another, with nothing to say that it is not."""
    before, after, found = _gaps(old, lambda node: node), _gaps(new, lambda node: node.match), False
    for bounds, (one, *more) in before.items():
        if more or len(after.get(bounds, ())) != 1:
            continue
        [other] = after[bounds]
        names = [{child.title for child in node.children} for node in (one, other)]
        # With ids that last, a new id is a new component.
        renamed = any(key(one) and key(other) and key(one) != key(other) for key in _IDS)
        differs = _dates_differ(one, other) or (all(names) and names[0].isdisjoint(names[1]))
        if one.source.level == other.source.level and not (renamed or differs):
            _join(one, other)
            found = True
    return found


def _gaps(nodes: Sequence[_Node], name: Key) -> dict[Hashable, list[_Node]]:
    """The runs of unmatched nodes, by the matched ones at their ends."""
    gaps: dict[Hashable, list[_Node]] = {}
    run: list[_Node] = []
    last: Hashable = None
    for node in (*nodes, None):
        if node and not node.match:
            run.append(node)
            continue
        bound = node and name(node)
        if run:
            gaps[last, bound] = run
        run, last = [], bound
    return gaps
