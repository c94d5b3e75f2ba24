"""Applies an account's policy to a deposit.

The depositor's faults become the draft's errors, which reject it. The archive's own raise, so that the
job waits or is held.
"""

from collections.abc import Iterator, Sequence

from daitss.catalog.holdings import packages
from daitss.config.policy import Policy
from daitss.jobs.job_context import JobContext
from daitss.model import FileRecord, IngestLevel, Origin, Problem, Status, Unavailable
from daitss.model.interruptions import attainable_level, interruption
from daitss.workflows.journals import DepositJournal, WorkflowJournal
from daitss.workflows.preprocessing.preprocessing import Deposit

from .draft import Draft


def enforce_deposit_policy(
    job: JobContext[DepositJournal], deposit: Deposit, draft: Draft, policy: Policy, is_update: bool
) -> Draft:
    """Once the files have been examined: approval, ingest levels, unscanned files and duplicates."""
    if policy.profile.require_approval and not deposit.submission.errors:
        job.hold_unless_waived("approval-needed", "This account's packages wait for an operator's approval.")
    draft = draft.adding(errors=_below_level(draft, policy))
    if draft.errors:
        return draft  # It is rejected whatever the remaining checks find, so it waits for none of them.
    _wait_for_interrupted_checks(draft, policy)
    if job.archive.settings.virus.unscanned == "hold":
        _hold_for(job, _warnings(draft, "not-scanned"))
    # An update may rightly repeat its package, as when only the description has changed.
    return draft if is_update else _noting_duplicate(job, draft, policy)


def enforce_preservation_policy(job: JobContext[WorkflowJournal], draft: Draft, policy: Policy) -> Draft:
    """Even where a failed conversion rejects, one that the archive could not run only holds."""
    failures, interrupted = _warnings(draft, "preservation-failed"), set(draft.interrupted)
    if policy.preservation_failure == "reject" and (
        own := [one for one in failures if one not in interrupted]
    ):
        return _as_errors(draft, own)
    if policy.preservation_failure in ("hold", "reject"):
        _hold_for(job, failures)
    return draft


def _below_level(draft: Draft, policy: Policy) -> list[Problem]:
    return [
        Problem(
            "below-ingest-level",
            f"It reaches ingest level {file.verdict.ingest_level} ({file.verdict.format.name}, "
            f"{file.verdict.status}), and this account requires level {required}. "
            "`daitss inspect` shows why; send a copy that is sound and free of restrictions.",
            file.path,
        )
        for file, required in _short_of_level(draft, policy)
        if attainable_level(file.verdict) < required
    ]


def _wait_for_interrupted_checks(draft: Draft, policy: Policy) -> None:
    """A file may be short of its level only because the archive could not finish examining it."""
    for file in (file for file in draft.package.files if file.origin is Origin.DEPOSITOR):
        cause = interruption(file.verdict)
        if cause and file.verdict.ingest_level < (required := policy.highest_level(file.verdict)):
            raise Unavailable(
                f"{file.path} may have to reach ingest level {required}, and could not be examined. "
                f"{cause.message} Mend that, or lower the requirement with `daitss policy require`."
            )


def _short_of_level(draft: Draft, policy: Policy) -> Iterator[tuple[FileRecord, IngestLevel]]:
    for file in draft.package.files:
        required = policy.required_level(file.verdict)
        meant_to_be_empty = not file.size and file.verdict.status is not Status.MALFORMED
        if file.origin is Origin.DEPOSITOR and file.verdict.ingest_level < required and not meant_to_be_empty:
            yield file, required


def _warnings(draft: Draft, code: str) -> list[Problem]:
    return [each for each in draft.package.warnings if each.code == code]


def _hold_for(job: JobContext[WorkflowJournal], causes: Sequence[Problem]) -> None:
    if causes:
        first = causes[0]
        more = f" The same holds for {len(causes) - 1} more." if len(causes) > 1 else ""
        job.hold_unless_waived(first.code, f"{first.file + ': ' if first.file else ''}{first.message}{more}")


def _as_errors(draft: Draft, warnings: Sequence[Problem]) -> Draft:
    grave = set(warnings)
    rest = draft.changed(warnings=tuple(each for each in draft.package.warnings if each not in grave))
    return rest.adding(errors=warnings)


def _noting_duplicate(job: JobContext[DepositJournal], draft: Draft, policy: Policy) -> Draft:
    package = draft.package
    with job.archive.transaction() as session:
        earlier = packages.register_content(session, job.ieid, package.agreement.account, package.files)
    if earlier is None:
        return draft
    message = f"The same content was deposited before, as {earlier}. There is no need to send it again."
    noted = draft.adding(warnings=[Problem("duplicate", message)])
    return _as_errors(noted, _warnings(noted, "duplicate")) if policy.duplicates == "reject" else noted
