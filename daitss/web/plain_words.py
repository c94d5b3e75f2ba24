"""What the console says in place of terms that the API, the command line and the reports keep."""

import re

from daitss.model import IngestLevel

_LABELS = {"Entity id": "Depositor’s identifier", "Bytestream": "Unknown format"}
_LEVELS = {
    IngestLevel.INTACT: "All arrived intact, but not all are of a known format",
    IngestLevel.IDENTIFIED: "All are of known formats, but some are restricted or were not checked",
    IngestLevel.UNRESTRICTED: "All are of known formats, with no password or other restriction",
    IngestLevel.CHARACTERISED: "All are of known formats, unrestricted, and technically described",
    IngestLevel.VALID: "All follow the rules of their formats",
}
_EVIDENCE = (
    (r"byte match at (?:\[[\[\]\d ]*\]|\d+, \d+)(?: \(signature \d+/\d+\))?", "its signature bytes"),
    (r"extension match (\w+)", r"its extension .\1"),
)


def label(name: str) -> str:
    return _LABELS.get(name, name)


def condition(word: str) -> str:
    """Beside a title, "sound" reads as audio."""
    return "intact" if word == "sound" else word


def level(reached: int) -> str:
    return _LEVELS[IngestLevel(reached)]


def basis(evidence: str) -> str:
    """Without the offsets at which a signature was found, which `daitss inspect` gives."""
    for pattern, words in _EVIDENCE:
        evidence = re.sub(pattern, words, evidence)
    return evidence
