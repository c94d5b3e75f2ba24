"""The migration advisor, trials and changes to action plans, with their JSON forms. For operators only."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from daitss.access.actor import Actor
from daitss.access.requests import requests
from daitss.catalog.connection import advisory_lock
from daitss.catalog.holdings.search import Selection
from daitss.catalog.jobs import job_queue
from daitss.catalog.planning import evidence
from daitss.catalog.planning.profiles import Scope
from daitss.config.advice import Weights
from daitss.config.reading import suggestion
from daitss.model import Refused, UsageError
from daitss.planning import advisor, revision, trials
from daitss.planning.advisor import Candidate
from daitss.planning.profile import FormatShare
from daitss.planning.risk import Risk
from daitss.planning.subject import Subject, subject_of
from daitss.preserve.plan_files import load_plans
from daitss.preserve.plans import ActionPlan
from daitss.workflows.journals import TrialJournal
from daitss.workflows.steps import Step

from .profiles import format_profile

MOST_TRIED = 1000


@dataclass(frozen=True)
class Advice:
    subject: Subject
    account: str
    weights: Weights
    held: int
    """The files that a plan would act on."""
    trying: int
    """The files in trials that have not ended."""
    routes: Sequence[Candidate]
    """The best first."""


@dataclass(frozen=True)
class Revised:
    plan: ActionPlan
    path: Path

    @property
    def holdings(self) -> Selection:
        """What a refresh would bring under it."""
        return Selection(format=self.plan.format)


def advise(actor: Actor, format: str, account: str = "") -> Advice:
    """`format` is a PUID or a format's name. The weights are the account's; the evidence is everyone's."""
    actor.require_operator()
    plans = actor.archive.plans
    subject = subject_of(format, plans)
    with actor.archive.transaction() as session:
        found = actor.account(session, account) if account else None
        code, weights = (found.code, found.policy.weights) if found else ("", Weights())
        journals = map(TrialJournal.of, job_queue.unfinished(session, steps=[Step.TRIAL]))
        return Advice(
            subject,
            code,
            weights,
            evidence.held(session, subject.format, subject.puids, code),
            sum(len(journal.files) for journal in journals if journal.format == subject.format),
            advisor.advise(session, subject, plans, weights),
        )


def held_formats(actor: Actor) -> list[tuple[FormatShare, int]]:
    """Each identified format that is held, the gravest risk first, with its number of routes."""
    actor.require_operator()
    bars = [bar for bar in format_profile(actor, Scope()) if bar.format.puid]
    return [
        (bar, sum(1 for format in bar.validators for _ in advisor.chains(format)))
        for bar in sorted(bars, key=lambda bar: list(Risk).index(bar.rating.risk))
    ]


def start_trial(actor: Actor, format: str, files: int, account: str = "") -> list[int]:
    """Try every route on so many held files. Returns the ids of the jobs."""
    actor.require_operator()
    if not 1 <= files <= MOST_TRIED:
        raise UsageError(f"A trial takes from 1 to {MOST_TRIED} files, not {files}.")
    plans = actor.archive.plans
    subject = subject_of(format, plans)
    with actor.archive.transaction() as session:
        code = actor.account(session, account).code if account else ""
        actor.log(session, "trial", code, subject.name, f"{files} files")
        return trials.start(session, subject, advisor.candidates(subject, plans), code, files)


def adopt(actor: Actor, format: str, route: str, normalize: bool = False) -> Revised:
    """`route` names its steps, with commas between them."""
    kind, name = "normalize" if normalize else "migrate", ",".join(re.findall(r"[^\s,>]+", route))

    def write(subject: Subject) -> Path:
        known = {one.name: one for one in advisor.candidates(subject, actor.archive.plans)}
        if name not in known:
            raise UsageError(f"{route!r} is not a route for {subject.label}. {suggestion(name, known)}")
        if lacking := known[name].route.missing_tools:
            raise Refused(f"The route {name} cannot be used yet. {lacking}")
        return revision.adopt(actor.archive.home.action_plans, subject, known[name], kind)

    return _revise(actor, format, write, "adopt route", f"{kind} by {name}")


def rate(actor: Actor, format: str, risk: str, strategy: str = "", review: date | None = None) -> Revised:
    risk, folder = risk.strip().lower(), actor.archive.home.action_plans
    if risk not in (risks := ("low", "medium", "high")):
        raise UsageError(f"A risk cannot be {risk!r}. {suggestion(risk, risks)}")
    return _revise(
        actor,
        format,
        lambda subject: revision.rate(folder, subject, risk, strategy, review),
        "rate format",
        risk,
    )


def _revise(actor: Actor, format: str, write: Callable[[Subject], Path], act: str, note: str) -> Revised:
    actor.require_operator()
    folder = actor.archive.home.action_plans
    with actor.archive.transaction() as session:
        advisory_lock(session, "action plans")
        subject = subject_of(format, load_plans(folder))
        path = write(subject)
        [plan] = subject_of(format, load_plans(folder)).plans
        actor.log(session, act, subject=subject.name, note=f"{note}; {plan.label}")
    return Revised(plan, path)


def refresh_format(actor: Actor, format: str) -> list[int]:
    """Bring every package that holds the format under its plan, in the background. Returns the jobs' ids."""
    actor.require_operator()
    subject = subject_of(format, actor.archive.plans)
    holdings = requests.refreshable(actor, Selection(format=subject.format or subject.name))
    return requests.request_refresh(actor, holdings)


def route_records(advice: Advice) -> list[dict[str, object]]:
    return [
        {
            "rank": rank,
            "route": one.name,
            "options": one.options,
            "target": one.target,
            "target_risk": one.risk,
            "score": one.score,
            **vars(one.evidence),
            "in_plan": one.in_plan,
            "missing": one.route.missing_tools or None,
        }
        for rank, one in enumerate(advice.routes, 1)
    ]


def revised_record(revised: Revised) -> dict[str, object]:
    plan = revised.plan
    facts = {"format": plan.format, "version": plan.version, "puids": plan.puids, "risk": plan.risk}
    return {**facts, "path": revised.path}
