"""Searching with the places where the words were found, and what the index still lacks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from daitss.access import serializers
from daitss.access.actor import Actor, Right
from daitss.catalog.collections import units
from daitss.catalog.connection import Session
from daitss.catalog.holdings import conditions, identifiers, search
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.holdings.search import Order, Selection
from daitss.catalog.planning import format_counts
from daitss.catalog.search import backlog, matches
from daitss.catalog.search.backlog import Backlog, Gap
from daitss.catalog.search.matches import Match
from daitss.fulltext.query import parse
from daitss.model.hierarchy import Unit
from daitss.workflows.search import indexing

from .conditions import AssessedHolding, assessed
from .holdings import narrowed

_AT_ONCE = _MOST_CHOICES = 200


@dataclass(frozen=True)
class Hit:
    holding: AssessedHolding
    matches: Sequence[Match]
    """A few of the places that have the words. Only text that the person may read is among them."""


@dataclass(frozen=True)
class Choices:
    """What a search can be narrowed to."""

    formats: list[str]
    collections: list[tuple[int, Unit]]
    """Each with its depth: those at the top, the way down to the chosen one, and those directly in that."""
    trail: list[Unit]
    """From the top down to the chosen collection."""


def choices(actor: Actor, selection: Selection) -> Choices:
    with actor.archive.transaction() as session:
        allowed = narrowed(actor, session, selection)
        tops = units.tops(session, allowed.accounts, 0, _MOST_CHOICES)
        trail: list[Unit] = []
        branch: list[tuple[int, Unit]] = []
        for account, unit in (
            units.named(session, allowed.accounts, allowed.collection)[:1] if allowed.collection else ()
        ):
            trail = units.trail(session, account, unit.id)
            within = units.children(session, account, unit.id, 0, _MOST_CHOICES)
            branch = [*enumerate(trail), *((len(trail), each) for each in within)]
        others = [(0, unit) for _, unit in tops if unit not in trail]
        return Choices(format_counts.validators(session, allowed.accounts), branch + others, trail)


def page_of_hits(
    actor: Actor, selection: Selection, start: int, most: int, condition: Condition | None, order: Order
) -> list[Hit]:
    with actor.archive.transaction() as session:
        fitting = conditions.having(session, condition, actor.archive.settings.storage.copies)
        allowed = narrowed(actor, session, selection)
        found = search.page(session, allowed, start, most, fitting, order=order)
        return list(_hits(actor, session, allowed, found))


def all_hits(actor: Actor, selection: Selection, condition: Condition | None = None) -> Iterator[Hit]:
    """Oldest first, in bounded memory."""
    with actor.archive.transaction() as session:
        fitting = conditions.having(session, condition, actor.archive.settings.storage.copies)
        allowed = narrowed(actor, session, selection)
        yield from _hits(actor, session, allowed, search.holdings(session, allowed, fitting))


def _hits(actor: Actor, session: Session, allowed: Selection, found: Iterable[Holding]) -> Iterator[Hit]:
    query, waiting = parse(allowed.text), assessed(actor, session, found)
    while some := list(islice(waiting, _AT_ONCE)):
        places = matches.of_packages(session, [each.ieid for each in some], query, allowed.readable)
        yield from (Hit(each, places.get(each.ieid, ())) for each in some)


def hit_record(hit: Hit) -> dict[str, object]:
    places = [
        {
            "in": each.kind,
            "field": each.field or None,
            "file": each.path or None,
            "file_id": each.file or None,
            "page": each.page,
            "snippet": each.snippet.text,
            "marks": each.snippet.marks,
        }
        for each in hit.matches
    ]
    return {**serializers.holding_record(hit.holding), "matches": places}


def backlog_of(actor: Actor, selection: Selection, most: int | None = None) -> Backlog:
    """Of the selected accounts, or the selected IEIDs. With `most`, each count stops there."""
    with actor.archive.transaction() as session:
        return backlog.count(session, _scope(actor, session, selection), most)


def gaps_of(actor: Actor, selection: Selection, start: int = 0, most: int | None = None) -> list[Gap]:
    with actor.archive.transaction() as session:
        found = backlog.gaps(session, _scope(actor, session, selection), start, most)
    # A package waits for some trouble of the archive's, and the words for that can name hosts and paths.
    vague = "The archive could not read its files just now, and will try again."
    return [each if each.path or actor.person.operator else replace(each, reason=vague) for each in found]


def index_again(actor: Actor, selection: Selection, everything: bool = False) -> int:
    """Have the files that could not be read tried again, or all files. Returns how many packages that is."""
    actor.require_operator()
    with actor.archive.transaction() as session:
        scope = _scope(actor, session, selection)
        count = (backlog.start_again if everything else backlog.retry)(session, scope)
        actor.log(session, "index again", note=f"{count} packages")
        return count


def catch_up(actor: Actor, selection: Selection) -> Iterator[int]:
    """Index the selected accounts or IEIDs in this process. Yields how many packages each step finished."""
    actor.require_operator()
    with actor.archive.transaction() as session:
        scope = _scope(actor, session, selection)
        backlog.end_delays(session, scope)
    return indexing.catch_up(actor.archive, scope, wait=True)


def identified(actor: Actor, words: str) -> list[Holding]:
    """The packages that these words are a DOI, an ARK or a handle of. A plainer one may be a word too."""
    with actor.archive.transaction() as session:
        return identifiers.identified(session, actor.accounts(), words) if "/" in words else []


def reads_text(actor: Actor) -> bool:
    """Whether the person's searches reach into the files of all their accounts."""
    return all(actor.may(Right.DISSEMINATE, code) for code in actor.accounts() or ())


def _scope(actor: Actor, session: Session, selection: Selection) -> Selection:
    ieids = [actor.holding(session, ieid).ieid for ieid in selection.ieids]
    return narrowed(actor, session, Selection(selection.accounts, ieids=ieids))
