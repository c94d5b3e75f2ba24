"""The order in which the viewer turns from file to file: that of the depositor's structMap, else of names."""

import json
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from daitss.access.actor import Actor
from daitss.catalog.connection import Session
from daitss.catalog.holdings import file_index
from daitss.catalog.holdings.access_copies import CopyState
from daitss.catalog.holdings.file_index import Listed
from daitss.catalog.holdings.packages import Holding
from daitss.model import Role
from daitss.sip.readers.mets.structure import NAMESPACES
from daitss.workflows.viewing import cache
from daitss.workflows.viewing.parts import Lane, order_key

from .embargoes import closed_to
from .file_tree import in_natural_order
from .viewing import ask_for, viewable


class Leaf(NamedTuple):
    """A file, at its place in the order."""

    file: Listed
    division: Hashable
    """Files that have the same are forms of one page."""
    strand: Hashable
    """Files that have the same are the same form, each of its own page."""
    label: str = ""


@dataclass(frozen=True)
class ReadingOrder:
    leaves: Sequence[Leaf]
    is_structured: bool
    """Whether a structMap gave it."""
    is_preparing: bool
    """Whether a structMap may yet, once it has been read."""

    def through(self, file_id: str) -> Sequence[Leaf]:
        """What is turned through from this file. From a page's master that is the masters, not the OCR."""
        if not (own := next((each for each in self.leaves if each.file.id == file_id), None)):
            return ()
        strand = [each for each in self.leaves if each.strand == own.strand]
        divisions = {each.division for each in strand}
        paired = {each.division for each in self.leaves if each.strand != own.strand} & divisions
        return strand if len(paired) > 1 and len(paired) * 2 > len(divisions) else self.leaves


def reading_order(actor: Actor, ieid: str) -> ReadingOrder:
    """The deposited content that the person may view. What no structMap names comes last."""
    with actor.archive.transaction() as session:
        holding = viewable(actor, session, ieid)
        (closed := closed_to(actor, session, holding)).require_open(())
        placed = _placed(actor, session, holding)
    files = {
        each.id: each
        for each in in_natural_order(actor, holding)
        if each.role == Role.CONTENT and not closed.covers(each.id)
    }
    leaves = [
        Leaf(file, division, (group, file.mime), label)
        for id, division, group, label in placed or ()
        if (file := files.pop(id, None))
    ]
    rest = (Leaf(file, file.path.rpartition(".")[0] or file.path, file.mime) for file in files.values())
    return ReadingOrder([*leaves, *rest], bool(leaves), placed is None)


def _placed(actor: Actor, session: Session, holding: Holding) -> list[tuple[str, int, int, str]] | None:
    """None while the depositor's METS is being read. Ingest keeps the order of its fileSec alone."""
    if not file_index.in_namespaces(session, holding.ieid, NAMESPACES, 1):
        return []
    key = order_key(holding)
    entry = ask_for(actor, session, holding, {key: Lane.QUICK}).get(key)
    if entry and entry.state is CopyState.READY:
        # A confined child wrote it, so nothing is taken for granted.
        with suppress(OSError, ValueError, TypeError):
            rows = json.loads((cache.folder_of(actor.archive, entry) / "0").read_bytes())
            return [(str(id), int(division), int(group), str(label)) for id, division, group, label in rows]
    return None if not entry or entry.state is CopyState.PREPARING else []
