"""The technology watch: what is at risk, what could now be treated better, and which plans are overdue."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, partial

from daitss.catalog.connection import Session
from daitss.catalog.planning.profiles import Scope
from daitss.catalog.planning.watch_queries import Affected, Finder
from daitss.examine.conformance import authorities
from daitss.examine.identification import siegfried_agent
from daitss.examine.registry import agents_of, registry
from daitss.isolation import Sandbox
from daitss.model import Agent, BitstreamRecord, Format, IngestLevel, Status, Value, Verdict
from daitss.model.provenance import now
from daitss.preserve.plans import Action, ActionPlan, ActionPlans
from daitss.preserve.routes import broken_transformations, route_of
from daitss.reports.wording import counted, size_in_words

from .profile import UNIDENTIFIED, FormatShare, profile
from .risk import Risk

_LOAD_SECONDS = 120


class Concern(StrEnum):
    AT_RISK = "at-risk"
    UNRATED = "unrated"
    NEW_PLUGIN = "new-plugin"
    NEW_VALIDATOR = "new-validator"
    NEW_SIGNATURES = "new-signatures"
    NEW_AUTHORITY = "new-authority"
    NEW_PLAN = "new-plan"
    CONVERSION_FAILED = "conversion-failed"
    REVIEW_DUE = "review-due"


@dataclass(frozen=True)
class Alert:
    concern: Concern
    format: str
    reasons: Sequence[str]
    remedy: str
    affected: Affected
    puid: str | None = None
    risk: Risk | None = None
    selector: str = ""
    """What leads to the format in the profile."""

    @property
    def headline(self) -> str:
        subject = f"{self.format} ({self.puid})" if self.puid else self.format
        return _HEADLINES[self.concern].format(subject=subject, risk=self.risk)

    @property
    def extent(self) -> str:
        """Which files are meant, as a sentence; empty if it is about none."""
        files, named = self.affected.files, self.affected.named
        more = f" and {left:,} more" if (left := self.affected.holders - len(named)) else ""
        size = size_in_words(self.affected.bytes)
        return f"{counted(files, 'file')} ({size}) in {', '.join(named)}{more}." if files else ""


_HEADLINES = {
    Concern.AT_RISK: "{subject} is at {risk} risk",
    Concern.UNRATED: "{subject} is unrated",
    Concern.NEW_PLUGIN: "{subject} can now be validated",
    Concern.NEW_VALIDATOR: "{subject} has a new validator",
    Concern.NEW_SIGNATURES: "PRONOM may now know some unidentified files",
    Concern.NEW_AUTHORITY: "Claims to be {subject} can now be checked",
    Concern.NEW_PLAN: "{subject} has a plan that is yet to be carried out",
    Concern.CONVERSION_FAILED: "{subject} has files that could not be converted",
    Concern.REVIEW_DUE: "The plan for {subject} is past its review date",
}


def watch(session: Session, plans: ActionPlans, scope: Scope, most_named: int | None = None) -> list[Alert]:
    """Every alert, the gravest first. Each names up to `most_named` of its packages or records."""
    bars, finder = profile(session, plans, scope), Finder(session, scope, most_named)
    alerts = [
        *at_risk(finder, bars),
        *_better_examined(finder, bars),
        *_now_judged(finder),
        *_better_preserved(finder, plans, bars),
    ]
    whole_archive = scope == Scope()
    in_use = [plan for plan in plans if whole_archive or any(bar.plan is plan for bar in bars)]
    return [*(alert for alert in alerts if alert.affected.files), *_overdue(in_use)]


def at_risk(finder: Finder, bars: Sequence[FormatShare]) -> Iterator[Alert]:
    """A file with a sound successor is no longer a concern. If the successor is, it has its own alert."""
    for bar in sorted(bars, key=lambda bar: list(Risk).index(bar.rating.risk)):
        risk = bar.rating.risk
        if risk is not Risk.LOW and bar.succeeded < bar.files:
            yield Alert(
                Concern.UNRATED if risk is Risk.UNRATED else Concern.AT_RISK,
                bar.label,
                bar.rating.reasons,
                _remedy(bar, finder.scope),
                finder.without_successor(bar.format),
                bar.format.puid,
                risk,
                bar.selector,
            )


def _remedy(bar: FormatShare, scope: Scope) -> str:
    if not bar.format.puid:
        return "Ask the owner what these files are, and for sound copies of any that are damaged."
    if bar.plan is None:
        return f"Give it a plan with `daitss rate {bar.format.puid} RISK`."
    if scope.harvests:
        return bar.plan.strategy
    return f"`daitss advise {bar.format.puid}` ranks the ways to migrate it."


def _again(scope: Scope, format: str = "") -> str:
    if scope.harvests:
        commands = " and ".join(f"`daitss harvest {name} --full`" for name in scope.harvests)
        return f"Examine them again: {commands}."
    return f"Refresh them: `daitss refresh --format '{format}'`." if format else "Refresh their packages."


def _better_examined(finder: Finder, bars: Sequence[FormatShare]) -> Iterator[Alert]:
    unclaimed, scope = finder.unclaimed(), finder.scope
    judging = {name for bar in bars for name in bar.validators}
    for kind in registry().validators:
        if any(puid in kind.puids or extension in kind.extensions for puid, extension in unclaimed):
            reason = f"No validator knew these files, and the {kind.name} plugin now claims them."
            claimable = finder.claimable(kind.puids, kind.extensions)
            yield Alert(Concern.NEW_PLUGIN, kind.name, [reason], _again(scope), claimable)
        if kind.name in judging:
            agent = agents_of(kind)[0]
            reason = f"Version {agent.version} of the validator is installed, and has not read these files."
            judged = finder.judged_before(kind.name, agent)
            remedy = _again(scope, kind.name)
            yield Alert(Concern.NEW_VALIDATOR, kind.name, [reason], remedy, judged, selector=kind.name)
    if any(not puid for puid, _ in unclaimed):
        reason = f"They have not been tried against the installed signatures ({_signatures().note})."
        unknown = finder.unidentified_before(_signatures())
        yield Alert(
            Concern.NEW_SIGNATURES, UNIDENTIFIED, [reason], _again(scope), unknown, selector=UNIDENTIFIED
        )


def _now_judged(finder: Finder) -> Iterator[Alert]:
    """A harvest keeps no claims."""
    for kind in () if finder.scope.harvests else authorities().usable:
        waiting = finder.unchecked_claims(kind.standards)
        if waiting.files and (version := kind.tool.version()):
            reason = f"{kind.tool.name} {version} is installed, and has not judged these files."
            remedy = "Refresh them: `daitss refresh --where conformance=unchecked`."
            yield Alert(Concern.NEW_AUTHORITY, " or ".join(kind.standards), [reason], remedy, waiting)


@cache
def _signatures() -> Agent:
    """In a sandbox of its own, because the archive's is not to be shared between threads."""
    with closing(Sandbox()) as sandbox:
        return sandbox.call(siegfried_agent, seconds=_LOAD_SECONDS)


