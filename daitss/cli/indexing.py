"""Brings the search index up to date for a command, and prints what a search found."""

import time
from collections.abc import Iterable
from math import inf
from typing import TYPE_CHECKING

from .output import complain, progress, say

if TYPE_CHECKING:
    from daitss.access.actor import Actor
    from daitss.access.holdings.search import Hit
    from daitss.catalog.holdings.search import Selection

_BESIDE_A_DAEMON_SECONDS = 30
_MANY = 500


def bring_up_to_date(actor: "Actor", wanted: "Selection", seconds: float = inf) -> None:
    """Work beside any other process that does, and wait for what it has in hand."""
    from daitss.access.holdings import search

    if not (waiting := search.backlog_of(actor, wanted).waiting):
        return
    if waiting >= _MANY and seconds == inf:
        complain(f"Indexing {waiting:,} packages first. What is done is kept if you stop it with Ctrl-C.")
    end = time.monotonic() + seconds
    with progress("Indexing", waiting) as advance:
        for finished in search.catch_up(actor, wanted):
            advance(finished)
            if time.monotonic() > end:
                return


def prepare_to_search(actor: "Actor", wanted: "Selection", wait: bool) -> None:
    """A daemon works through a long backlog by itself, so then the search does not wait for all of it."""
    from daitss.access.holdings import search
    from daitss.daemon.control import describe
    from daitss.reports.wording import counted

    if wait:
        is_up = (daemon := describe(actor.archive.home)) and daemon.url
        bring_up_to_date(actor, wanted, _BESIDE_A_DAEMON_SECONDS if is_up else inf)
    backlog = search.backlog_of(actor, wanted)
    if backlog.waiting:
        complain(f"Not yet wholly searched: {counted(backlog.waiting, 'package')}. Run `daitss index`.")
    if backlog.unread:
        complain(f"Text is missing from the index for {counted(backlog.unread, 'file')}. See `daitss index`.")


def say_hits(hits: Iterable["Hit"]) -> None:
    found = False
    for hit in hits:
        found, holding = True, hit.holding
        state = holding.condition if holding.condition in ("damaged", "lost") else holding.state
        title = " ".join(holding.description.title.split())[:80]
        say(f"{holding.ieid}  {state}  {holding.account}  {holding.name}  {title}".rstrip())
        for match in hit.matches:
            place = (match.path or match.field) + (f", page {match.page}" if match.page else "")
            say(f"    {place}" if match.snippet.text == match.path else f"    {place}: {match.snippet.text}")
    if not found:
        say("No packages.")
