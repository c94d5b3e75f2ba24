"""Makes a deposit of each member of a batch. The batch's own IEID and job become its first member's.

The members' workspaces are laid out in the batch's, beside a plan of every move. Nothing that was sent is
moved until that plan is on the disk, and from then on `finish` can be cut short at any line and run again.
"""

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from daitss import disk
from daitss.catalog.deposits import batches
from daitss.jobs.job_context import JobContext
from daitss.jobs.workspace import Workspace
from daitss.model import Event, EventType, Outcome, printable
from daitss.model.arrival import Arrival, Batch, BatchMember
from daitss.sip import sidecars
from daitss.workflows.journals import DepositJournal

from . import intake
from .intake import Receipt

_SPLIT, _PLAN = "split", "plan.json"
# Folders in a member's paperwork.
_EARLIER, _BESIDE = "of an earlier batch", "beside the batch"


def split(job: JobContext[DepositJournal], receipt: Receipt, batch: Batch) -> None:
    workspace, draft = job.workspace, job.workspace.results / f"split-{os.urandom(4).hex()}"
    # What was unpacked is a saved result no longer: it is about to be the only copy.
    is_unpacked = not batch.whole.root.is_relative_to(workspace.sent)
    source = Path(_SPLIT, "unpacked") if is_unpacked else batch.whole.root.relative_to(workspace.folder)
    ieids = [job.ieid, *(intake.new_ieid() for _ in batch.members[1:])]
    moves = []
    for position, (ieid, member) in enumerate(zip(ieids, batch.members, strict=True)):
        own = _receipt_of(member, position, batch, receipt, job.ieid)
        _lay_out(Workspace(draft / ieid), own, member, batch)
        named = {member.path: own.name} | {path: _place_of(path, own.name) for path in member.sidecars}
        moves += [(str(source / path), f"{_SPLIT}/{ieid}/sent/{name}") for path, name in named.items()]
    if is_unpacked:
        batch.whole.root.rename(draft / source.name)
    plan = {"name": receipt.name, "account": receipt.account, "members": ieids, "moves": moves}
    (draft / _PLAN).write_text(json.dumps(plan))
    disk.sync(draft, whole_filesystem=True)
    job.check_lease()
    draft.rename(workspace.folder / _SPLIT)
    disk.sync(workspace.folder)
    finish(job)


def _place_of(sidecar: str, package: str) -> str:
    """A reject that is sent again in a batch has the paperwork of its earlier batch beside it."""
    name = os.path.basename(sidecar)
    return f"{name}/{_EARLIER}" if name == sidecars.paperwork_of(Path(package)).name else name


def _receipt_of(member: BatchMember, position: int, batch: Batch, receipt: Receipt, id: str) -> Receipt:
    name = os.path.basename(member.path) or batch.whole.name
    detail = printable(f"Took {member.path or 'the remaining files'} out of the batch {receipt.name}.")
    note = f"It is package {position + 1} of {len(batch.members)} in the batch {id}."
    taken = Event(EventType.UNPACKING, Outcome.SUCCESS, detail, note)
    arrival = arrival_of(member, batch, Arrival.from_json(receipt.arrival))
    arrival = replace(arrival, events=(*arrival.events, taken))
    place = {"batch": id, "position": position, "path": member.path}
    return replace(receipt, name=name, parked="", arrival=arrival.to_json(), place_in_batch=place)


def arrival_of(member: BatchMember, batch: Batch, of_batch: Arrival) -> Arrival:
    """What was asked for the batch holds for each member."""
    own, whole = member.arrival, batch.whole
    return replace(
        own,
        plain=of_batch.plain,
        settings=of_batch.settings,
        collection=of_batch.collection,
        rights=of_batch.rights,
        in_batch=True,
        events=(*whole.events, *own.events),
        warnings=(*whole.warnings, *own.warnings),
    )


def _lay_out(workspace: Workspace, receipt: Receipt, member: BatchMember, batch: Batch) -> None:
    workspace.sent.mkdir(parents=True)
    intake.write_receipt(workspace.folder, receipt)
    folder = sidecars.paperwork_of(workspace.sent / receipt.name)
    if any(os.path.basename(path) == folder.name for path in member.sidecars):
        folder.mkdir()
    paperwork = {path: batch.whole.root / path for path in member.paperwork}
    paperwork |= {f"{_BESIDE}/{file.path.partition('/')[2]}": file.location for file in batch.whole.files}
    for name, original in paperwork.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        # Not a hard link: its change time would move whenever another member was cleared away.
        disk.copy(original, folder / name)


def finish(job: JobContext[DepositJournal]) -> None:
    """Carry out the plan, if there is one. Call it before anything else touches what was sent."""
    folder = job.workspace.folder / _SPLIT
    if not folder.exists():
        return
    job.check_lease()
    if (folder / _PLAN).exists():
        plan = json.loads((folder / _PLAN).read_text())
        _move_files(job.workspace.folder, plan["moves"])
        _release_members(job, folder, plan)
        job.check_lease()
        _become_first_member(job, Workspace(folder / job.ieid))
        (folder / _PLAN).unlink()
    disk.remove(folder)


def _move_files(workspace: Path, moves: list[list[str]]) -> None:
    """What remains of a batch is the folder that the others were in, and so is moved last."""
    for source, target in ((workspace / old, workspace / new) for old, new in moves):
        # With no folder to go to, its member has been released, so the move was made long ago.
        if target.parent.exists() and not os.path.lexists(target):
            if not os.access(source.parent, os.W_OK):  # As a folder that was copied from a CD is.
                source.parent.chmod(0o700)
            if not disk.rename(source, target):
                disk.move(source, target)
    disk.sync(workspace, whole_filesystem=True)


def _release_members(job: JobContext[DepositJournal], folder: Path, plan: dict[str, Any]) -> None:
    archive, others = job.archive, plan["members"][1:]
    with archive.transaction() as session:
        batches.add(session, job.ieid, plan["name"], plan["account"], len(plan["members"]))
    for ieid in others:
        if (folder / ieid).exists():
            (folder / ieid).rename(archive.home.work / ieid)
    disk.sync(archive.home.work)
    with archive.transaction() as session:
        for ieid, receipt in _receipts(archive.home.work, others):
            intake.register(session, ieid, receipt)


def _receipts(work: Path, ieids: list[str]) -> Iterator[tuple[str, Receipt]]:
    """One that has none was registered before a crash, and has been finished since."""
    for ieid in ieids:
        try:
            yield ieid, intake.receipt_in(work / ieid)
        except FileNotFoundError:
            continue


def _become_first_member(job: JobContext[DepositJournal], first: Workspace) -> None:
    """The batch as it was sent goes only now, when each of its files is in a member's workspace."""
    workspace = job.workspace
    if first.sent.exists():
        if workspace.sent.exists():
            workspace.sent.rename(first.folder / "spent")
        first.sent.rename(workspace.sent)
    receipt = intake.receipt_in(first.folder)
    intake.write_receipt(workspace.folder, receipt)
    disk.sync(workspace.folder, whole_filesystem=True)
    with job.archive.transaction() as session:
        intake.register(session, job.ieid, receipt)
