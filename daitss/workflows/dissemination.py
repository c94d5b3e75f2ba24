"""Dissemination and refresh: fetch the AIP, ingest it again, store what changed, and deliver a DIP."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from ..aip.dip import assemble_dip, write_tar
from ..catalog import events, links, marks
from ..catalog.connection import Session
from ..model import Agent, Description, Event, EventType, Outcome, Package
from ..model.package import DESCRIPTOR
from ..model.provenance import DAITSS, now
from ..reports.packages import dissemination_report, notice
from . import disk, signatures, storing
from .draft import Draft
from .examination import summarised
from .ingest import reingest
from .preservation import preserve_all
from .reporting import enqueue, publish
from .steps import Step
from .task import Task


def refresh(task: Task) -> None:
    """Re-ingest a stored package, and deliver it if the journal says where."""
    then = Step.DELIVER if task.journal.get("deliver") else Step.CLOSE
    draft = storing.sealed(task)
    if draft is None:
        holding = storing.archived(task)
        stored = task.workspace.once("fetched", lambda: storing.fetch(task, holding))
        revised, changed = reingest(task, stored)
        _warn_of_virus(task, revised.package)
        draft = storing.next_version(revised) if changed else None
    if draft:
        draft = storing.store(task, draft, "Re-ingest", then)
    else:
        draft = _unchanged(task, stored, revised, then)
    if then is Step.DELIVER:
        deliver(task, draft)


def _unchanged(task: Task, stored: Draft, revised: Draft, then: Step) -> Draft:
    """No version is made, but the checks are recorded, and so is the agreement of any newer tool."""
    found = revised.package.events[len(stored.package.events) :]
    known = {agent for event in stored.package.events for agent in event.agents}
    checks = [
        event
        for event in summarised(found)
        if event.type in (EventType.FIXITY_CHECK, EventType.VIRUS_CHECK) or not known.issuperset(event.agents)
    ]
    with task.advancing(then) as session:
        events.add(session, task.ieid, checks)
    return stored.adding(checks)


def _warn_of_virus(task: Task, package: Package) -> None:
    if found := [f"{each.file}: {each.message}" for each in package.warnings if each.code == "virus-found"]:
        alarm = notice(
            f"Virus in archived package {task.ieid}", ["It stays archived, with a warning.", *found]
        )
        with task.archive.transaction() as session:
            enqueue(task.archive, session, f"{task.workspace.folder.name}.virus", alarm, [])


def deliver(task: Task, draft: Draft | None = None) -> None:
    archive, by = task.archive, Agent(task.journal["by"], kind="person")
    if draft is None:
        # Earlier tries left copies, which on a full disk would keep it full.
        task.forget()
        task.workspace.begin()
        draft = storing.fetch(task, storing.archived(task))
    earlier = sum(
        event.type == EventType.DISSEMINATION and not event.stated_in for event in draft.package.events
    )
    name = f"{task.ieid}-{earlier}"
    event = Event(
        EventType.DISSEMINATION, Outcome.SUCCESS, f"Delivered as the DIP {name}.", agents=(DAITSS, by)
    )
    if task.journal.get("normalized"):
        task.forget("batch-*")
        draft = preserve_all(task, draft, keep=True)
    happened = [*signatures.signing_events(archive, name), event]
    package, folder = draft.adding(happened).package, task.workspace.scratch("dip") / task.ieid
    assemble_dip(package, draft.locate, folder)
    signatures.sign(archive, folder / DESCRIPTOR, folder / signatures.DIP_SIGNATURE)
    task.guard()
    if task.journal["deliver"] == "folder":
        disk.remove(task.workspace.handover)
        folder.rename(task.workspace.handover)
        delivered, lines = {}, [("Delivered", "as a folder, to the command that asked for it")]
    else:
        delivered = _to_outgoing(
            task, folder, archive.home.outgoing / package.agreement.account / f"{name}.tar"
        )
        lines = [("Place", delivered["dip"]), ("SHA-256", delivered["sha256"])]
    with task.advancing(Step.CLOSE, **delivered) as session:
        lines += _link(task, session, delivered["dip"]) if delivered else []
        report = dissemination_report(package, archive.settings.archive.name, [event], lines)
        events.add(session, task.ieid, happened)
        publish(task, session, report, package.agreement.account, f"{name}.dissemination")


def _link(task: Task, session: Session, dip: str) -> list[tuple[str, str]]:
    """None until a web server has run, and so said where it is."""
    address = marks.get(session, "web address")
    if not address:
        return []
    expires = now() + timedelta(days=task.archive.settings.mail.link_days)
    link = f"{address}/download/{links.add(session, task.ieid, dip, expires)}"
    return [("Download", link), ("Link expires", f"{expires:%Y-%m-%d %H:%M} UTC")]


def _to_outgoing(task: Task, folder: Path, tar: Path) -> dict[str, str]:
    for unfinished in tar.parent.glob(f".{tar.name}.*"):
        unfinished.unlink(missing_ok=True)
    with disk.replacing(tar) as draft:
        digest = write_tar(folder, draft)
        signatures.sign(task.archive, draft, tar.with_name(f"{tar.name}.asc"))
        task.guard()
    with disk.replacing(tar.with_name(f"{tar.name}.sha256")) as draft:
        draft.write_text(f"{digest}  {tar.name}\n")
        disk.sync(draft)
    disk.sync(tar.parent)
    return {"dip": str(tar.relative_to(task.archive.home.root)), "sha256": digest}


def redescribe(task: Task) -> None:
    """Correct a package's descriptive metadata, in a new version."""
    draft = storing.sealed(task)
    if draft is None:
        stored = storing.fetch(task, storing.archived(task), content=False)
        old, asked = stored.package.description, task.journal["description"]
        new: Description = replace(old, **asked)
        changes = [
            f"{key}: {getattr(old, key)!r} became {value!r}"
            for key, value in asked.items()
            if getattr(old, key) != value
        ]
        if not changes:
            task.advance(Step.CLOSE)
            return
        agents = (DAITSS, Agent(task.journal["by"], kind="person"))
        event = Event(
            EventType.METADATA_MODIFICATION,
            Outcome.SUCCESS,
            "Corrected the description.",
            "; ".join(changes),
            agents=agents,
        )
        draft = storing.next_version(stored.changed(description=new).adding([event]))
    storing.store(task, draft, "Corrected description", Step.CLOSE)
