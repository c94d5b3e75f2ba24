"""Short ways to state findings, for the document formats."""

from collections import Counter
from collections.abc import Iterable, Iterator

from daitss.model import Finding, Severity
from daitss.plugin import Observation

REPEATS = 3
PASSWORD = "password protection"
ENCRYPTION = "encryption"


def fatal(code: str, message: str, offset: int | None = None) -> Finding:
    return Finding(code, Severity.FATAL, message, offset)


def error(code: str, message: str, offset: int | None = None) -> Finding:
    return Finding(code, Severity.ERROR, message, offset)


def unchecked(code: str, message: str, offset: int | None = None) -> Finding:
    return Finding(code, Severity.UNCHECKED, message, offset)


def warning(code: str, message: str, offset: int | None = None) -> Finding:
    return Finding(code, Severity.WARNING, message, offset)


def without_repeats(observations: Iterable[Observation]) -> Iterator[Observation]:
    """Pass on each observation once, and only the first few findings of each code and severity."""
    seen: set[Observation] = set()
    counts: Counter[tuple[str, Severity]] = Counter()
    for observation in observations:
        if observation in seen:
            continue
        if isinstance(observation, Finding):
            counts[observation.code, observation.severity] += 1
            if counts[observation.code, observation.severity] > REPEATS:
                continue
        seen.add(observation)
        yield observation
