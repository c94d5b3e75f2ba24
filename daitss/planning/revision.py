"""Revises a format's action plan, in the archive's own folder. The rest of it stays as written."""

import re
import shutil
from collections.abc import Callable, Iterator, MutableMapping
from datetime import date, timedelta
from importlib.resources import files
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomlkit
from tomlkit.items import AoT

from daitss import disk
from daitss.config.reading import decode_text, key_as_written
from daitss.model import Refused, Unavailable, UsageError, printable
from daitss.model.provenance import now
from daitss.preserve.plan_files import load_plans
from daitss.preserve.plans import ActionPlan

from .advisor import Candidate
from .subject import Subject

Table = MutableMapping[str, Any]

_FIRST_REVIEW = timedelta(days=730)


def rate(folder: Path, subject: Subject, risk: str, strategy: str = "", review: date | None = None) -> Path:
    """A format with no plan gets one, which only rates it."""

    def change(plan: Table) -> None:
        for key, value in {"risk": risk, "strategy": printable(strategy).strip(), "review": review}.items():
            if value:
                plan[key_as_written(plan, key)] = value

    return _revise(folder, subject, change)


def adopt(folder: Path, subject: Subject, candidate: Candidate, kind: str) -> Path:
    """A file has one successor, so other migrations are disabled. Normalizations stand side by side."""
    if not subject.plans:
        raise Refused(
            f"{subject.label} has no action plan. Rate it first: `daitss rate {subject.name} RISK`."
        )

    def change(plan: Table) -> None:
        actions, before = _actions(plan), tomlkit.dumps(plan)
        alike = [
            action for action in actions if action[key_as_written(action, "kind")].strip().lower() == kind
        ]
        same = [action for action in alike if _listed(action, "steps") == candidate.steps]
        for action in alike if kind == "migrate" else same:
            if action.get(key_as_written(action, "enabled"), True) != (
                wanted := any(action is one for one in same)
            ):
                action[key_as_written(action, "enabled")] = wanted
        if not same:
            options = {"options": candidate.options} if candidate.options else {}
            actions.append({"kind": kind, "steps": candidate.steps, **options})
            actions[-1].trivia.indent = "\n"
        if tomlkit.dumps(plan) != before:
            steps = ", then ".join(candidate.steps)
            _note(plan, f"From {now():%Y-%m-%d}, {kind} to {candidate.target} by {steps}.")

    return _revise(folder, subject, change)


def _listed(table: Table, name: str) -> list[Any]:
    value = table.get(key_as_written(table, name), [])
    return list(value) if isinstance(value, list) else [value] if value else []


def _actions(plan: Table) -> AoT:
    """The plan's actions as [[action]] tables, however they were written."""
    key = key_as_written(plan, "action")
    if not isinstance(plan.get(key), AoT):
        tables = tomlkit.aot()
        for action in _listed(plan, key):
            tables.append(action.unwrap())
        plan.pop(key, None)
        plan[key] = tables
    actions: AoT = plan[key]
    return actions


def _note(plan: Table, sentence: str) -> None:
    key = key_as_written(plan, "short_term")
    if not isinstance(plan.get(key), list):
        plan[key] = _listed(plan, key)
    plan[key].append(sentence)


def _raised(version: str) -> str:
    found = re.fullmatch(r"(.*?)([0-9]+)", version, re.DOTALL)
    return f"{found[1]}{int(found[2]) + 1:0{len(found[2])}}" if found else f"{version}.2"


def _revise(folder: Path, subject: Subject, change: Callable[[Table], None]) -> Path:
    if len(subject.plans) > 1:
        examples = " or ".join(plan.puids[0] for plan in subject.plans)
        raise UsageError(f"{subject.label} has several plans. Name one by a PUID: {examples}.")
    try:
        return _write(folder, subject, change)
    except OSError as error:
        raise Unavailable(f"{folder} cannot be written: {error.strerror}. Check its permissions.") from error


def _write(folder: Path, subject: Subject, change: Callable[[Table], None]) -> Path:
    # An own plan for a format hides every built-in one for it, so those are all taken over.
    own = dict(_documents(folder, subject.format))
    built_in = [] if own else _documents(Path(str(files("daitss.action_plans"))), subject.format)
    taken_over = {_free_path(folder, path.stem): plan for path, plan in built_in}
    if subject.plans:
        path, plan = next(each for each in (own or taken_over).items() if _is(each[1], subject.plans[0]))
        before = tomlkit.dumps(plan)
        change(plan)
        if tomlkit.dumps(plan) == before:
            raise Refused(f"The {subject.plans[0].label}, says that already. Nothing was changed.")
        plan[key_as_written(plan, "version")] = _raised(subject.plans[0].version)
    else:
        path, plan = _free_path(folder, subject.name), _first_plan(subject)
        change(plan)
    written = {place: tomlkit.dumps(table) for place, table in {**taken_over, path: plan}.items()}
    _require_sound(folder, written)
    for place, text in written.items():
        with disk.replacing(place) as draft:
            draft.write_text(text, encoding="utf-8")
            disk.sync(draft)
    disk.sync(folder)
    return path


def _plan_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*.[Tt][Oo][Mm][Ll]"))


def _documents(folder: Path, format: str) -> Iterator[tuple[Path, Table]]:
    for path in _plan_files(folder):
        plan = tomlkit.parse(decode_text(path.read_bytes()))
        if str(plan[key_as_written(plan, "format")]).strip().casefold() == format.casefold():
            yield path, plan


def _is(table: Table, plan: ActionPlan) -> bool:
    return plan.puids[0] in (puid.strip().lower() for puid in _listed(table, "puids"))


def _first_plan(subject: Subject) -> Table:
    plan = tomlkit.document()
    plan.update(format=subject.format or subject.name, version="1", puids=list(subject.puids))
    plan.update(review=now().date() + _FIRST_REVIEW, risk="high", strategy="Keep the original.")
    return plan


def _free_path(folder: Path, name: str) -> Path:
    stem = re.sub(r"[^a-z0-9]+", "-", name.lower())
    paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}.toml" for number in count(1))
    return next(path for path in paths if not path.exists())


def _require_sound(folder: Path, written: dict[Path, str]) -> None:
    """A plan that does not load would stop every ingest, so the whole folder is tried as it would be."""
    with TemporaryDirectory() as scratch:
        if folder.is_dir():  # With the stylesheets that its plans name.
            shutil.copytree(
                folder,
                scratch,
                copy_function=shutil.copyfile,
                ignore_dangling_symlinks=True,
                dirs_exist_ok=True,
            )
        for path, text in written.items():
            Path(scratch, path.name).write_text(text, encoding="utf-8")
        try:
            load_plans(Path(scratch))
        except UsageError as error:
            raise UsageError(f"Nothing was changed. {error}".replace(scratch, str(folder))) from None
