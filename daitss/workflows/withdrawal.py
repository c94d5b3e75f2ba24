"""Withdrawal: remove a package's content from every store, DIP and working copy, and leave a tombstone."""

from dataclasses import replace

from ..catalog import evidence, packages, rules, withdrawals
from ..catalog.withdrawals import RequestState
from ..model import Agent, Event, EventType, Outcome, Package, Unavailable, Withdrawal
from ..model.provenance import DAITSS, now
from ..reports.packages import withdrawal_report
from ..storage.values import Version
from . import disk, storing
from .draft import Draft
from .reporting import publish
from .steps import Step
from .survey import state_of
from .task import Task


def withdraw(task: Task) -> None:
    archive = task.archive
    with archive.transaction() as session:
        # From the catalog, since a try that was cut short may have removed every descriptor already.
        package = packages.whole(session, task.ieid)
        names = [copy.store for copy in packages.copies_of(session, task.ieid)]
    _remove_working_copies(task, package)
    if unknown := [name for name in names if name not in archive.stores.names]:
        raise Unavailable(
            f"The store {unknown[0]} holds a copy, and is not in daitss.toml. Put it back there."
        )
    draft, descriptor = storing.seal(task, Draft(_tombstone(task, package), task.workspace.folder))
    tombstone = draft.package
    version = Version(package.uri, tombstone.version, tombstone.modified, "Withdrawal", [descriptor])
    copies = archive.stores.replace(version, names, task.guard)
    for name in archive.stores.names:
        # A store that the catalog does not know to hold it may yet, as after a copy that was cut short.
        if name not in names and (name in archive.stores.active or state_of(archive, name).online):
            task.guard()
            archive.stores.remove(package.uri, name)
    report = withdrawal_report(tombstone, archive.settings.archive.name)
    with task.advancing(Step.CLOSE) as session:
        packages.record(
            session, tombstone, copies[0].inventory_sha256, {copy.store: now() for copy in copies}
        )
        evidence.forget(session, task.ieid)
        rules.forget_notes(session, task.ieid)
        withdrawals.close(session, task.journal["request"], RequestState.DONE)
        publish(task, session, report, package.agreement.account, f"{task.ieid}.withdrawal")
    task.log.info("withdrawn")


def _tombstone(task: Task, package: Package) -> Package:
    """Identity, description and the package's own provenance: nothing of its files."""
    asked = task.journal
    gone = Withdrawal(now(), asked["requested_by"], asked["approved_by"], asked["note"])
    people = (Agent(gone.requested_by, kind="person"), Agent(gone.approved_by, kind="person"))
    decided = f"Requested by {gone.requested_by} and approved by {gone.approved_by}."
    events = (
        *(event for event in package.events if not event.files and not event.outputs),
        Event(
            EventType.DEACCESSION, Outcome.SUCCESS, decided, gone.note, agents=people, time=task.job.created
        ),
        Event(
            EventType.DELETION, Outcome.SUCCESS, "Removed every version from every store.", agents=(DAITSS,)
        ),
    )
    return replace(
        package,
        version=package.version + 1,
        modified=gone.time,
        files=(),
        events=events,
        warnings=(),
        withdrawal=gone,
    )


def _remove_working_copies(task: Task, package: Package) -> None:
    home = task.archive.home
    outgoing = home.outgoing / package.agreement.account
    for path in (*home.work.glob(f"{task.ieid}*"), *outgoing.glob(f"*{task.ieid}-*.tar*")):
        if path != task.workspace.folder:
            disk.remove(path)
