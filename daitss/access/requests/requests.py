"""Requests on archived packages: DIPs, refreshes, corrections and withdrawals."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from daitss.access.actor import Actor, Forbidden, NotFound, Right
from daitss.access.collections import lookup
from daitss.access.holdings.embargoes import closed_to
from daitss.access.holdings.file_records import records_at
from daitss.access.holdings.holdings import narrowed
from daitss.access.holdings.package_lookup import archived_holding
from daitss.catalog.connection import Session
from daitss.catalog.holdings import files, search
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.holdings.search import Selection
from daitss.catalog.jobs import job_queue
from daitss.catalog.requests import withdrawals
from daitss.catalog.requests.withdrawals import RequestState, WithdrawalRequest
from daitss.jobs.journal import Journal
from daitss.model import FileRecord, LegalHold, Refused, State, UsageError, printable
from daitss.model.describing import Setting, setting
from daitss.model.erasing import why_not_erasable
from daitss.model.fields import DESCRIPTION_LABELS
from daitss.workflows.dissemination import orders
from daitss.workflows.journals import CorrectionJournal, Delivery, DisseminationJournal, WithdrawalJournal
from daitss.workflows.rights import holds
from daitss.workflows.steps import Step, submit

from . import withdrawal_notices
from .corrections import file_to_describe

# A change of rights is not among them, since a legal hold stands from the moment that it is asked for.
_CANCELLABLE = (Step.REINGEST, Step.DESCRIBE, Step.UPDATE)


def request_dip(
    actor: Actor, ieid: str, delivery: Delivery = Delivery.OUTGOING, normalized: bool = False
) -> int:
    """Returns the job's id."""
    by = actor.person.email
    notify = (by,) if "@" in by else ()  # On the command line, it may be only a login name.
    journal = DisseminationJournal(by=by, notify=notify, deliver=delivery, normalized=normalized)
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.DISSEMINATE)
        closed_to(actor, session, holding).require_open()
        actor.log(session, "disseminate", holding.account, holding.ieid)
        return submit(session, Step.REINGEST, journal, ieid=holding.ieid, account=holding.account)


def refreshable(actor: Actor, selection: Selection) -> list[Holding]:
    actor.require_operator()
    with actor.archive.transaction() as session:
        ieids = [archived_holding(actor, session, each, Right.DISSEMINATE).ieid for each in selection.ieids]
        archived = replace(narrowed(actor, session, selection), ieids=ieids, states=[State.ARCHIVED])
        return list(search.holdings(session, archived))


def request_refresh(actor: Actor, holdings: Collection[Holding]) -> list[int]:
    """Re-ingest these packages in the background. One that already waits for it is not queued again.

    A refresh that has begun may have judged its files by yesterday's plans, so it does not count.
    """
    actor.require_operator()
    with actor.archive.transaction() as session:
        unfinished = job_queue.unfinished(session, steps=[Step.REINGEST])
        queued = {
            job.ieid: job.id
            for job in unfinished
            if job.background and not job.started and job.state != job_queue.JobState.HELD
        }
        actor.log(session, "refresh", note=f"{len(holdings)} packages")
        return [
            queued.get(each.ieid)
            or submit(
                session,
                Step.REINGEST,
                DisseminationJournal(),
                ieid=each.ieid,
                account=each.account,
                background=True,
            )
            for each in holdings
        ]


