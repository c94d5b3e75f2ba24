"""The migration advisor: the routes out of a format, ranked by what their runs have shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from daitss.catalog.connection import Session
from daitss.catalog.planning import evidence
from daitss.catalog.planning.evidence import Evidence
from daitss.config.advice import Weights
from daitss.model import Value
from daitss.preserve.plans import ActionPlans
from daitss.preserve.routes import Route, route_of, transformations

from .risk import Risk
from .subject import Subject

_LONGEST_CHAIN = 3
_COST_OF_LOSS = 0.5
"""A run with an accepted loss counts as half a faithful one."""
_SUSTAINABILITY = {Risk.LOW: 1.0, Risk.MEDIUM: 0.5, Risk.UNRATED: 0.25, Risk.HIGH: 0.0}


@dataclass(frozen=True)
class Candidate:
    route: Route
    risk: Risk
    """Of the format that it makes."""
    in_plan: tuple[str, ...]
    """`migrate` or `normalize`, where the plan already takes this route."""
    evidence: Evidence
    score: float | None = None
    """From 0 to 1; None with no evidence."""

    @property
    def steps(self) -> list[str]:
        return [step.name for step in self.route.steps]

    @property
    def name(self) -> str:
        return ",".join(self.steps)

    @property
    def options(self) -> dict[str, Value]:
        return {key: value for step in self.route.steps for key, value in step.options.items()}

    @property
    def target(self) -> str:
        return self.route.steps[-1].kind.produces


def chains(format: str, steps: tuple[str, ...] = (), left: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """No step comes twice, and no chain returns to a format that it has left."""
    for name, kind in transformations().items():
        # One that needs a file, such as a stylesheet, is a candidate only where a plan names that.
        if (
            format in kind.accepts
            and not kind.file_options
            and name not in steps
            and kind.produces not in left
        ):
            yield (chain := (*steps, name))
            if len(chain) < _LONGEST_CHAIN:
                yield from chains(kind.produces, chain, left if kind.produces == format else (*left, format))


def _risk_of(format: str, plans: ActionPlans) -> Risk:
    risks = (Risk(plan.risk) for plan in plans if plan.format == format)
    return min(risks, key=list(Risk).index, default=Risk.UNRATED)


def candidates(subject: Subject, plans: ActionPlans) -> list[Candidate]:
    """Every route, with the options that the plan gives it, and as yet no evidence."""
    actions = sorted((each for plan in subject.plans for each in plan.action), key=lambda a: not a.enabled)
    usable = (
        action.steps for action in actions if action.steps and set(action.steps) <= {*transformations()}
    )
    found = []
    for steps in dict.fromkeys((*chains(subject.format), *usable)):
        planned = [action for action in actions if action.steps == steps]
        route = route_of(steps, planned[0].options if planned else {})
        kinds = tuple(dict.fromkeys(action.kind for action in planned if action.enabled))
        found.append(Candidate(route, _risk_of(route.steps[-1].kind.produces, plans), kinds, Evidence()))
    return found


def advise(session: Session, subject: Subject, plans: ActionPlans, weights: Weights) -> list[Candidate]:
    known = evidence.by_route(session, subject.format, subject.puids)
    found = candidates(subject, plans)
    return ranked([replace(one, evidence=known.get(one.route.label, Evidence())) for one in found], weights)


def ranked(found: Sequence[Candidate], weights: Weights) -> list[Candidate]:
    """Routes that have worked, by score; then the untried; then those that have only failed or cannot run."""

    def place(one: Candidate) -> tuple[object, ...]:
        record = one.evidence
        standing = 0 if record.passed else 2 if record.runs else 1
        merit = -(one.score or 0), -_SUSTAINABILITY[one.risk]
        return bool(one.route.missing_tools), standing, *merit, len(one.steps), one.name

    rivals = [one.evidence for one in found]
    return sorted((replace(one, score=_score(one, rivals, weights)) for one in found), key=place)


def _score(candidate: Candidate, rivals: Sequence[Evidence], weights: Weights) -> float | None:
    """The weighted mean of four scores from 0 to 1. Speed and size are scored against the best route's."""
    record = candidate.evidence
    if not record.passed:
        return 0.0 if record.runs else None
    fastest = max(rival.bytes_per_second or 0 for rival in rivals)
    smallest = min(rival.size_ratio or 0 for rival in rivals if rival.passed)
    scores = (
        (weights.fidelity, (record.passed - record.with_loss * _COST_OF_LOSS) / record.runs),
        (weights.sustainability, _SUSTAINABILITY[candidate.risk]),
        (weights.speed, (record.bytes_per_second or 0) / fastest if fastest else 1),
        (weights.size, smallest / record.size_ratio if record.size_ratio else 1),
    )
    return round(sum(weight * part for weight, part in scores) / sum(weight for weight, _ in scores), 3)
