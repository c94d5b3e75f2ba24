"""Examinations as PREMIS events, and as the problems that a depositor is told of."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from daitss.model import Agent, Conformance, Event, EventType, Outcome, Problem, Status, Verdict, printable
from daitss.model.examination import Examination, Scan
from daitss.model.interruptions import NO_VALIDATOR
from daitss.model.provenance import DAITSS
from daitss.model.verdict import FAILED, PASSED, UNCHECKED, deciding

from .conformance import NO_AUTHORITY, NOT_INSTALLED
from .virus import GENERAL_CAUSES

_DETAILS = {
    EventType.DIGEST_CALCULATION: "Calculated SHA-256 and MD5.",
    EventType.FIXITY_CHECK: "Compared with each stated checksum and size.",
    EventType.VIRUS_CHECK: "Checked for viruses.",
    EventType.FORMAT_IDENTIFICATION: "Identified by PRONOM signature and by parsing.",
    EventType.VALIDATION: "Validated and characterised.",
}
_VALIDATION = {
    Status.VALID: Outcome.SUCCESS,
    Status.WELL_FORMED: Outcome.SUCCESS,
    Status.INVALID: Outcome.FAILURE,
    Status.MALFORMED: Outcome.FAILURE,
    Status.UNCHECKED: Outcome.UNCHECKED,
}
_CLAIMS = {PASSED: Outcome.SUCCESS, FAILED: Outcome.FAILURE, UNCHECKED: Outcome.UNCHECKED}
_QUOTED = 3


class _Result(NamedTuple):
    type: EventType
    outcome: Outcome
    note: str = ""
    agents: tuple[Agent, ...] = ()
    detail: str = ""


def events_of(examined: Mapping[str, Examination], claimed: Collection[str]) -> list[Event]:
    """One event per group of files with the same result. `claimed` are the ids with stated checksums."""
    stated, groups = set(claimed), defaultdict(list)
    for file_id, examination in examined.items():
        for result in _results(examination, file_id in stated):
            groups[result].append(file_id)
    return [
        Event(
            result.type,
            result.outcome,
            result.detail or _detail_of(result),
            printable(result.note),
            tuple(groups[result]),
            agents=(DAITSS, *result.agents),
        )
        for result in sorted(groups, key=lambda result: list(_DETAILS).index(result.type))
    ]


def _detail_of(result: "_Result") -> str:
    if result.outcome is Outcome.NOT_SCANNED:
        return "Could not check for viruses."
    return _DETAILS[result.type]


def problems_of(
    path: str, examination: Examination, full: bool = False
) -> tuple[list[Problem], list[Problem]]:
    """Return a file's errors, which reject its package, and its warnings. `full` is its treatment."""
    fixity, scan = examination.fixity, examination.scan
    errors, warnings = list(fixity.problems), list(fixity.doubts)
    if scan:
        (errors if scan.outcome is Outcome.FAILURE else warnings).extend(scan_problems(path, scan))
    verdict = examination.verdict
    return errors, [*warnings, *_format_warnings(path, verdict, full), *claim_warnings(path, verdict)]


def scan_problems(path: str, scan: Scan) -> Iterator[Problem]:
    """A cause that holds for every file alike is told of once for the package."""
    if scan.outcome is Outcome.FAILURE:
        message = f"The scanner found {scan.note}. Clean or remove the file, and send the package again."
        yield Problem("virus-found", message, path)
    elif scan.outcome is Outcome.NOT_SCANNED:
        yield Problem("not-scanned", scan.note, None if scan.note in GENERAL_CAUSES else path)


