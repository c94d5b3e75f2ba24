"""Decides whether a finding aid is a revision of a collection that the account has.

No one name settles it. Reference codes recur between repositories, titles recur within one, and an `eadid`
is often left over from a template. So the parts are compared too, and in doubt nothing is overwritten.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from enum import IntEnum

from daitss.model import Refused
from daitss.model.hierarchy import SYSTEM_ID, Component, Unit

from .tree import Tree

_PLACEHOLDER = re.compile(r"(?i).*(template|placeholder).*|\W*(x+|0+|tbd|todo|none|n/?a|eadid|untitled)?\W*")
_SIMILAR = 0.85
# Shorter ones, such as ref12, are given out afresh in every finding aid.
_SHORTEST_LASTING_ID = 16
# So many parts in common are more than two unrelated finding aids get from titles such as "Letters".
_SEVERAL = 3


class _Verdict(IntEnum):
    OTHER = 0
    DOUBTFUL = 1
    SAME = 2


@dataclass(frozen=True)
class _Overlap:
    """Of the parts, at all levels."""

    shared: int
    fewer: int
    more: int

    @property
    def is_wide(self) -> bool:
        return self.shared * 2 > self.fewer and (self.shared >= _SEVERAL or self.shared * 2 >= self.more)

    @property
    def is_disjoint(self) -> bool:
        return bool(self.fewer) and not self.shared


def earlier_import(tree: Tree, components: Sequence[Component]) -> Unit | None:
    """None if it is a new one. Raises Refused if that cannot be told."""
    whole = components[0]
    if whole.own_id:
        suspects = [tree.units[whole.own_id]] if whole.own_id in tree.units else []
    else:
        codes = _codes(whole.values("identifier"))
        suspects = [
            unit
            for unit in tree.units.values()
            if unit.finding_aid == unit.id or not unit.parent or unit.id in whole.values("identifier")
            if codes & _codes_of(unit) or _same_title(unit, whole) or _same_name(unit, whole)
        ]
    judged = [(_judge(tree, unit, components), unit) for unit in sorted(suspects, key=lambda unit: unit.id)]
    (verdict, *_), best = max(judged, key=lambda each: each[0], default=((_Verdict.OTHER,), None))
    if best and verdict is _Verdict.DOUBTFUL:
        raise Refused(
            f'Nothing was imported: it is not clear whether "{whole.title}" is a revision of the collection '
            f'{best.id}, "{best.label}". Import it again with an id (--id, or the field "id"): {best.id} to '
            "update that collection, or a new id to make a separate one."
        )
    return best if verdict is _Verdict.SAME else None


def _judge(tree: Tree, unit: Unit, components: Sequence[Component]) -> tuple[_Verdict, int, int]:
    """With what ranks it among others of the same verdict."""
    whole, old = components[0], [tree.units[id] for id in tree.below(unit.id) - {unit.id}]
    codes, parts = _codes(whole.values("identifier")), _overlap(old, components[1:])
    title, name = _same_title(unit, whole), _same_name(unit, whole)
    same_code = bool(codes & _codes_of(unit))
    if whole.own_id:
        verdict = _Verdict.DOUBTFUL if parts.is_disjoint and not title else _Verdict.SAME
    elif same_code:
        verdict = _Verdict.SAME if _bears_out_code(unit, whole, parts) else _Verdict.DOUBTFUL
    elif codes and unit.values("identifier"):
        # It takes much to outweigh another reference code, and a separate collection harms nothing.
        dated = _overlap(old, components[1:], with_dates=True)
        is_recoded = name and dated.is_wide and (title or _share(unit, whole, SYSTEM_ID))
        verdict = _Verdict.SAME if is_recoded else _Verdict.OTHER
    elif name is False:
        verdict = _Verdict.OTHER
    elif parts.is_wide or (not parts.is_disjoint and (title or _is_retitled(unit, whole))):
        verdict = _Verdict.SAME
    else:
        verdict = _Verdict.DOUBTFUL
    return verdict, same_code + title + bool(name), parts.shared


def _bears_out_code(unit: Unit, whole: Component, parts: _Overlap) -> bool:
    name = _same_name(unit, whole)
    if not unit.title:
        return True
    if _same_title(unit, whole):
        return not (name is False and parts.is_disjoint)
    if parts.is_disjoint:
        return False
    if parts.is_wide and parts.shared >= _SEVERAL:
        return True
    return bool(name) or _is_retitled(unit, whole)


def _words(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.casefold()))


def _codes(stated: Iterable[str]) -> set[tuple[str, ...]]:
    """MS 1, ms-1 and MS.001 are one code."""
    runs = (re.findall(r"\d+|[^\W\d_]+", code.casefold()) for code in stated)
    return {tuple(run.lstrip("0") for run in code) for code in runs if code}


def _codes_of(unit: Unit) -> set[tuple[str, ...]]:
    """An id that was made from a title or an `eadid` is no reference code, but one that was typed may be."""
    stated = unit.values("identifier")
    return _codes(stated if stated and unit.finding_aid == unit.id else (unit.id, *stated))


def _share(unit: Unit, whole: Component, *fields: str) -> bool:
    return any(set(unit.values(field)).intersection(whole.values(field)) for field in fields)


def _same_title(unit: Unit, whole: Component) -> bool:
    return _words(unit.title) == _words(whole.title)


def _same_name(unit: Unit, whole: Component) -> bool | None:
    """By what the system that wrote them calls them. None if one of them does not say."""
    if _share(unit, whole, SYSTEM_ID):
        return True
    names = unit.source_id if unit.finding_aid == unit.id else "", whole.source_id
    return None if any(map(_PLACEHOLDER.fullmatch, names)) else names[0] == names[1]


def _is_retitled(unit: Unit, whole: Component) -> bool:
    """Whether the title was only lengthened or corrected, or the same is told under the new one."""
    old, new = _words(unit.title)[:200], _words(whole.title)[:200]
    fewer, more = sorted((set(old.split()), set(new.split())), key=len)
    is_alike = (len(fewer) > 1 and fewer <= more) or SequenceMatcher(None, old, new).ratio() >= _SIMILAR
    return is_alike or _share(unit, whole, "abstract", "description", "history")


def _overlap(old: Sequence[Unit], new: Sequence[Component], with_dates: bool = False) -> _Overlap:
    def signs(part: Unit | Component) -> set[object]:
        lasting = (id for id in (part.source_id, *part.values(SYSTEM_ID)) if len(id) >= _SHORTEST_LASTING_ID)
        own = part.id if isinstance(part, Unit) else part.own_id
        return {(_words(part.title), with_dates and part.values("date")), *lasting, ("id", own)}

    ours, theirs = [signs(part) for part in old], [signs(part) for part in new]
    common = set().union(*ours) & set().union(*theirs)
    shared = min(sum(not common.isdisjoint(each) for each in side) for side in (ours, theirs))
    return _Overlap(shared, *sorted((len(old), len(new))))
