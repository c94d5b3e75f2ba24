"""A hierarchy in memory, with the ways up and down it."""

from collections import defaultdict
from collections.abc import Iterable

from daitss.model.hierarchy import Unit


class Tree:
    def __init__(self, units: Iterable[Unit]) -> None:
        self.units = {unit.id: unit for unit in units}
        self.children: dict[str, list[Unit]] = defaultdict(list)
        for unit in sorted(self.units.values(), key=lambda unit: (unit.position, unit.id)):
            self.children[unit.parent].append(unit)

    def below(self, id: str) -> set[str]:
        found, waiting = set(), [id]
        while waiting:
            found.add(id := waiting.pop())
            waiting += (child.id for child in self.children[id])
        return found

    def with_ancestors(self, ids: Iterable[str]) -> set[str]:
        found: set[str] = set()
        for id in ids:
            while id in self.units and id not in found:
                found.add(id)
                id = self.units[id].parent
        return found
