"""What an audit of one package found, and how the catalog and the operators come to know it."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from daitss.archive import Archive
from daitss.catalog.connection import Session
from daitss.catalog.holdings import conditions, events
from daitss.catalog.holdings.conditions import CONTENT, RECOVERABLE
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.stores import fixity
from daitss.catalog.stores.fixity import INVENTORY, UNFILLED, Faults
from daitss.jobs import outbox, webhooks
from daitss.model import Event, EventType, Outcome
from daitss.model.provenance import now
from daitss.reports.packages import notice
from daitss.reports.wording import counted
from daitss.storage import Audit, CopyAudit, Damage, Fault
from daitss.workflows.recovery import event_log

from . import loss_notices

_NAMED = 20


@dataclass(frozen=True)
class AuditReading:
    """A package's copies as the catalog had them, and as they were found."""

    holding: Holding
    recorded: Mapping[str, Faults]
    """Each copy's known damage, by store."""
    found: Audit
    """It includes the stores chosen for copies that the package lacks."""
    log: bytes | None
    since: datetime
    resting: Sequence[str] = ()
    """The active stores whose copies were not read, since they are not due."""

    @property
    def read(self) -> list[CopyAudit]:
        return [copy for copy in self.found.copies if not (copy.offline or copy.ahead)]

    @property
    def has_inventory(self) -> bool:
        """Without one, the audit could look for no other file."""
        return any(copy.checked > 1 for copy in self.read)

    def is_filling(self, store: str) -> bool:
        return self.recorded.get(store, UNFILLED) == UNFILLED

    def known(self, store: str) -> list[Damage]:
        faults = () if self.is_filling(store) else self.recorded[store]
        return [Damage(store, each["path"], Fault(each["fault"])) for each in faults]


@dataclass(frozen=True)
class Checked:
    """The outcome for one package."""

    ieid: str
    files: int = 0
    """How many were read, over all copies."""
    damage: Sequence[Damage] = ()
    repaired: frozenset[Damage] = frozenset()
    unrecoverable: Sequence[str] = ()
    strays: Sequence[tuple[str, str]] = ()
    """(store, path) of files that no inventory names."""
    troubles: Sequence[str] = ()
    """Why it was not checked, or is not yet as it should be, with the remedies."""
    filled: Sequence[str] = ()
    """The stores that were given a new copy."""
    withdrawn: bool = False
    """Whether it or some of its files were withdrawn, so that its strays may be those."""

    @property
    def remaining(self) -> list[Damage]:
        return [damage for damage in self.damage if damage not in self.repaired]

    @property
    def sound(self) -> bool:
        return not (self.remaining or self.troubles)


def note_damage(session: Session, reading: AuditReading, filling: bool) -> None:
    """Committed before any repair, so that a crash hides no damage and leaves no copy that is not listed."""
    holding, news = reading.holding, []
    for copy in reading.read:
        if not reading.is_filling(copy.store):
            known = reading.known(copy.store)
            if fresh := sorted(set(copy.damage).difference(known), key=lambda damage: damage.path):
                news += fresh
                fixity.note_reading(session, holding.ieid, copy.store, _faults(reading, [*known, *fresh]))
        elif filling or copy.sound:
            fixity.add_copy(session, holding.ieid, copy.store, holding.version, now())
            fixity.mark_unfilled(session, copy.store, holding.ieid)
    if news:
        event = Event(EventType.FIXITY_CHECK, Outcome.FAILURE, "Audit of the stored copies.", _listed(news))
        events.add(session, holding.ieid, [event])
        webhooks.enqueue_damage(session, holding.ieid)


def note_outcome(session: Session, reading: AuditReading, checked: Checked) -> list[Damage]:
    """Record each copy's state and the events. Returns the damage that is now gone."""
    ieid, remaining = reading.holding.ieid, checked.remaining
    mended: list[Damage] = []
    was_lost = bool(remaining or checked.unrecoverable) and webhooks.is_lost(session, ieid)
    for copy in reading.read:
        left = [damage for damage in remaining if damage.store == copy.store]
        if reading.is_filling(copy.store):
            fixity.note_reading(session, ieid, copy.store, UNFILLED if left else ())
            continue
        if not reading.has_inventory:
            # What was known to be damaged has not been looked at, and so has not been found sound.
            left += [damage for damage in reading.known(copy.store) if CONTENT.match(damage.path)]
        fixity.note_reading(session, ieid, copy.store, _faults(reading, left))
        still = {damage.path for damage in left}
        earlier = {damage.path: damage for damage in (*reading.known(copy.store), *copy.damage)}
        mended += [damage for path, damage in earlier.items() if path not in still]
    if checked.unrecoverable:
        conditions.note_search(session, reading.holding, checked.unrecoverable)
    # What looked like damage has proved to be a loss.
    if (remaining or checked.unrecoverable) and not was_lost and webhooks.is_lost(session, ieid):
        webhooks.enqueue_damage(session, ieid)
    events.add(session, ieid, list(_events(reading, checked, mended)))
    return mended