def claim_warnings(path: str, verdict: Verdict) -> Iterator[Problem]:
    """A missing tool is told of once for the package. A standard that nothing judges earns no warning."""
    for each in verdict.conformance:
        if each.result == FAILED:
            message = f"It claims to be {each.claim}, and {each.by} finds that it is not. {each.note}".strip()
            yield Problem("conformance-failed", f"{message} That alone does not change its treatment.", path)
        elif each.result == UNCHECKED and each.note.endswith(NOT_INSTALLED):
            message = (
                f"Claims to be {each.claim} were not checked: {each.note} A refresh can check them later."
            )
            yield Problem("conformance-unchecked", message)
        elif each.result == UNCHECKED and each.note != NO_AUTHORITY:
            message = f"Its claim to be {each.claim} was not checked. {each.note} A refresh will try again."
            yield Problem("conformance-unchecked", message, path)


def _results(examination: Examination, claimed: bool) -> Iterator[_Result]:
    yield _Result(EventType.DIGEST_CALCULATION, Outcome.SUCCESS)
    if mismatches := examination.fixity.problems:
        yield _Result(EventType.FIXITY_CHECK, Outcome.FAILURE, " ".join(one.message for one in mismatches))
    elif doubts := examination.fixity.doubts:
        yield _Result(EventType.FIXITY_CHECK, Outcome.WARNING, " ".join(one.message for one in doubts))
    elif claimed:
        yield _Result(EventType.FIXITY_CHECK, Outcome.SUCCESS)
    if examination.scan:
        yield _scan_result(examination.scan)
    yield _identification(examination.verdict, examination.identifiers)
    verdict = examination.verdict
    note = " ".join(filter(None, [verdict.status.value, verdict.validator]))
    if codes := dict.fromkeys(finding.code for finding in deciding(verdict.findings, verdict.status)):
        note += f": {', '.join(codes)}"
    yield _Result(EventType.VALIDATION, _VALIDATION[verdict.status], note, examination.validators)
    yield from map(_claim_result, verdict.conformance)


def _claim_result(claim: Conformance) -> _Result:
    """The note leaves out why a claim failed, so that files which share a result share an event."""
    name, _, version = claim.by.rpartition(" ")
    note = f"{claim.claim} {claim.result}" + (f": {claim.note}" if claim.result == UNCHECKED else "")
    agents = (Agent(name, version),) if claim.by else ()
    return _Result(
        EventType.VALIDATION, _CLAIMS[claim.result], note, agents, "Judged a claim of conformance."
    )


def _scan_result(scan: Scan) -> _Result:
    return _Result(EventType.VIRUS_CHECK, scan.outcome, scan.note, (scan.agent,) if scan.agent else ())


def _identification(verdict: Verdict, tools: tuple[Agent, ...]) -> _Result:
    found = verdict.format
    note = f"{found.name} ({found.puid})" if found.puid else found.name
    if verdict.reidentified:
        note += f", purported to be {verdict.purported}"
    doubtful = verdict.reidentified or not verdict.ingest_level
    return _Result(
        EventType.FORMAT_IDENTIFICATION, Outcome.WARNING if doubtful else Outcome.SUCCESS, note, tools
    )


def _format_warnings(path: str, verdict: Verdict, full: bool) -> Iterator[Problem]:
    findings = deciding(verdict.findings, verdict.status)
    reasons = " ".join(finding.message.rstrip(".") + "." for finding in findings[:_QUOTED])
    if len(findings) > _QUOTED:
        reasons += " `daitss inspect` lists the rest."
    if verdict.status in (Status.INVALID, Status.MALFORMED):
        fate = (
            "Its action plan tolerates that, so it gets full preservation."
            if full
            else "It gets bit-level preservation only; send a sound copy for full preservation."
        )
        message = f"It is {verdict.status} as {verdict.validator or verdict.purported}. {reasons} {fate}"
        yield Problem("format-invalid", message, path)
    elif verdict.status is Status.UNCHECKED and any(finding.code != NO_VALIDATOR for finding in findings):
        fate = (
            "Its action plan gives it full preservation all the same."
            if full
            else "It gets bit-level preservation until a refresh can do so."
        )
        yield Problem("format-unchecked", f"It was not validated. {reasons} {fate}", path)
