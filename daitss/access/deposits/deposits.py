"""Depositing a package other than by its drop folder."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from daitss.access.actor import Actor, Right
from daitss.access.collections.lookup import all_called
from daitss.catalog.deposits import batches, updates
from daitss.catalog.deposits.batches import Batch
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import job_queue
from daitss.jobs.waiting import wait_for
from daitss.model import Problem, Refused, State
from daitss.model.arrival import Arrival
from daitss.workflows.collections import changes
from daitss.workflows.ingest.refusals import problem_of
from daitss.workflows.journals import UpdateJournal
from daitss.workflows.preprocessing import intake

from .updates import UNCHANGED, as_update


@dataclass(frozen=True)
class Result:
    ieid: str | None
    outcome: State
    errors: Sequence[Problem] = ()
    warnings: Sequence[Problem] = ()
    receipt: str | None = None
    """The IEID that the deposit was given. For an update that is stored, `ieid` is the updated package's."""
    version: int = 0


def deposit(
    actor: Actor,
    name: str,
    fill: Callable[[Path], None],
    account: str = "",
    project: str = "",
    arrival: Arrival | None = None,
) -> str:
    """Take in what `fill` writes as `name` into the folder it is given, and return its IEID.

    Only an operator may leave the account to the package's own agreement.
    """
    if arrival and arrival.update:
        holding, arrival = as_update(actor, arrival, account)
        account, project = holding.account, holding.project
    if not actor.person.operator:
        with actor.archive.transaction() as session:
            account = actor.account(session, account, Right.DEPOSIT).code
    arrival = with_known_collection(actor, account, arrival or Arrival())
    receipt = intake.Receipt(name, account, project, actor.person.email, arrival=arrival.to_json())
    ieid = intake.receive(actor.archive, receipt, fill)
    with actor.archive.transaction() as session:
        taken = packages.find(session, ieid)  # An update may have been stored already.
        actor.log(session, "deposit", taken.account if taken else account, ieid, name)
    return ieid


def with_known_collection(actor: Actor, account: str, arrival: Arrival) -> Arrival:
    """Refuses an unknown one. With no account named, it is looked for again in the package's own."""
    if not arrival.collection.strip():
        return replace(arrival, collection="")
    with actor.archive.transaction() as session:
        (_, unit), *_ = all_called(actor, session, arrival.collection, account)
    return replace(arrival, collection=unit.id)


def hierarchies_under_way(actor: Actor) -> list[int]:
    """The jobs that store the person's accounts' collections. A package that names ancestors starts one."""
    with actor.archive.transaction() as session:
        return [job.id for job in changes.under_way(session) if actor.may(None, job.account)]


def batch_of(actor: Actor, ieid: str) -> Batch | None:
    """The batch that a deposit came in, with those of its members that are of the actor's accounts."""
    with actor.archive.transaction() as session:
        holding, typed = actor.holding(session, ieid), ieid.strip().upper()
        # An update's receipt leads to the package that it updated, which may have come in another batch.
        receipt = typed if packages.find(session, typed) == holding else holding.ieid
        batch, own = batches.of_package(session, receipt), actor.accounts()
    return batch and replace(
        batch, members=[each for each in batch.members if own is None or each.account in own]
    )


def results(actor: Actor, ieids: Collection[str], check: Callable[[], None]) -> Iterator[Result]:
    """What becomes of each deposit, as it is decided."""
    with actor.archive.transaction() as session:
        for ieid in ieids:
            actor.holding(session, ieid)
        ids = {*job_queue.first_of(session, ieids), *updates.jobs_of(session, ieids)}
    for job in wait_for(actor.archive, ids, check):
        journal = UpdateJournal.of(job)
        with actor.archive.transaction() as session:
            holding = actor.holding(session, journal.workspace or job.ieid or "")
            errors, warnings = packages.problems(session, holding.ieid)
        outcome = holding.state
        if outcome in (State.PENDING, State.HELD):
            outcome, errors = State.HELD, [*errors, Problem(job.cause, job.message)]
        if outcome is State.ARCHIVED and holding.ieid != journal.workspace:
            warnings = [UNCHANGED] if journal.unchanged else journal.own_warnings
        yield Result(holding.ieid, outcome, errors, warnings, journal.workspace or job.ieid, holding.version)


def refused_update(refusal: Refused) -> Result:
    """The outcome of an update that was turned down before anything was taken in."""
    return Result(None, State.REJECTED, [problem_of(refusal)])


def result_of_removal(actor: Actor, number: int, check: Callable[[], None]) -> Result:
    """What becomes of an update that only removes files, by its job's id."""
    [job] = wait_for(actor.archive, [number], check)
    with actor.archive.transaction() as session:
        holding = actor.holding(session, job.ieid or "")
    if job.state == job_queue.JobState.DONE:
        return Result(holding.ieid, State.ARCHIVED, version=holding.version)
    if job.finished:
        return refused_update(Refused(job.message))
    return Result(holding.ieid, State.HELD, [Problem(job.cause, job.message)])
