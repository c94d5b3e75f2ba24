"""Keeps the server's paths and the detail of its own troubles from anyone but operators."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from daitss.catalog.jobs.job_queue import Job
from daitss.model import FileRecord, Problem

from .actor import Actor
from .deposits.triage import Reject
from .holdings.holdings import PackageView

_CANCELLED = "The request was cancelled."


def _without_paths(actor: Actor) -> Callable[[str], str]:
    archive = actor.archive
    options = (value for store in archive.settings.stores.values() for value in store.model_dump().values())
    places = {str(archive.home.root), *(each for each in options if re.match("/.", str(each)))}
    pattern = re.compile("|".join(map(re.escape, sorted(places, key=len, reverse=True))))
    return lambda text: pattern.sub("…", text)


def _problem(problem: Problem, told: Callable[[str], str]) -> Problem:
    return replace(problem, message=told(problem.message))


def _file(file: FileRecord, told: Callable[[str], str]) -> FileRecord:
    if not file.verdict.findings:
        return file
    findings = tuple(replace(finding, message=told(finding.message)) for finding in file.verdict.findings)
    return replace(file, verdict=replace(file.verdict, findings=findings))


def package_for(actor: Actor, view: PackageView) -> PackageView:
    if actor.person.operator:
        return view
    told = _without_paths(actor)
    return replace(
        view,
        files=[_file(file, told) for file in view.files],
        events=[replace(event, detail=told(event.detail), note=told(event.note)) for event in view.events],
        errors=[_problem(error, told) for error in view.errors],
        warnings=[_problem(warning, told) for warning in view.warnings],
    )


def files_for(actor: Actor, files: Mapping[str, FileRecord]) -> Mapping[str, FileRecord]:
    if actor.person.operator:
        return files
    told = _without_paths(actor)
    return {id: _file(file, told) for id, file in files.items()}


def rejects_for(actor: Actor, rejects: list[Reject]) -> list[Reject]:
    if actor.person.operator:
        return rejects
    told = _without_paths(actor)
    return [replace(each, errors=[_problem(error, told) for error in each.errors]) for each in rejects]


def job_for(actor: Actor, job: Job) -> Job:
    if actor.person.operator or job.message in ("", _CANCELLED):
        return job
    return replace(job, message="The archive met with trouble. An operator can tell you more.")