def correct_description(
    actor: Actor,
    ieid: str,
    parts: Mapping[str, str],
    settings: Iterable[Setting] = (),
    path: str | None = None,
    collection: str | None = None,
) -> int:
    """Correct the description of the package, or of the file at `path`. Returns the job's id.

    `parts` are its text fields, and `settings` any fields of Dublin Core. `collection` is the id of the one
    that is to hold the package, or empty for none.
    """
    checked = tuple(setting(*each) for each in settings)
    if collection is not None and path is not None:
        raise UsageError("A collection holds whole packages. Place the package without naming a file.")
    if not (parts or checked or collection is not None) or set(parts) - set(DESCRIPTION_LABELS):
        raise UsageError(
            f"Give one or more of these to correct: {', '.join(DESCRIPTION_LABELS)}. "
            "Or set a field of Dublin Core, such as creator."
        )
    description = {key: printable(value.strip()) for key, value in parts.items()}
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.DEPOSIT)
        file = "" if path is None else file_to_describe(session, holding.ieid, path)
        # By id, since the log outlasts a withdrawal and the files' names must not.
        note = ", ".join({**description, **dict(checked)}) + (file and f" of file {file}")
        if collection is not None:
            collection = (
                collection.strip() and lookup.collection(actor, session, collection, holding.account)[1].id
            )
            note = ", ".join(filter(None, (note, "collection")))
        actor.log(session, "correct description", holding.account, holding.ieid, note)
        journal = CorrectionJournal(
            by=actor.person.email, description=description, settings=checked, file=file, collection=collection
        )
        return submit(session, Step.DESCRIBE, journal, ieid=holding.ieid, account=holding.account)


def request_withdrawal(
    actor: Actor, ieid: str, note: str, paths: Sequence[str] = (), earlier_only: bool = False
) -> WithdrawalRequest:
    """Of the package or, given `paths`, of all that has stood at those in any version.

    `earlier_only` spares the files of the newest version, as when a redacted copy has replaced the original.
    """
    if not note.strip():
        raise UsageError("A withdrawal needs a note that says why. It is kept in the tombstone.")
    if earlier_only and not paths:
        raise UsageError("Name the files whose earlier contents are to be erased.")
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.WITHDRAW)
        doomed = _to_erase(session, holding.ieid, paths, earlier_only) if paths else ()
        request = withdrawals.add(
            session, holding.ieid, holding.account, note.strip(), actor.person.email, doomed
        )
        if request is None:
            earlier = _request(actor, session, holding.ieid)
            raise Refused(
                f"{holding.ieid} already has the withdrawal request {earlier.id}. Approve or cancel that."
            )
        actor.log(
            session, "request withdrawal", holding.account, holding.ieid, f"{request.id}: {request.note}"
        )
        withdrawal_notices.tell_approvers(actor, session, holding, request)
    return request


def _to_erase(session: Session, ieid: str, paths: Sequence[str], earlier_only: bool) -> list[FileRecord]:
    known = files.of_package(session, ieid)
    doomed = [file for file in records_at(ieid, known, paths) if file.superseded or not earlier_only]
    if not doomed:
        raise Refused(f"No earlier version of {ieid} has other contents there, so there is nothing to erase.")
    if reason := why_not_erasable(known, {file.id for file in doomed}):
        raise Refused(reason)
    return doomed


def holds_against(actor: Actor, ieid: str) -> list[LegalHold]:
    """The legal holds that keep a withdrawal of this package from being approved."""
    with actor.archive.transaction() as session:
        return holds.standing(session, actor.holding(session, ieid).ieid)


def _request(actor: Actor, session: Session, name: str) -> WithdrawalRequest:
    request = withdrawals.find(session, name.strip().upper())
    if request is None:
        with suppress(NotFound):
            request = withdrawals.find(session, actor.holding(session, name).ieid)
    if request is None or not actor.may(None, request.account):
        raise NotFound(f"There is no withdrawal request {name}. Check it against the list of requests.")
    actor.require(Right.WITHDRAW, request.account)
    return request


def find_withdrawal(actor: Actor, name: str) -> tuple[WithdrawalRequest, Holding]:
    """A request that the person may decide on, and its package."""
    with actor.archive.transaction() as session:
        request = _request(actor, session, name)
        return request, actor.holding(session, request.ieid)


