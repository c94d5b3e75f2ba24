"""Audits, changes of stores, rebuilds and backups. For operators only."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from daitss.access.actor import Actor
from daitss.catalog.jobs import shared_state
from daitss.catalog.stores import fixity
from daitss.config.storage import Store
from daitss.jobs import outbox
from daitss.model import Refused, Unavailable
from daitss.workflows.audit import audit, replication
from daitss.workflows.audit.auditor import Drain
from daitss.workflows.audit.findings import Checked
from daitss.workflows.audit.store_survey import Survey, survey
from daitss.workflows.collections import changes, restoring
from daitss.workflows.recovery import backup, rebuild


def _act(actor: Actor, action: str, subject: str = "", note: str = "") -> None:
    actor.require_operator()
    with actor.archive.transaction() as session:
        actor.log(session, action, subject=subject, note=note)


def auditable(actor: Actor, ieids: Sequence[str]) -> list[str]:
    """These packages or, given none, all that are stored: the one checked longest ago first."""
    actor.require_operator()
    with actor.archive.transaction() as session:
        holdings = [actor.holding(session, ieid) for ieid in ieids]
        for holding in holdings:
            if not holding.version:
                raise Refused(f"{holding.ieid} is {holding.state}, so it has no copies to audit.")
        return list(dict.fromkeys(each.ieid for each in holdings)) or fixity.stored(session)


def audit_packages(
    actor: Actor, ieids: Sequence[str], repair: bool, drain: Drain | None = None
) -> Iterator[Checked]:
    _act(actor, "repair" if repair else "audit", note=f"{len(ieids)} packages")
    yield from audit.check_packages(actor.archive, ieids, repair, drain)
    outbox.send_due(actor.archive)


def finish_withdrawal(actor: Actor, ieid: str) -> dict[str, int]:
    """Returns how many files were deleted, by store."""
    _act(actor, "finish withdrawal", ieid)
    return audit.finish_withdrawal(actor.archive, ieid)


def offline_stores(actor: Actor) -> dict[str, str]:
    """Why, by name."""
    actor.require_operator()
    states = actor.archive.stores.states().values()
    return {state.name: state.reason for state in states if not state.online}


def survey_store(actor: Actor, name: str, repair: bool) -> Survey:
    actor.require_operator()
    return survey(actor.archive, name, repair)


def configured_name(actor: Actor, name: str) -> str:
    return replication.configured_name(actor.archive, name)


def backend_of(actor: Actor, name: str) -> str:
    """That of a known store, or else the default."""
    archive = actor.archive
    return archive.settings.stores.get(replication.configured_name(archive, name), Store()).backend


def add_store(
    actor: Actor, name: str, options: Mapping[str, Any], copies: int | None
) -> tuple[Actor, list[str]]:
    """Returns the actor with the changed settings, and the packages that lack a copy."""
    actor.require_operator()
    name = replication.configured_name(actor.archive, name)
    replication.add_store(actor.archive, name, options, copies)
    actor = replace(actor, archive=actor.archive.current())
    _act(actor, "add store", name)
    with actor.archive.transaction() as session:
        short = fixity.short_of(session, actor.archive.settings.storage.copies, actor.archive.stores.active)
    return actor, short


def retire_store(actor: Actor, name: str, copies: int | None, lost: bool = False) -> tuple[Actor, str]:
    """Returns the actor with the changed settings, and the store's name as that spells it."""
    actor.require_operator()
    name = replication.configured_name(actor.archive, name)
    replication.retire_store(actor.archive, name, copies, lost)
    actor = replace(actor, archive=actor.archive.current())
    _act(actor, "retire store", name)
    return actor, name


def foreign_stores(actor: Actor) -> dict[str, str]:
    """Why this home may only read them, by name."""
    actor.require_operator()
    return {
        name: state.read_only_reason
        for name, state in actor.archive.stores.states().items()
        if state.read_only_reason
    }


def take_over(actor: Actor) -> dict[str, str]:
    """A rebuild must follow. Returns why, by name, for each store that could not be taken."""
    actor.require_operator()
    failed = replication.take_over(actor.archive)
    _act(
        actor,
        "take over stores",
        note=", ".join(name for name in actor.archive.stores.names if name not in failed),
    )
    return failed


def packages_in(actor: Actor, store: str) -> list[str]:
    actor.require_operator()
    with actor.archive.transaction() as session:
        return fixity.stored(session, store)


def rebuild_catalog(actor: Actor) -> Iterator[rebuild.Rebuilt]:
    offline = offline_stores(actor)
    online = [name for name in actor.archive.stores.names if name not in offline]
    if not online:
        raise Unavailable("No store is online, so there is nothing to rebuild from. Run `daitss store list`.")
    _act(actor, "rebuild", note=", ".join(online))
    restored = backup.being_restored(actor.archive)
    whole = yield from rebuild.rebuild(actor.archive, online)
    if restored:
        backup.cancel_overtaken(actor.archive, restored)
    if whole:
        # Last, for jobs run again from this moment.
        with actor.archive.transaction() as session:
            restoring.settle_strays(session)
            shared_state.put(session, shared_state.RESTORING, False)
            changes.resume(session, rest=timedelta())


def back_up(actor: Actor) -> Path:
    actor.require_operator()
    if warning := rebuild.lost_catalog_warning(actor.archive):
        raise Refused(f"No backup was made, as it would push out a better one. {warning}")
    _act(actor, "backup")
    return backup.back_up(actor.archive)


def restore(actor: Actor, chosen: backup.Backup) -> tuple[Path | None, int]:
    """Returns a backup of what was replaced, if anything was, and how many requests were dropped."""
    actor.require_operator()
    saved = backup.back_up(actor.archive, "before-restore") if backup.has_anything(actor.archive) else None
    dropped = backup.restore_database(actor.archive, chosen)
    _act(actor, "restore", chosen.path.name)
    return saved, dropped
