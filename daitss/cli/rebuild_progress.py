"""Shows a rebuild as it goes, and the take-over of the stores that comes before one."""

from collections import Counter
from typing import TYPE_CHECKING

from .output import complain, emit, progress, say

if TYPE_CHECKING:
    from daitss.access.actor import Actor


def run_rebuild(actor: "Actor", as_json: bool = False) -> bool:
    """Returns whether anything failed."""
    from daitss.access.accounts import accounts
    from daitss.access.stores import recovery
    from daitss.reports.wording import counted
    from daitss.workflows.recovery.rebuild import Result

    for reason in recovery.offline_stores(actor).values():
        complain(f"{reason} Run `daitss rebuild` again once it is back.")
    counts = Counter(dict.fromkeys(Result, 0))
    hierarchies, known = 0, {each.code for each in accounts.list_accounts(actor)}
    with progress("Reading the stores", None, shown=not as_json) as advance:
        for done in recovery.rebuild_catalog(actor):
            if not done.is_hierarchy:
                counts[done.result] += 1
            elif done.result is Result.RESTORED:
                hierarchies += 1
            if done.reason:
                complain(f"{done.subject}: {done.reason}")
            advance(1)
    if made := [each.code for each in accounts.list_accounts(actor) if each.code not in known]:
        complain(
            f"The stores hold no policies, so these accounts now have the default one: {', '.join(made)}. "
            "That allows viewing and the indexing of text. To keep one dark, use `daitss policy set` before "
            "you add its people."
        )
    if as_json:
        emit({str(result): count for result, count in counts.items()})
    else:
        told = [
            f"{count:,} {result}" for result, count in counts.items() if count or result is Result.RESTORED
        ]
        say(f"Packages: {', '.join(told)}.")
        if hierarchies:
            say(f"Restored the collections of {counted(hierarchies, 'account')}.")
        if counts[Result.RESTORED]:
            say("Their files were not read. Run `daitss audit`, or leave that to `daitss up`.")
    return bool(counts[Result.FAILED])


def take_over_and_rebuild(actor: "Actor") -> bool:
    """Returns whether anything failed."""
    from daitss.access.requests import requests
    from daitss.access.stores import recovery

    approved = [each for each in requests.list_withdrawals(actor) if each.approved_by]
    failed = recovery.take_over(actor)
    for request in approved:
        say(f"The withdrawal {request.id} of {request.ieid} needs its approval again.")
    if taken := [name for name in actor.archive.stores.names if name not in failed]:
        say(f"This home now owns {', '.join(taken)}. Any other home can only read there.")
    for name, reason in failed.items():
        complain(f"{name} was not taken over. {reason} Run `daitss store take-over` again once it is back.")
    unbuilt = bool(taken) and run_rebuild(actor)
    return unbuilt or not set(failed).isdisjoint(actor.archive.stores.active)
