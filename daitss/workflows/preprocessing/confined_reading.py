"""Unpacks and reads a deposit in the sandbox, and checks that the answer names only the deposit's files."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from daitss.config.deposits import Profile
from daitss.isolation import PlainFiles, SandboxFailed
from daitss.jobs.job_context import JobContext
from daitss.model import Unavailable, printable
from daitss.model.arrival import Arrival, Batch
from daitss.model.submission import Submission
from daitss.sip.reading import read_deposit
from daitss.workflows.journals import DepositJournal


def read_confined(
    job: JobContext[DepositJournal],
    path: Path,
    scratch: Path,
    profile: Profile,
    arrival: Arrival,
    articles: Mapping[str, str] | None,
) -> Submission | Batch:
    """It has no time limit, since the limits on a deposit's size allow hours of unpacking."""
    archive, schemas = job.archive, job.archive.home.schemas
    rules = (schemas / name for name in (*profile.schematron_errors, *profile.schematron_warnings))
    try:
        found = archive.sandbox.call(
            read_deposit,
            *(path, scratch, archive.settings.limits, profile, schemas, arrival, articles),
            seconds=None,
            reads=[job.workspace.sent, *(each.resolve().parent for each in rules)],
            writes=[scratch],
        )
    except SandboxFailed as failure:
        raise Unavailable(f"The reader of {path.name} {failure}. Check the free memory.") from failure
    finally:
        # While it lived, it could put a link in the place of a file that has been checked.
        archive.sandbox.end_child()
    if (stray := next(_strays(found, PlainFiles(job.workspace.sent, scratch)), None)) is not None:
        raise Unavailable(
            printable(f"The reader of {path.name} named {stray}, which is not a file of that package. ")
            + "If its upload had finished, keep the package for study and tell the reader's makers."
        )
    return found


def _strays(found: Submission | Batch, own: PlainFiles) -> Iterator[object]:
    whole = found.whole if isinstance(found, Batch) else found
    if not (own.has_folder(whole.root) if whole.files else own.contains(whole.root)):
        yield whole.root
    yield from (file.location for file in whole.files if not own.has_file(file.location))
    names = [whole.name, *(file.path for file in whole.files), *whole.empty_folders]
    yield from (name for name in (*names, *(link.path for link in whole.links)) if _leaves(name))
    if isinstance(found, Batch):
        if not own.has_folder(whole.root):
            yield whole.root
        for member in found.members:
            moved = (member.path, *member.sidecars)
            yield from (name for name in moved if not own.contains(whole.root / name))
            yield from (name for name in member.paperwork if not own.has_file(whole.root / name))


def _leaves(name: str) -> bool:
    return name.startswith("/") or ".." in name.split("/")
