"""Trials: each route is run on some held files, and nothing is kept but the measurements."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from daitss import disk
from daitss.catalog.connection import Session
from daitss.catalog.holdings import files
from daitss.catalog.planning import evidence
from daitss.catalog.planning.evidence import Trial
from daitss.jobs.job_context import JobContext
from daitss.model import FileRecord, Outcome, Refused
from daitss.preserve.runs import Run
from daitss.workflows.dissemination import fetching
from daitss.workflows.journals import TrialJournal, TrialRoute
from daitss.workflows.read_only_jobs import fetch_files, recording_outcome, unchecked_on_failure
from daitss.workflows.steps import Step, submit

from .advisor import Candidate
from .subject import Subject

_SHORT_SECONDS = 3


def start(
    session: Session, subject: Subject, found: Sequence[Candidate], account: str, most: int
) -> list[int]:
    """Each package's files are a job on that package, so its withdrawal waits for them and finds them."""
    routes = tuple(TrialRoute(tuple(one.steps), one.options) for one in found if not one.route.missing_tools)
    if not routes:
        lacking = " ".join(dict.fromkeys(one.route.missing_tools for one in found))
        raise Refused(
            f"No route can be tried on {subject.label}. {lacking or 'Install a plugin that reads it.'}"
        )
    drawn = evidence.sample(session, subject.format, subject.puids, account, most)
    if not drawn:
        raise Refused(
            f"{account or 'The archive'} holds no file of {subject.label} under full preservation, "
            "so there is nothing to try. Deposit some first."
        )
    journal = partial(TrialJournal, format=subject.format, routes=routes)
    return [
        submit(session, Step.TRIAL, journal(files=tuple(ids)), ieid=ieid, account=owner)
        for (ieid, owner), ids in drawn.items()
    ]


def trial(job: JobContext[TrialJournal]) -> None:
    with unchecked_on_failure(job):
        holding, ids = fetching.archived(job), set(job.journal.files)
        with job.archive.transaction() as session:
            # An update may have replaced one since it was drawn.
            known = files.of_package(session, job.ieid)
        chosen = [file for file in known if file.id in ids and not file.superseded]
        folder, tried = fetch_files(job, holding, chosen), []
        for file in chosen:
            for number, route in enumerate(job.journal.routes):
                job.pause_point()
                measure = partial(_measure, job, route, file, folder / file.location)
                tried += job.workspace.once(f"trial-{file.id}-{number}", measure)
        with recording_outcome(job, Outcome.SUCCESS) as session:
            evidence.add_trials(session, job.ieid, tried)


def _measure(job: JobContext[TrialJournal], route: TrialRoute, file: FileRecord, source: Path) -> list[Trial]:
    """Nothing, if a tool is missing on this machine."""

    def attempt() -> Run:
        out = job.workspace.scratch("tried")
        try:
            return job.archive.preserver.run(route.steps, route.options, file, source, out)
        finally:
            disk.remove(out)

    run = attempt()
    seconds = run.seconds
    if not run.failure and seconds < _SHORT_SECONDS:
        # Whichever route goes first pays for loading libraries, which would decide a short race.
        again = attempt()
        run, seconds = again, min(seconds, again.seconds)
    lacks = str(run.measures.get("lacks", ""))
    return [Trial(file.id, run.route, run.failure, seconds, run.result_bytes, lacks)] if run.attempted else []
