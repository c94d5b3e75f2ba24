"""Preprocessing: unpack a submission, read its descriptor, and find whose it is."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from daitss import disk
from daitss.catalog import accounts
from daitss.catalog.accounts import Account
from daitss.catalog.deposits import articles, updates
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import job_queue
from daitss.config.deposits import Profile
from daitss.jobs.compact_list import CompactList
from daitss.jobs.job_context import JobContext
from daitss.model import Agreement, Problem, Unavailable
from daitss.model.arrival import Arrival, Batch
from daitss.model.plain_data import plain_data
from daitss.model.submission import Submission, SubmittedFile
from daitss.sip import sidecars
from daitss.sip.agreement import resolve_agreement
from daitss.sip.upload_state import fingerprint
from daitss.workflows.collections import placing
from daitss.workflows.journals import DepositJournal
from daitss.workflows.steps import Queue, Step

from . import inheriting, intake, signatures, splitting
from .confined_reading import read_confined
from .intake import Receipt
from .journal_collections import under_known_journal


@plain_data
@dataclass(frozen=True)
class Deposit:
    """What preprocessing hands to ingest."""

    submission: Submission
    """Without its files, which would take more memory than all the rest of an ingest."""
    files: CompactList[tuple[str, SubmittedFile]]
    """Each with its id."""
    elsewhere: Mapping[str, Path]
    """By id, each file that is not at its own path below the submission's root."""
    agreement: Agreement
    """Blank in part if it could not be decided; the submission's errors then say why."""
    by: str
    fingerprint: Hashable
    """Of what was sent."""
    unpacked: Path
    """Holds what was taken out of containers, or made for the package."""
    unpacked_fingerprint: Hashable


def preprocess(job: JobContext[DepositJournal]) -> None:
    """Read what was sent into a `Deposit`, and pass the job to the ingest queue."""
    deposit = deposit_of(job)
    submission = deposit.submission
    with job.archive.transaction() as session:
        packages.describe(session, job.ieid, submission.name, deposit.agreement, submission.description)
        if submission.follows:
            updates.enter(session, job.ieid, job.record.id)
        # A faulty package goes on too, so that its sender hears of bad checksums and viruses at once.
        job_queue.release(
            session, job.record, step=Step.INGEST, queue=Queue.INGEST, account=deposit.agreement.account
        )


def deposit_of(job: JobContext[DepositJournal]) -> Deposit:
    """Read once and saved. Ingest reads it again only if the saved results were dropped."""
    return job.workspace.once("deposit", lambda: _read(job))


def _read(job: JobContext[DepositJournal]) -> Deposit:
    splitting.finish(job)
    receipt = intake.receipt_in(job.workspace.folder)
    path = intake.collect(job.workspace, receipt)
    if receipt.parked:  # It was moved here as its uploader left it, perhaps still only in memory.
        disk.sync_trees([job.workspace.sent])
    as_read = fingerprint(job.workspace.sent)
    account = _account(job, receipt.account)
    found, unpacked = _contents(job, path, receipt, account)
    # The account's profile shapes the reading, so a package that names its own account may be read twice.
    if isinstance(found, Submission) and not receipt.account and (named := _named_account(found)):
        account = _account(job, named)
        if account and account.policy.profile != Profile():
            found, unpacked = _contents(job, path, receipt, account)
    submission = found.whole if isinstance(found, Batch) else found
    # A batch need not be signed, since its members may be.
    if account and (isinstance(found, Submission) or sidecars.signatures_of(path)):
        submission = signatures.check(job.archive, submission, path, account)
    if isinstance(found, Batch) and not submission.errors:
        _require_at_rest(job, as_read)
        splitting.split(job, receipt, replace(found, whole=submission))
        return _read(job)
    submission = inheriting.in_own_places(inheriting.for_account(submission, account))
    agreement, errors = _agreement(submission, receipt, account)
    if account:
        with job.archive.transaction() as session:
            chosen = Arrival.from_json(receipt.arrival).collection
            submission = under_known_journal(session, account.code, submission)
            submission = placing.placed(session, account.code, chosen, submission)
    files, root = {str(number): file for number, file in enumerate(submission.files)}, submission.root
    elsewhere = {id: one.location for id, one in files.items() if str(one.location) != f"{root}/{one.path}"}
    summary = replace(submission, files=(), errors=(*submission.errors, *errors))
    listed = CompactList.of(files.items())
    return Deposit(
        summary, listed, elsewhere, agreement, receipt.by, as_read, unpacked, fingerprint(unpacked)
    )


def _require_at_rest(job: JobContext[DepositJournal], as_read: Hashable) -> None:
    """A member that arrived while the batch was being read would be in no plan, and would be lost."""
    if fingerprint(job.workspace.sent) != as_read:
        raise Unavailable("The batch is still being written. Let its upload finish.")


def _account(job: JobContext[DepositJournal], code: str) -> Account | None:
    with job.archive.transaction() as session:
        return accounts.find(session, code)


def _named_account(submission: Submission) -> str:
    return next((stated.account for stated in submission.agreements if stated.account), "")


def _contents(
    job: JobContext[DepositJournal], path: Path, receipt: Receipt, account: Account | None
) -> tuple[Submission | Batch, Path]:
    job.drop_results("unpacked-*")
    profile, arrival = account.policy.profile if account else Profile(), Arrival.from_json(receipt.arrival)
    scratch = job.workspace.scratch("unpacked")
    known = None
    if account and profile.journal_articles and not receipt.place_in_batch:
        with job.archive.transaction() as session:
            known = articles.latest(session, account.code)
    return read_confined(job, path, scratch, profile, arrival, known), scratch


def _agreement(
    submission: Submission, receipt: Receipt, account: Account | None
) -> tuple[Agreement, list[Problem]]:
    if account is None:
        code = receipt.account or _named_account(submission)
        message = (
            f"The archive has no account {code!r}. Correct the code, or make it with `daitss account add`."
            if code
            else "No account is named. Give --account, or put an AGREEMENT_INFO in the descriptor."
        )
        return Agreement("", ""), [Problem("account-unknown", message)]
    # An account that lists no projects takes any, and otherwise has one named after itself.
    stated = [each.project for each in submission.agreements if each.project]
    projects = account.projects or [receipt.project or next(iter(stated), account.code)]
    agreement, errors = resolve_agreement(
        submission.agreements, account.code, receipt.project or None, projects
    )
    # An unreadable descriptor may well name its project, so that is not held against it too.
    return agreement or Agreement(
        account.code, ""
    ), errors if submission.files or not submission.errors else []
