"""Audits one package at a time: reads every copy, repairs, and sees that there are N of them.

Reading takes no lock, so a long audit delays no other work. Whatever it finds counts only once the audit
has the package's turn and knows that no job ran meanwhile; otherwise it reads again.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

from ..catalog import fixity, packages, turns
from ..catalog.connection import CatalogDown
from ..catalog.jobs import Job, LeaseLost
from ..model import DaitssError
from ..storage import CopyAudit, Repair, Unrecoverable
from ..storage.inventory import INVENTORY, SIDECAR
from . import event_log, findings
from .archive import Archive
from .findings import Checked, Reading
from .survey import state_of
from .turn import Turn, turn_on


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
    ) -> None:
        """`patience` is the seconds to wait for other work on a package. `throttle` may raise, to stop."""
        self._archive = archive
        self._repair = repair
        self._throttle = throttle
        self._patience = patience
        self._drain = drain
        self._copies = archive.settings.storage.copies
        states = [state_of(archive, name) for name in archive.stores.names]
        self.online = [state.name for state in states if state.online]
        self.offline = {state.name: state.reason for state in states if not state.online}

    def check(self, ieid: str) -> Checked:
        try:
            reading = self._read(ieid)
            return self._conclude_routine(reading) or self._attend(reading)
        except CatalogDown:
            raise
        except (DaitssError, LeaseLost) as trouble:
            with self._archive.transaction() as session:
                fixity.revisit_later(session, ieid, self._archive.settings.audit.period)
            return Checked(ieid, troubles=[f"Not checked. {trouble}"])

    def _read(self, ieid: str) -> Reading:
        with self._archive.transaction() as session:
            since, holding = turns.clock(session), packages.get(session, ieid)
            recorded = {copy.store: copy.damage for copy in packages.copies_of(session, ieid)}
            log = event_log.wanted(session, holding) if self._repair else None
        kept = [name for name in recorded if not (self._drain and name == self._drain.store)]
        names = [*(name for name in kept if name in self.online), *self._destinations(holding.uri, recorded)]
        found = self._archive.stores.audit(holding.uri, names, holding.inventory_sha256, self._throttle)
        absent = (CopyAudit(name, offline=self.offline[name]) for name in kept if name in self.offline)
        return Reading(holding, recorded, replace(found, copies=(*found.copies, *absent)), log, since)

    def _destinations(self, uri: str, holders: Collection[str]) -> list[str]:
        """The stores for the copies that a package lacks. A copy in an offline store still counts."""
        stores = self._archive.stores
        lacking = self._copies - sum(name in stores.active for name in holders)
        if lacking <= 0:
            return []
        chosen = stores.choose(uri) if len(stores.active) >= self._copies else ()
        free = (name for name in dict.fromkeys((*chosen, *stores.active)) if name not in holders)
        return [name for name in free if name in self.online][:lacking]

    def _conclude_routine(self, reading: Reading) -> Checked | None:
        """With nothing wrong and nothing to write, the package's turn is not needed."""
        holding, found = reading.holding, reading.found
        if self._drain or any(copy.damage or copy.strays or copy.ahead for copy in found.copies):
            return None
        if any(reading.recorded.get(copy.store) != [] for copy in reading.read):
            return None
        if reading.log and not all(
            event_log.is_current(self._archive, holding.uri, copy.store, reading.log) for copy in reading.read
        ):
            return None
        checked = self._outcome(reading, None)
        return checked if self._conclude(reading, checked) else None

    def _attend(self, reading: Reading) -> Checked:
        archive, ieid = self._archive, reading.holding.ieid
        with turn_on(archive, ieid, self._repair, self._patience, lambda: self._throttle(0)) as turn:
            with archive.transaction() as session:
                changed = fixity.lock(session, ieid) != reading.holding.inventory_sha256
                changed |= turns.disturbed(session, ieid, reading.since, turn.own)
            reading = self._read(ieid) if changed else reading
            reading = _beside(turn.held, reading) if turn.held else reading
            turn.guard()
            with archive.transaction() as session:
                findings.note_damage(session, reading, filling=self._repair)
                if reading.found.damage and not fixity.is_unsettled(session, ieid):
                    fixity.revisit_later(session, ieid, archive.settings.audit.period)
            mending = self._repair and reading.found.damage
            checked = self._outcome(
                reading, archive.stores.repair(reading.found, turn.guard) if mending else None
            )
            turn.guard()
            self._conclude(reading, checked)
            if self._repair and (checked.repaired or checked.sound):
                self._write_logs(reading, turn)
            if self._drain and self._drain.store in reading.recorded:
                return self._release(self._drain, reading, checked, turn)
        return checked

    def _outcome(self, reading: Reading, repair: Repair | None) -> Checked:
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
            bool(reading.holding.withdrawal),
        )

    def _troubles(self, reading: Reading, repair: Repair | None) -> Iterator[str]:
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
        if all(copy.offline for copy in found.copies):
            yield "Not checked. No store that holds it is online."
        if (
            len(stores.active) < self._copies
            and sum(n in stores.names for n in reading.recorded) < self._copies
        ):
            yield "It lacks a copy, and there is no store for it. Run `daitss store add`."

    def _conclude(self, reading: Reading, checked: Checked) -> bool:
        """False, with nothing recorded, if the package has a new version by now."""
        archive, ieid = self._archive, checked.ieid
        with archive.transaction() as session:
            if fixity.lock(session, ieid) != reading.holding.inventory_sha256:
                return False
            mended = findings.note_outcome(session, reading, checked)
            copies = reading.found.copies
            # What was owed to a store that is offline, or needs writing to one, is still owed.
            owing = fixity.is_unsettled(session, ieid) and (
                not self._repair or any(c.offline for c in copies)
            )
            if checked.sound and not owing and len(copies) >= self._copies:
                fixity.settle(session, ieid)
            else:
                fixity.revisit_later(session, ieid, archive.settings.audit.period)
            findings.raise_alarm(archive, session, reading, checked, mended)
            if checked.sound:
                fixity.sound_alarm(session, ieid, "")
        return True

    def _write_logs(self, reading: Reading, turn: Turn) -> None:
        archive, holding = self._archive, reading.holding
        with archive.transaction() as session:
            log = event_log.wanted(session, holding)
        written = [
            event_log.write(archive, holding.uri, copy.store, log, turn.guard) for copy in reading.read if log
        ]
        if not all(written):
            with archive.transaction() as session:
                fixity.revisit_later(session, holding.ieid, archive.settings.audit.period)

    def _release(self, drain: Drain, reading: Reading, checked: Checked, turn: Turn) -> Checked:
        """Delete the retired copy, but only beside N others that have just been read sound."""
        archive, holding = self._archive, reading.holding
        unsound = set() if drain.lost else {damage.store for damage in checked.remaining}
        others = {copy.store for copy in reading.read if copy.store in archive.stores.active} - unsound
        if turn.held or len(others) < self._copies or any(copy.ahead for copy in reading.found.copies):
            why = "work on it is held" if turn.held else f"{self._copies} other copies are not yet sound"
            return replace(checked, troubles=[*checked.troubles, f"It stays in {drain.store}, as {why}."])
        if not drain.lost:
            if drain.store in self.offline:
                return replace(
                    checked, troubles=[f"It cannot be deleted from {drain.store}, which is offline."]
                )
            with archive.transaction() as session:
                fixity.mark_unfilled(session, drain.store, holding.ieid)
            turn.guard()
            archive.stores.remove(holding.uri, drain.store)
        with archive.transaction() as session:
            fixity.forget_copy(session, holding.ieid, drain.store)
        return checked


def _beside(held: Job, reading: Reading) -> Reading:
    """Leave out what belongs to the version that held work began to write, which is its own to settle."""
    writing = held.journal.get("writing")
    if not writing:
        return reading

    def committed(copy: CopyAudit) -> CopyAudit:
        return replace(
            copy,
            ahead="",
            damage=tuple(damage for damage in copy.damage if damage.path not in (INVENTORY, SIDECAR)),
            strays=tuple(path for path in copy.strays if not path.startswith(f"v{writing['version']}/")),
        )

    copies = (committed(copy) if copy.store in writing["stores"] else copy for copy in reading.found.copies)
    return replace(reading, found=replace(reading.found, copies=tuple(copies)))
