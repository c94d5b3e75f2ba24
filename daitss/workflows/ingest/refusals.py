"""A refused update as an error of its deposit. A command needs this, and should not load all of ingest."""

from daitss.model import Problem, Refused
from daitss.workflows.rights import holds


def problem_of(refusal: Refused) -> Problem:
    return Problem("legal-hold" if isinstance(refusal, holds.OnHold) else "update-impossible", str(refusal))
