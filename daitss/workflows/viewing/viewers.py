"""The installed viewers, and which of them shows a file."""

from collections.abc import Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from functools import cache

from daitss.model import Verdict
from daitss.plugin import Medium, Viewer
from daitss.plugin.discovery import VIEWERS, Plugins, declared, discover
from daitss.preserve.plans import ActionPlans


@cache
def installed() -> Plugins:
    """Those of other distributions come first, so that a site can replace one of the archive's own."""
    found = discover(VIEWERS)
    unfit = {
        name: "It must be a subclass of daitss.plugin.Viewer that sets `medium` and `media_type`"
        for name, kind in found.loaded.items()
        if not (isinstance(kind, type) and issubclass(kind, Viewer))
        or not (isinstance(getattr(kind, "medium", None), Medium) and hasattr(kind, "media_type"))
    }
    own = {
        each.name for each in declared() if each.group == VIEWERS and each.dist and each.dist.name == "daitss"
    }
    usable = sorted(found.loaded.keys() - unfit, key=lambda name: (name in own, name))
    return Plugins({name: found.loaded[name] for name in usable}, {**found.broken, **unfit})


def viewer_for(verdict: Verdict, plans: ActionPlans) -> type[Viewer] | None:
    fitting = _candidates(installed().loaded, verdict, plans)
    return next((kind for kind in fitting if kind.shows(verdict)), None)


def _candidates(
    viewers: Mapping[str, type[Viewer]], verdict: Verdict, plans: ActionPlans
) -> Iterator[type[Viewer]]:
    """The most exact first. A damaged file goes by the format that it purports to be."""
    kinds = viewers.values()
    yield from (kind for kind in kinds if verdict.format.puid in kind.puids)
    yield from (kind for kind in kinds if (verdict.validator or verdict.purported) in kind.formats)
    steps = set(_first_steps(verdict, plans))
    yield from (kind for kind in kinds if steps.intersection(kind.transformations))
    yield from (kind for kind in kinds if any(fnmatchcase(verdict.format.mime, m) for m in kind.mime_types))


def _first_steps(verdict: Verdict, plans: ActionPlans) -> Iterable[str]:
    plan = plans.for_verdict(verdict)
    return (action.steps[0] for action in plan.action if action.steps) if plan else ()