def approve_withdrawal(actor: Actor, name: str) -> int:
    """Approve a request, named by its id or its package's IEID. Returns the job's id.

    With a grace period the job does not start before `grace_ends`, so do not wait for it.
    """
    with actor.archive.transaction() as session:
        request = _request(actor, session, name)
        if request.requested_by == actor.person.email:
            raise Forbidden(
                f"{actor.person.email} asked for this withdrawal, so a second person must approve it."
            )
        if request.state == RequestState.APPROVED and request.job:
            job_queue.try_again_now(session, request.job)
            return request.job
        if request.state != RequestState.REQUESTED:
            raise Refused(f"The request {request.id} is {request.state}, so there is nothing to approve.")
        holds.require_none(session, request.ieid)
        journal = WithdrawalJournal(
            files=tuple(request.files),
            request=request.id,
            requested_by=request.requested_by,
            approved_by=actor.person.email,
            note=request.note,
            notify=(request.requested_by, actor.person.email),
        )
        # Until the job starts it neither has the package to itself nor is beyond cancelling.
        grace = timedelta(hours=actor.archive.settings.withdrawal.grace_hours)
        step = Step.ERASE if request.files else Step.WITHDRAW
        job = submit(session, step, journal, ieid=request.ieid, account=request.account, delay=grace)
        withdrawals.approve(session, request.id, actor.person.email, job)
        actor.log(session, "approve withdrawal", request.account, request.ieid, request.id)
        if due := job_queue.delayed_until(session, job):
            approved = replace(request, approved_by=actor.person.email, job=job)
            withdrawal_notices.tell_of_grace(
                actor, session, actor.holding(session, request.ieid), approved, due
            )
    return job


def grace_ends(actor: Actor, job: int) -> datetime | None:
    """When the job that `approve_withdrawal` gave will delete, if it is in its grace period."""
    with actor.archive.transaction() as session:
        return job_queue.delayed_until(session, job)


def cancel(actor: Actor, name: str) -> None:
    """Cancel a request that has not started: a withdrawal by its id, any other by its number."""
    if re.fullmatch(r"[0-9]{1,18}", name.strip()):
        _cancel_queued(actor, int(name))
    else:
        _cancel_withdrawal(actor, name)


def _cancel_withdrawal(actor: Actor, name: str) -> None:
    with actor.archive.transaction() as session:
        request = _request(actor, session, name)
        if request.state == RequestState.CANCELLED or (
            request.job and not job_queue.cancel(session, request.job)
        ):
            stage = "has started" if request.state == RequestState.APPROVED else f"is {request.state}"
            raise Refused(f"The request {request.id} {stage}, and can no longer be cancelled.")
        withdrawals.close(session, request.id, RequestState.CANCELLED)
        actor.log(session, "cancel withdrawal", request.account, request.ieid, request.id)
        if request.state == RequestState.APPROVED:
            withdrawal_notices.tell_of_cancellation(
                actor, session, actor.holding(session, request.ieid), request
            )


def list_withdrawals(actor: Actor, closed: bool = False) -> list[WithdrawalRequest]:
    states = list(RequestState) if closed else [RequestState.REQUESTED, RequestState.APPROVED]
    with actor.archive.transaction() as session:
        return withdrawals.listed(session, actor.accounts(), states)


def withdrawals_with_packages(actor: Actor) -> list[tuple[WithdrawalRequest, Holding]]:
    """The open requests, each with what it would delete."""
    listed = list_withdrawals(actor)
    with actor.archive.transaction() as session:
        return [(request, actor.holding(session, request.ieid)) for request in listed]


def list_queued(actor: Actor) -> list[job_queue.Job]:
    """The DIPs, refreshes and corrections that are not yet done."""
    with actor.archive.transaction() as session:
        queued = job_queue.unfinished(session, steps=[Step.REINGEST, Step.DELIVER, Step.DESCRIBE])
    return [job for job in queued if actor.may(None, job.account)]


def _cancel_queued(actor: Actor, number: int) -> None:
    with actor.archive.transaction() as session:
        found = [
            job
            for job in job_queue.by_id(session, [number])
            if job.step in _CANCELLABLE and not Journal.of(job).workspace
        ]
        if not found or not actor.may(None, found[0].account):
            raise NotFound(f"There is no request {number} waiting. Check it against the list of requests.")
        job = found[0]
        if job.background:
            actor.require_operator()
        actor.require(Right.DISSEMINATE if job.step == Step.REINGEST else Right.DEPOSIT, job.account)
        if not job_queue.cancel(session, number):
            raise Refused(f"The request {number} has started, and can no longer be cancelled.")
        actor.log(session, "cancel request", job.account, job.ieid or "", str(number))
        orders.answer_if_last(actor.archive, session, job)
