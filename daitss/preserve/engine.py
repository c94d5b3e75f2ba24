"""Applies a file's action plan: migrates and normalizes it, unless that has been done already."""

import os
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from daitss.config.preservation import Preservation
from daitss.isolation import Sandbox
from daitss.model import (
    Event,
    EventType,
    FileRecord,
    Outcome,
    PreservationLevel,
    Problem,
    Role,
    UsageError,
    Value,
)
from daitss.model.examination import Examination
from daitss.model.proof import PROVED
from daitss.model.provenance import DAITSS

from .plans import Action, ActionPlan, ActionPlans
from .result import Preserved
from .routes import broken_transformations, route_faults, route_of
from .runs import Run, Runner
from .surroundings import Surroundings

_EVENTS = {Role.MIGRATED: EventType.MIGRATION, Role.NORMALIZED: EventType.NORMALIZATION}
_ID_INFIXES = {Role.MIGRATED: "mig", Role.NORMALIZED: "norm"}


@dataclass(frozen=True)
class _Original:
    """A depositor's file, and what has been done for it so far."""

    record: FileRecord
    source: Path
    plan: ActionPlan
    derivatives: Sequence[FileRecord]
    history: Sequence[Event]
    around: Surroundings | None

    def maker(self, action: Action) -> str:
        """What `made_by` says of an up-to-date result: the route, and the state of whatever else it read."""
        route = _label(action.steps, action.options)
        return f"{route}, with files {self.around.digest}" if self.around and action.reads_package else route

    def stored(self, role: Role) -> list[FileRecord]:
        return [file for file in self.derivatives if file.role is role and not file.superseded]

    def has(self, role: Role, route: str) -> bool:
        return any(file.made_by == route for file in self.stored(role))

    def outdated(self, role: Role, routes: Sequence[str]) -> tuple[str, ...]:
        """The ids of its derivatives in this role that none of these routes made."""
        return tuple(file.id for file in self.stored(role) if file.made_by not in routes)

    def runs_of(self, role: Role, route: str) -> list[Event]:
        return [
            event
            for event in self.history
            if event.type == _EVENTS[role] and event.measures.get("route") == route
        ]

    def next_id(self, role: Role) -> str:
        """An id such as `7-mig-0`. Superseded derivatives keep theirs, so numbers are never used again."""
        stem = f"{self.record.id}-{_ID_INFIXES[role]}-"
        taken = (re.match(rf"{re.escape(stem)}(\d+)", file.id) for file in self.derivatives)
        return f"{stem}{max((int(found[1]) for found in taken if found), default=-1) + 1}"


class Preserver:
    """Migrates and normalizes single files.

    `examine` examines a file that the archive made. It may use the same sandbox.
    """

    def __init__(
        self,
        plans: ActionPlans,
        settings: Preservation,
        sandbox: Sandbox,
        examine: Callable[[Path], Examination],
    ) -> None:
        self._plans = plans
        self._runner = Runner(sandbox, examine, settings.seconds)

    def preserve(
        self,
        file: FileRecord,
        source: Path,
        derivatives: Sequence[FileRecord],
        history: Sequence[Event],
        out: Path,
        keep: bool,
        around: Surroundings | None = None,
    ) -> Preserved:
        """Do what the plan still asks for this original, given its earlier derivatives and events.

        A new file's bytes go to `out / record.path`. `keep` stores normalized results whatever the plan says.
        """
        plan = self._plans.treating(file.verdict)
        if plan is None or file.preservation_level is not PreservationLevel.FULL:
            return Preserved()
        own = [derivative for derivative in derivatives if derivative.source == file.id]
        events = [event for event in history if file.id in event.files]
        original = _Original(file, source.absolute(), plan, own, events, around)
        return Preserved.merged([self._migrate(original, out), self._normalize(original, out, keep)])

    def run(
        self, steps: Sequence[str], options: Mapping[str, Value], file: FileRecord, source: Path, folder: Path
    ) -> Run:
        """Try one file on one route, storing nothing. Results are left below `folder`.

        Where the file's plan has that route, its choice of losses holds.
        """
        plan = self._plans.treating(file.verdict)
        planned = (action for action in (plan.action if plan else ()) if action.steps == tuple(steps))
        accepted = next((action.accept_loss for action in planned), None)
        action = Action(kind="normalize", steps=tuple(steps), options=dict(options), accept_loss=accepted)
        return self._run(action, plan.validator if plan else file.verdict.validator, file, source, folder)

    def _run(
        self,
        action: Action,
        format: str,
        file: FileRecord,
        source: Path,
        folder: Path,
        around: Surroundings | None = None,
    ) -> Run:
        steps, options = action.steps, action.options
        if faults := list(route_faults(steps, options, format)):
            raise UsageError(" ".join(faults))
        broken = broken_transformations()
        if reasons := [f"The plugin {name} is broken: {broken[name]}." for name in steps if name in broken]:
            return Run(_label(steps, options), file.size, " ".join(reasons), attempted=False)
        route = route_of(steps, options, action.accept_loss)
        return self._runner.run(route, source.absolute(), file.verdict, folder.absolute(), around)

    def _migrate(self, original: _Original, out: Path) -> Preserved:
        """Migrate by the first action that applies, since a file has only one successor.

        It always starts from the original, and the old successor is superseded only once the new one is made.
        """
        actions = original.plan.actions_for("migrate", original.record.verdict)
        if not actions:
            return Preserved()
        route = original.maker(actions[0])
        if original.has(Role.MIGRATED, route):
            return Preserved()
        done = self._apply(original, actions[0], Role.MIGRATED, out, keep=True)
        return done if done.failed else replace(done, superseded=original.outdated(Role.MIGRATED, [route]))

    def _normalize(self, original: _Original, out: Path, keep_all: bool) -> Preserved:
        """Run each normalization that is due. A result that is not kept only proves that the route works.

        So such a route is not run again once an event records its success.
        """
        role, results, routes = Role.NORMALIZED, [], []
        for action in original.plan.actions_for("normalize", original.record.verdict):
            route, keep = _label(action.steps, action.options), keep_all or action.keep
            routes.append(original.maker(action))
            proved = any(event.outcome in PROVED for event in original.runs_of(role, route))
            if not (original.has(role, routes[-1]) or (proved and not keep)):
                results.append(self._apply(original, action, role, out, keep))
                original = replace(original, derivatives=[*original.derivatives, *results[-1].files])
        done = Preserved.merged(results)
        replaced = done.files and not done.failed
        return replace(done, superseded=original.outdated(role, routes)) if replaced else done

    def _apply(self, original: _Original, action: Action, role: Role, out: Path, keep: bool) -> Preserved:
        out.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix="converting-", dir=out.parent, ignore_cleanup_errors=True) as scratch:
            format, record = original.plan.validator, original.record
            run = self._run(action, format, record, original.source, Path(scratch), original.around)
            if run.failure:
                return _failed(original, role, run)
            files = _stored(original, action, role, run, out) if keep else ()
        proof, fate = run.proof, "kept" if keep else "discarded"
        said = [
            f"The result was validated, compared with its source and {fate}.",
            proof.loss,
            proof.comparison,
        ]
        outcome = Outcome.WARNING if proof.lacks else Outcome.SUCCESS
        event = _event(original, role, run, outcome, " ".join(filter(None, [*said, *run.notes])))
        return Preserved(files, events=(replace(event, outputs=tuple(file.id for file in files)),))


