"""Audits one package at a time: reads every copy, repairs, and sees that there are N of them.

Reading takes no lock, so a long audit delays no other work. Whatever it finds counts only once the audit
has locked the package and knows that no job ran meanwhile; otherwise it reads again.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from daitss.archive import Archive
from daitss.catalog.connection import CatalogDown
from daitss.catalog.holdings import files, packages
from daitss.catalog.holdings.packages import Holding, StoredCopy
from daitss.catalog.jobs import package_locks
from daitss.catalog.jobs.job_queue import LeaseLost
from daitss.catalog.stores import fixity
from daitss.catalog.stores.fixity import UNFILLED
from daitss.config.time_limits import CLOCK_SLACK
from daitss.jobs.package_locks import PackageLock
from daitss.model import DaitssError, Refused, Unavailable
from daitss.storage import Audit, CopyAudit, Repair, Unrecoverable
from daitss.storage.inventory import INVENTORY, SIDECAR
from daitss.workflows.journals import PendingVersion, WorkflowJournal
from daitss.workflows.recovery import event_log

from . import findings
from .findings import AuditReading, Checked
from .locking import lock_for_audit

# A copy is due this far into its period, which leaves the rest of it for a backlog.
DUE_AFTER = 0.8


@dataclass(frozen=True)
class Drain:
    """A retired store whose copies are to go, once each package has N others."""

    store: str
    lost: bool = False
    """Its copies are struck from the catalog, and it is not touched."""


class Auditor:
    """Safe across threads. It asks each store once if it is online, so one that is not delays nothing."""

    def __init__(
        self,
        archive: Archive,
        repair: bool,
        *,
        throttle: Callable[[int], None] = lambda count: None,
        patience: float = 0,
        drain: Drain | None = None,
        scheduled: bool = False,
    ) -> None:
        """`patience` is the seconds to wait for other work on a package. `throttle` may raise, to stop.

        A `scheduled` audit reads only the copies that are due.
        """
        self._scheduled = scheduled
        self._archive = archive
        self._repair = repair
        self._throttle = throttle
        self._patience = patience
        self._drain = drain
        self._copies = archive.settings.storage.copies
        states = archive.stores.states().values()
        self._writable = [state.name for state in states if state.writable]
        self.online = [state.name for state in states if state.online]
        self.offline = {state.name: state.reason for state in states if not state.online}

    def check(self, ieid: str) -> Checked:
        try:
            reading = self._read(ieid)
            return self._conclude_routine(reading) or self._conclude_under_lock(reading)
        except CatalogDown:
            raise
        except (DaitssError, LeaseLost) as trouble:
            with self._archive.transaction() as session:
                fixity.revisit_later(session, ieid, self._archive.settings.audit.period)
            return Checked(ieid, troubles=[f"Not checked. {trouble}"])

    def _read(self, ieid: str) -> AuditReading:
        with self._archive.transaction() as session:
            since, holding = package_locks.clock(session), packages.get(session, ieid)
            copies = packages.copies_of(session, ieid)
            log = event_log.expected_log(session, holding) if self._repair else None
        recorded, active = {copy.store: copy.damage for copy in copies}, self._archive.stores.active
        kept = self._to_read(holding, copies, since)
        names = [*(name for name in kept if name in self.online), *self._destinations(holding.uri, recorded)]
        found = self._archive.stores.audit(holding.uri, names, holding.inventory_sha256, self._throttle)
        absent = (CopyAudit(name, offline=self.offline[name]) for name in kept if name in self.offline)
        resting = [name for name in recorded if name in active and name not in kept]
        return AuditReading(
            holding, recorded, replace(found, copies=(*found.copies, *absent)), log, since, resting
        )

    def _to_read(self, holding: Holding, copies: Sequence[StoredCopy], now: datetime) -> list[str]:
        stores, periods = self._archive.stores, self._archive.settings.audit_periods()
        if not self._scheduled:
            # A retired store is given no later version, and is not to blame for lacking it.
            return [
                copy.store
                for copy in copies
                if not (self._drain and copy.store == self._drain.store)
                and (
                    copy.store in stores.active
                    or (copy.version == holding.version and copy.damage != UNFILLED)
                )
            ]
        copies = [copy for copy in copies if copy.store in stores.active]
        due = [
            periods[copy.store]
            for copy in copies
            if not now - periods[copy.store] * DUE_AFTER <= copy.checked <= now + CLOCK_SLACK
        ]
        # Copies of one period are read together. A revisit reads whatever is cheap, and leaves tape alone.
        return [
            copy.store
            for copy in copies
            if copy.damage or (periods[copy.store] <= max(due) if due else not stores.is_tape(copy.store))
        ]

    def _destinations(self, uri: str, holders: Collection[str]) -> list[str]:
        """The stores for the copies that a package lacks. A copy in an offline store still counts."""
        stores = self._archive.stores
        kept = [name for name in holders if name in stores.active]
        if len(kept) >= self._copies:
            return []
        chosen: Sequence[str] = ()
        with suppress(Unavailable):
            chosen = stores.choose(uri, kept)
        free = (name for name in dict.fromkeys((*chosen, *stores.active)) if name not in holders)
        return [name for name in free if name in self._writable][: self._copies - len(kept)]

    def _conclude_routine(self, reading: AuditReading) -> Checked | None:
        """With nothing wrong and nothing to write, the package need not be locked."""
        holding, found = reading.holding, reading.found
        if self._drain or any(copy.damage or copy.strays or copy.ahead for copy in found.copies):
            return None
        if any(reading.recorded.get(copy.store) != [] for copy in reading.read):
            return None
        if reading.log and not all(
            event_log.is_current(self._archive, holding.uri, copy.store, reading.log)
            for copy in reading.read
            if copy.store in self._writable
        ):
            return None
        if reading.log and reading.resting:
            with self._archive.transaction() as session:
                if fixity.needs_revisit(session, holding.ieid):
                    return None  # A copy that was not read may be owed its log.
        checked = self._outcome(reading, None)
        return checked if self._conclude(reading, checked) else None

    def _conclude_under_lock(self, reading: AuditReading) -> Checked:
        """Record the damage, repair it, and record the outcome.

        The damage is committed before the repair begins, so a crash in between leaves it shown, and the
        package due for another audit. A job that ran during the reading may have made sound files look
        damaged, so the package is then read again.
        """
        archive, ieid = self._archive, reading.holding.ieid
        with lock_for_audit(archive, ieid, self._repair, self._patience, lambda: self._throttle(0)) as lock:
            with archive.transaction() as session:
                changed = fixity.lock(session, ieid) != reading.holding.inventory_sha256
                changed |= package_locks.was_used_since(session, ieid, reading.since, lock.job_id)
            reading = self._read(ieid) if changed else reading
            pending = WorkflowJournal.of(lock.held).writing if lock.held else None
            reading = _without(pending, reading) if pending else reading
            lock.check()
            with archive.transaction() as session:
                findings.note_damage(session, reading, filling=self._repair)
                if reading.found.damage and not fixity.needs_revisit(session, ieid):
                    fixity.revisit_later(session, ieid, archive.settings.audit.period)
            mending, attempt = self._repair and reading.found.damage, pending.attempt if pending else None
            checked = self._outcome(
                reading, archive.stores.repair(reading.found, lock.check, attempt) if mending else None
            )
            lock.check()
            self._conclude(reading, checked)
            if self._repair and (checked.repaired or checked.sound):
                self._write_logs(reading, lock)
            if self._drain and self._drain.store in reading.recorded:
                return self._release(self._drain, reading, checked, lock)
        return checked

    def _outcome(self, reading: AuditReading, repair: Repair | None) -> Checked:
        found = reading.found
        unmended = {damage.store for damage in (repair.remaining if repair else found.damage)}
        written = [copy.store for copy in reading.read if copy.damage and copy.store not in unmended]
        return Checked(
            reading.holding.ieid,
            found.checked,
            found.damage,
            frozenset(repair.repaired if repair else ()),
            repair.unrecoverable if repair else found.unrecoverable,
            [(copy.store, path) for copy in found.copies for path in copy.strays],
            list(self._troubles(reading, repair)),
            [store for store in written if reading.is_filling(store)],
            bool(reading.holding.withdrawal) or self._may_hold_erased(reading),
        )

    def _may_hold_erased(self, reading: AuditReading) -> bool:
        if not any(copy.strays for copy in reading.found.copies):
            return False
        with self._archive.transaction() as session:
            return files.any_erased(session, reading.holding.ieid)

    def _troubles(self, reading: AuditReading, repair: Repair | None) -> Iterator[str]:
        found, stores = reading.found, self._archive.stores
        if repair:
            yield from repair.reasons
        elif found.unrecoverable:
            yield str(Unrecoverable(found.object_id, found.unrecoverable))
        for copy in found.copies:
            if copy.ahead:
                yield f"{copy.store} holds {copy.ahead}, newer than the catalog. Run `daitss rebuild`."
            elif copy.offline and copy.store in self.online:
                yield f"Not checked in {copy.store}. {copy.offline}"
        if all(copy.offline for copy in found.copies) and not reading.resting:
            yield "Not checked. No store that holds it is online."
        if (
            len(stores.active) < self._copies
            and sum(n in stores.names for n in reading.recorded) < self._copies
        ):
            yield "It lacks a copy, and there is no store for it. Run `daitss store add`."

    def _conclude(self, reading: AuditReading, checked: Checked) -> bool:
        """False, with nothing recorded, if the package has a new version by now."""
        archive, ieid = self._archive, checked.ieid
        with archive.transaction() as session:
            if fixity.lock(session, ieid) != reading.holding.inventory_sha256:
                return False
            mended = findings.note_outcome(session, reading, checked)
            copies = reading.found.copies
            # What was owed to a store that is offline, or needs writing to one, is still owed.
            owing = fixity.needs_revisit(session, ieid) and (
                not self._repair or any(c.offline for c in copies)
            )
            if checked.sound and not owing and len(copies) + len(reading.resting) >= self._copies:
                fixity.clear_revisit(session, ieid)
            else:
                fixity.revisit_later(session, ieid, archive.settings.audit.period)
            findings.raise_alarm(archive, session, reading, checked, mended)
            if checked.sound:
                fixity.note_alarm(session, ieid, "")
        return True

    def _write_logs(self, reading: AuditReading, lock: PackageLock) -> None:
        archive, holding = self._archive, reading.holding
        names = [
            *(copy.store for copy in reading.read if copy.store in archive.stores.active),
            *reading.resting,
        ]
        with archive.transaction() as session:
            names = names if event_log.expected_log(session, holding) else []
        written = [
            name in self._writable and event_log.write(archive, holding, name, lock.check) for name in names
        ]
        if not all(written):
            with archive.transaction() as session:
                fixity.revisit_later(session, holding.ieid, archive.settings.audit.period)

    def _release(self, drain: Drain, reading: AuditReading, checked: Checked, lock: PackageLock) -> Checked:
        """Delete the retired copy, but only beside N others that have just been read sound."""
        archive, holding = self._archive, reading.holding
        found, strays = reading.found.without(checked.repaired), list[str]()
        try:
            if lock.held:
                raise Refused("Work on it is held.")
            if drain.lost:
                if sum(copy.store in archive.stores.active for copy in reading.read) < self._copies:
                    raise Refused(f"{self._copies} other copies are not yet sound.")
            elif drain.store in self.offline:
                raise Refused("That store is offline.")
            else:
                archive.stores.require_enough_copies(found)
                strays = self._remove(drain.store, reading, found, lock)
        except Refused as refusal:
            return replace(checked, troubles=[*checked.troubles, f"It stays in {drain.store}. {refusal}"])
        with archive.transaction() as session:
            fixity.forget_copy(session, holding.ieid, drain.store)
        return replace(checked, strays=[*checked.strays, *((drain.store, path) for path in strays)])

    def _remove(self, name: str, reading: AuditReading, found: Audit, lock: PackageLock) -> list[str]:
        """The copy stops counting before its first file goes, so that a half-deleted one never counts."""
        archive, ieid = self._archive, reading.holding.ieid
        with archive.transaction() as session:
            fixity.mark_unfilled(session, name, ieid)
        try:
            return archive.stores.remove(name, found, lock.check)
        except Refused:
            with archive.transaction() as session:
                fixity.set_damage(session, ieid, name, reading.recorded[name])
            raise


def _without(pending: PendingVersion, reading: AuditReading) -> AuditReading:
    """Leave out the version that a held job began to write. That job will finish or undo it."""

    def committed(copy: CopyAudit) -> CopyAudit:
        return replace(
            copy,
            ahead="",
            damage=tuple(damage for damage in copy.damage if damage.path not in (INVENTORY, SIDECAR)),
            strays=tuple(path for path in copy.strays if not path.startswith(f"v{pending.version}/")),
        )

    copies = (committed(copy) if copy.store in pending.stores else copy for copy in reading.found.copies)
    return replace(reading, found=replace(reading.found, copies=tuple(copies)))