def _better_preserved(finder: Finder, plans: ActionPlans, bars: Sequence[FormatShare]) -> Iterator[Alert]:
    """A run's route is compared, not its plan's version, because a refresh repeats no route."""
    held = {bar.format.puid for bar in bars} if not finder.scope.harvests else set()
    for plan in plans:
        puids = [puid for puid in plans.puids_of(plan) if puid in held]
        for action in plan.action if puids else ():
            if not (action.enabled and action.steps) or broken_transformations().keys() & set(action.steps):
                continue
            route = route_of(action.steps, action.options)
            names = sorted(
                {name for each in plan.action for name in (*each.when, *each.unless, *plan.traits)}
            )
            applies = partial(_applies, plans, plan, action)
            reason = f"The {plan.label}, would {action.kind} them by {route.label}."
            # No file is recorded under the name of a format that has no validator, so its PUIDs select them.
            selections = (
                {plan.validator: puids} if plans.has_validator(plan) else {puid: [puid] for puid in puids}
            )
            for selector, some in selections.items():
                unvalidated = [puid for puid in some if plans.is_unvalidated(plan.validator, puid)]
                waiting = finder.not_taken(route.label, plan.validator, some, names, applies, unvalidated)
                if waiting.files:
                    remedy = f"{route.missing_tools} {_again(finder.scope, selector)}".strip()
                    puid = None if selector == plan.validator else selector
                    yield Alert(
                        Concern.NEW_PLAN, plan.format, [reason], remedy, waiting, puid, selector=selector
                    )
            reason = f"{route.label} failed on them. Any copy that an earlier route made is unproved."
            remedy = (
                "`daitss show IEID` says why. Ask the owner for another copy, or give the plan another route."
            )
            failed = finder.failed_by(route.label, puids)
            yield Alert(Concern.CONVERSION_FAILED, plan.format, [reason], remedy, failed)


def _applies(
    plans: ActionPlans, plan: ActionPlan, action: Action, traits: Mapping[str, Sequence[Value]]
) -> bool:
    """Of several migrations only the first that applies is made."""
    streams = tuple(BitstreamRecord("", {name: value}) for name in traits for value in traits[name])
    verdict = Verdict(
        Format(plan.format), Status.VALID, IngestLevel.VALID, validator=plan.validator, bitstreams=streams
    )
    typed = replace(verdict, metadata={name: traits[name][0] for name in plan.traits if traits[name]})
    if plan.document_types and plans.treating(typed) is not plan:
        return False
    actions = plan.actions_for(action.kind, verdict)
    return action in (actions[:1] if action.kind == "migrate" else actions)


def _overdue(plans: Sequence[ActionPlan]) -> Iterator[Alert]:
    for plan in sorted(plans, key=lambda plan: plan.review):
        if plan.review < now().date():
            reason = f"The {plan.label}, was due for review on {plan.review}."
            remedy = "Review it, and give it a new date in the archive's action_plans folder."
            yield Alert(Concern.REVIEW_DUE, plan.format, [reason], remedy, Affected(), risk=Risk(plan.risk))
