"""The order in which the viewer turns from file to file: that of the depositor's structMap, else of names."""

import json
from collections import Counter, defaultdict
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
    is_unnamed: bool = False
    """Whether a structMap gave the order, and left this out."""
    is_closed: bool = False
    """Whether an embargo keeps the person from it."""


@dataclass(frozen=True)
class ReadingOrder:
    all_leaves: Sequence[Leaf]
    is_structured: bool
    """Whether a structMap gave it."""
    is_preparing: bool
    """Whether a structMap may yet, once it has been read."""

    @property
    def leaves(self) -> Sequence[Leaf]:
        """Those that the person may view."""
        return [each for each in self.all_leaves if not each.is_closed]

    def through(self, file_id: str) -> Sequence[Leaf]:
        """What is turned through from this file. From a page's master that is the masters, not the OCR.

        Closed leaves are among them, so that a gap can be told of.
        """
        if not (own := next((each for each in self.all_leaves if each.file.id == file_id), None)):
            return ()
        forms = self._forms()
        for strand in sorted(forms, key=lambda each: each != own.strand):
            # Left out are only the other forms of pages. A file that is no such thing is in every run.
            run = [
                each
                for each in self.all_leaves
                if each.strand == strand
                or (each.division not in forms[strand] and (each.is_unnamed or each.strand not in forms))
            ]
            if own in run:
                return run
        return self.all_leaves

    def _forms(self) -> dict[Hashable, set[Hashable]]:
        """The strands, most of whose pages come in another form too, with those pages. Pictures are first."""
        divisions: dict[Hashable, set[Hashable]] = defaultdict(set)
        for each in sorted(self.all_leaves, key=lambda each: not each.file.mime.startswith("image/")):
            divisions[each.strand].add(each.division)
        strands_of = Counter(division for own in divisions.values() for division in own)
        return {
            strand: own
            for strand, own in divisions.items()
            if (paired := sum(strands_of[each] > 1 for each in own)) > 1 and paired * 2 > len(own)
        }


def reading_order(actor: Actor, ieid: str) -> ReadingOrder:
    """The deposited content. What no structMap names comes last."""
    with actor.archive.transaction() as session:
        holding = viewable(actor, session, ieid)
        (closed := closed_to(actor, session, holding)).require_open(())
        placed = _placed(actor, session, holding)
    files = {each.id: each for each in in_natural_order(actor, holding) if each.role == Role.CONTENT}
    leaves = [
        Leaf(file, division, (group, file.mime), label, is_closed=closed.covers(id))
        for id, division, group, label in placed or ()
        if (file := files.pop(id, None))
    ]
    # A page that an update added belongs with the named pages of its type.
    strands = {each.file.mime: each.strand for each in reversed(leaves)}
    rest = (
        Leaf(
            file,
            file.path.rpartition(".")[0] or file.path,
            strands.get(file.mime, file.mime),
            is_unnamed=bool(leaves),
            is_closed=closed.covers(file.id),
        )
        for file in files.values()
    )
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
