"""Saves a form with a collection's whole description, which a colleague may have changed meanwhile."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

from daitss.access.actor import Actor
from daitss.model.hierarchy import ELEMENTS, LISTS, Unit, one_line

from .arranging import Changed, changing, describe_locked


@dataclass(frozen=True)
class Conflict:
    """Nothing was saved."""

    edits: Mapping[str, str]
    """All that the person changed."""
    fields: list[str]
    """Those of them that somebody else changed too."""


def texts_of(unit: Unit) -> dict[str, str]:
    """What each box of the form holds. One box has all of a field's values."""
    fields = {name: ("\n" if name in LISTS else "\n\n").join(unit.values(name)) for name in ELEMENTS}
    return {"title": unit.title, "level": unit.level, **fields}


def _digest(text: str) -> str:
    """The same however a browser sends the line ends."""
    lines = filter(None, map(one_line, text.splitlines()))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def stamp_of(unit: Unit) -> str:
    """Goes with the form, to tell afterwards what it showed."""
    return " ".join(["shown", *(f"{name}={_digest(text)}" for name, text in texts_of(unit).items() if text)])


def save(actor: Actor, id: str, account: str, typed: Mapping[str, str], stamp: str) -> Changed | Conflict:
    """Only the boxes that differ from what the form showed count. With no stamp, it showed what is there."""
    with changing(actor, id, account) as (session, account, unit):
        shown = dict(each.partition("=")[::2] for each in (stamp or stamp_of(unit)).split())
        edits, clashing = {}, []
        for name, text in texts_of(unit).items():
            was, now = shown.get(name, _digest("")), _digest(text)
            if name in typed and _digest(typed[name]) not in (was, now):
                edits[name] = typed[name]
                clashing += [name] if now != was else []
        if clashing:
            return Conflict(edits, clashing)
        title, level = edits.pop("title", None), edits.pop("level", None)
        return describe_locked(actor, session, account, unit, title, level, edits.items())