def _label(steps: Sequence[str], options: Mapping[str, Value]) -> str:
    usable = broken_transformations().keys().isdisjoint(steps)
    return route_of(steps, options).label if usable else " > ".join(steps)


def _event(original: _Original, role: Role, run: Run, outcome: Outcome, note: str) -> Event:
    return Event(
        _EVENTS[role],
        outcome,
        f"{run.route}, under the {original.plan.label}.",
        note,
        (original.record.id,),
        agents=(DAITSS, *run.agents),
        measures=run.measures,
    )


def _failed(original: _Original, role: Role, run: Run) -> Preserved:
    """Report a failed run. A repeat of the last failure gives the warning again, but no new event."""
    event = _event(original, role, run, Outcome.FAILURE, run.failure)
    last = original.runs_of(role, run.route)[-1:]
    repeated = any(before.note == event.note and set(before.agents) == set(event.agents) for before in last)
    again = " again, so its earlier copy stays, and may have the same fault" if original.stored(role) else ""
    outcome = f"It could not be {role}{again}. {run.failure}"
    message = f"{outcome} The original is unchanged; a refresh will try again."
    warning = Problem("preservation-failed", message, original.record.path)
    interrupted = (warning,) if run.interrupted or not run.attempted else ()
    return Preserved(
        events=() if repeated else (event,), warnings=(warning,), failed=True, interrupted=interrupted
    )


def _stored(original: _Original, action: Action, role: Role, run: Run, out: Path) -> tuple[FileRecord, ...]:
    """Move the results into `out`, and describe them.

    If there are several, they keep their names in one folder, so that links between them still work.
    """
    main_id, records = original.next_id(role), []
    top = os.path.commonpath([product.path.parent for product in run.products])
    in_folder, maker = len(run.products) > 1 or action.reads_package, original.maker(action)
    others = {file.id for file in original.around.files} if original.around else set()
    for number, product in enumerate(run.products):
        file_id = f"{main_id}-{number}" if number else main_id
        if product.copy_of in others:  # An embargo closes whatever begins with its file's id.
            file_id = f"{product.copy_of}-in-{file_id}"
        inner = f"/{product.path.relative_to(top)}" if in_folder else product.path.suffix
        path, fixity = main_id + inner, product.examination.fixity
        (out / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(product.path, out / path)
        records.append(
            FileRecord(
                file_id,
                path,
                role,
                fixity.size,
                fixity.sha256,
                fixity.md5,
                product.examination.verdict,
                PreservationLevel.FULL,
                group=original.record.group,
                source=original.record.id,
                made_by=maker,
            )
        )
    return tuple(records)