def _events(reading: AuditReading, checked: Checked, mended: Sequence[Damage]) -> Iterable[Event]:
    if mended:
        yield Event(EventType.RECOVERY, Outcome.SUCCESS, "Restored, and read back sound.", _listed(mended))
    if checked.filled:
        yield Event(EventType.REPLICATION, Outcome.SUCCESS, f"Copied to {', '.join(checked.filled)}.")
    read = [copy.store for copy in reading.read]
    if read and not checked.remaining:
        unread = ", ".join(copy.store for copy in reading.found.copies if copy.store not in read)
        yield Event(
            EventType.FIXITY_CHECK,
            Outcome.WARNING if unread else Outcome.SUCCESS,
            "Audit of the stored copies.",
            f"Sound in {', '.join(read)}." + (unread and f" Not checked in {unread}."),
            id=event_log.routine_id(reading.holding),
        )


def raise_alarm(
    archive: Archive, session: Session, reading: AuditReading, checked: Checked, mended: Sequence[Damage]
) -> None:
    """Mail the operators of a repair and once of each state of damage, and the account of a loss."""
    ieid = checked.ieid
    loss_notices.tell_account(archive, session, reading.holding, checked.sound)
    left = [damage for damage in checked.remaining if not reading.is_filling(damage.store)]
    wrong = (left, list(checked.unrecoverable), [copy.ahead for copy in reading.found.copies if copy.ahead])
    digest = hashlib.sha256(ascii(wrong).encode()).hexdigest()
    if not ((any(wrong) and fixity.note_alarm(session, ieid, digest)) or mended):
        return
    if checked.unrecoverable:
        subject = f"Unrecoverable damage in {ieid}: {counted(len(checked.unrecoverable), 'file')}"
    else:
        subject = f"Damage found in {ieid}" if any(wrong) else f"Damage in {ieid} was repaired"
    advice = checked.troubles or [
        f"The scheduled audit will repair it. To do so now, run `daitss audit --repair {ieid}`."
        if left
        else "Every copy that was read is sound again. Check the disks of the stores below."
    ]
    if checked.withdrawn and checked.strays:
        left_over = "It or some of its files were withdrawn, but a copy still has old files."
        advice = [*advice, f"{left_over} {finishing_advice(ieid)}"]
    rows = [
        (damage.store, damage.path, damage.fault, state)
        for state, listed in (("damaged", left), ("repaired", mended))
        for damage in listed
    ]
    told = notice(subject, advice, (("Store", "File", "Found", "Now"), rows) if rows else None)
    outbox.enqueue(archive, session, f"{ieid}.audit-{os.urandom(8).hex()}", told, [])


def finishing_advice(ieid: str) -> str:
    return f"If it was rightly withdrawn, run `daitss audit --repair --finish-withdrawal {ieid}`."


def _faults(reading: AuditReading, damage: Sequence[Damage]) -> Faults:
    """Marked where the faults alone would make a file look lost, though a repair can restore it."""
    sources: set[str] = set()
    if damage and reading.has_inventory:
        # The inventory was read from a version's folder or from another copy.
        sources.add(INVENTORY)
        # A copy that is still being made has no faults on record, and may hold what the others lack.
        for copy in reading.read:
            if reading.is_filling(copy.store):
                sources |= {each.path for each in damage} - {each.path for each in copy.damage}
    return [
        {"path": each.path, "fault": each.fault, **({RECOVERABLE: "yes"} if each.path in sources else {})}
        for each in damage
    ]


def _listed(damage: Sequence[Damage]) -> str:
    named = "; ".join(f"{each.path} in {each.store} ({each.fault})" for each in damage[:_NAMED])
    return named + (f"; and {len(damage) - _NAMED:,} more." if len(damage) > _NAMED else ".")
