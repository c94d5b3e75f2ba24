"""Takes over a folder of an earlier system's AIPs. Each is deposited as any package is.

There is no list of what has been done, which a crash could leave behind the facts. An archived AIP is known
by its `transfer` event, and one that is under way or rejected by its deposit's receipt, which is written
before anything else of it.

Only content shows that a copy is the archived one. Its fingerprint is remembered by the copy's stamp, so that
it is read again only if it has been touched or moved.
"""

import fcntl
import os
import re
import shutil
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path

from daitss import disk
from daitss.access.actor import Actor, Right
from daitss.catalog.deposits import transfers
from daitss.catalog.deposits.transfers import Transfer
from daitss.catalog.holdings import packages
from daitss.catalog.jobs import shared_state
from daitss.jobs.workspace import Workspace
from daitss.model import Problem, Refused, State, UsageError, Value
from daitss.model import inheritance as measure
from daitss.model.arrival import Arrival
from daitss.reports.wording import counted
from daitss.sip.agreement import resolve_agreement
from daitss.workflows.preprocessing import intake

from . import deposits, triage
from .offers import Offered, read_fingerprint

# Enough to keep the workers busy. Each has a copy in work/, and a compressed one is unpacked there too.
_MOST_UNDER_WAY = 8
_SHARE_OF_DISK = 4
_READ = "fingerprint of the offer "
# Nothing but a change to the AIP itself mends these, so sending it again as it is would only reject it again.
_OWN_FAULTS = re.compile(
    r"(checksum|size)-mismatch|file-missing|bag-invalid|descriptor-.*|package-unreadable"
)


class Fate(StrEnum):
    ARCHIVED = "archived"
    DUPLICATE = "duplicate"
    """A further copy of an AIP in the folder."""
    WITHDRAWN = "withdrawn"
    """It was taken over once, and two people have had it deleted since."""
    DIFFERS = "differs"
    """The archive has an AIP with its identifier, and with other files."""
    HELD = "held"
    REJECTED = "rejected"


@dataclass(frozen=True)
class Taken:
    offered: Offered
    fate: Fate
    ieid: str | None = None
    measures: Mapping[str, Value] = field(default_factory=dict)
    """Those of its `transfer` event, if it is archived."""
    errors: Sequence[Problem] = ()
    warnings: Sequence[Problem] = ()
    earlier: bool = False
    """Whether it had met this fate before this run."""

    def count(self, name: str) -> int:
        return int(self.measures.get(name, 0))

    @property
    def is_settled(self) -> bool:
        """Whether the old system has nothing of it that the archive lacks, and its record lists no more."""
        if self.fate is not Fate.ARCHIVED:
            return self.fate in (Fate.DUPLICATE, Fate.WITHDRAWN)
        is_flawed = self.count(measure.MISSING) or self.count(measure.UNREAD)
        return self.count(measure.FILES_KEPT) >= self.offered.offer.files and not is_flawed


def checked_folder(actor: Actor, given: Path) -> Path:
    actor.require_operator()
    folder = Path(os.path.realpath(given))
    if not folder.exists():
        raise UsageError(f"There is no folder {given}. Check the path.")
    if actor.archive.home.work.resolve().is_relative_to(folder):
        raise UsageError(f"{given} holds the archive itself. Name the folder that has only the old AIPs.")
    return folder


class TakeOver:
    """One run for one account."""

    def __init__(
        self, actor: Actor, account: str, project: str, collection: str, check: Callable[[], None]
    ) -> None:
        """Refuses at once what would reject every package."""
        actor.require_operator()
        with actor.archive.transaction() as session:
            found = actor.account(session, account, Right.DEPOSIT)
        if project and found.projects:
            for fault in resolve_agreement((), found.code, project, found.projects)[1]:
                raise UsageError(fault.message)
        self._actor, self._account, self._project, self._check = actor, found.code, project, check
        self._arrival = deposits.with_known_collection(actor, found.code, Arrival(collection=collection))
        self._under_way: dict[str, str] = {}
        self._rejected: dict[str, str] = {}
        self._archived: dict[str, list[Transfer]] = {}
        self._counted: set[tuple[str, str]] = set()
        """The key and fingerprint of each AIP of which this run has met a copy."""
        self._sent: dict[Path, str] = {}
        """The stamp of each AIP as this run copied it."""

    def run(self, aips: Iterable[Offered]) -> Iterator[Taken]:
        """What becomes of each. Of several copies of an AIP, the next is tried only if one is rejected."""
        copies: dict[str, deque[Offered]] = defaultdict(deque)
        for each in sorted(aips, key=_newest_first):
            copies[each.offer.key].append(each)
        with self._alone():
            with self._actor.archive.transaction() as session:
                self._actor.log(session, "take over", self._account, note=counted(len(copies), "AIP"))
            while waiting := [some.popleft() for some in copies.values() if some]:
                self._take_stock()
                yield from self._round(sorted(waiting, key=lambda each: each.path))

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Two runs at once would each deposit what the other had not yet. The lock dies with its process."""
        (folder := self._actor.archive.home.incoming / self._account).mkdir(parents=True, exist_ok=True)
        lock = os.open(folder, os.O_RDONLY)
        try:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Refused(
                    f"Another take-over for {self._account} is running. Wait for its end."
                ) from None
            except OSError:
                pass  # The filesystem has no locks.
            yield
        finally:
            os.close(lock)

    def _take_stock(self) -> None:
        """In the order in which a deposit passes these places, so that one that moves on is not missed."""
        archive, home = self._actor.archive, self._actor.archive.home
        under_way = list(self._receipts(home.work))
        for ieid, _ in under_way:
            with suppress(FileNotFoundError):
                intake.recover(archive, Workspace(home.work / ieid))
        with archive.transaction() as session:
            self._under_way = {
                arrival.offer: ieid
                for ieid, arrival in under_way
                if (holding := packages.find(session, ieid)) and holding.state in (State.PENDING, State.HELD)
            }
            self._archived = transfers.of_account(session, self._account)
        self._rejected = {arrival.offer_stamp: ieid for ieid, arrival in self._receipts(home.rejects)}

    def _receipts(self, parent: Path) -> Iterator[tuple[str, Arrival]]:
        for folder in parent.glob("*"):
            with suppress(OSError, ValueError, TypeError):
                receipt, ieid = intake.receipt_in(folder), intake.IEID.search(folder.name)
                if ieid and receipt.account == self._account and receipt.arrival.get("offer"):
                    yield ieid[0], Arrival.from_json(receipt.arrival)

    def _round(self, aips: Sequence[Offered]) -> Iterator[Taken]:
        sent: deque[tuple[Offered, str]] = deque()
        for each in aips:
            while sent and not self._has_room([*(one for one, _ in sent), each]):
                yield self._outcome(*sent.popleft())
            if isinstance(begun := self._begin(each), Taken):
                yield begun
            else:
                sent.append((each, begun))
        while sent:
            yield self._outcome(*sent.popleft())

    def _has_room(self, aips: Sequence[Offered]) -> bool:
        free = shutil.disk_usage(self._actor.archive.home.work).free
        return len(aips) <= _MOST_UNDER_WAY and sum(each.offer.bytes for each in aips) < free / _SHARE_OF_DISK

    def _begin(self, aip: Offered) -> Taken | str:
        """Its fate if that is known already, and otherwise the IEID of its deposit."""
        if known := self._archived.get(aip.offer.key):
            return self._compared(aip, known)
        if ieid := self._under_way.get(aip.offer.key):
            return ieid
        stamp = aip.stamp()
        if ieid := self._rejected.get(stamp):
            with self._actor.archive.transaction() as session:
                errors = packages.problems(session, ieid)[0] if packages.find(session, ieid) else []
            if any(_OWN_FAULTS.fullmatch(each.code) for each in errors):
                return Taken(aip, Fate.REJECTED, ieid, errors=errors, earlier=True)
            with suppress(Refused):
                return triage.retry_reject(self._actor, ieid, self._account, self._project)
        self._sent[aip.path] = stamp
        return self._deposit(aip, replace(self._arrival, offer=aip.offer.key, offer_stamp=stamp))

    def _deposit(self, aip: Offered, arrival: Arrival) -> Taken | str:
        # A DAITSS 2 silo calls every tar `data`.
        is_nameless = aip.path.name == "data" and intake.IEID.fullmatch(aip.offer.identifier)
        name = f"{aip.offer.identifier}{aip.offer.suffix}" if is_nameless else aip.path.name

        def fill(folder: Path) -> None:
            disk.copy(aip.path, folder / name)
            for each in aip.beside:
                disk.copy(each, folder / each.name)
            intake.copy_shared_lists(filter(None, [aip.pointer]), folder / name)

        try:
            return deposits.deposit(self._actor, name, fill, self._account, self._project, arrival)
        except OSError as error:
            message = (
                f"It could not be copied ({error.filename}: {error.strerror}). Mend that, and run again."
            )
            return Taken(aip, Fate.HELD, errors=[Problem("unavailable", message)])

    def _outcome(self, aip: Offered, ieid: str) -> Taken:
        [result] = deposits.results(self._actor, [ieid], self._check)
        if result.outcome is not State.ARCHIVED:
            fate = Fate.REJECTED if result.outcome is State.REJECTED else Fate.HELD
            return Taken(aip, fate, result.ieid, errors=result.errors, warnings=result.warnings)
        with self._actor.archive.transaction() as session:
            known = transfers.of_account(session, self._account, result.ieid or "").get(aip.offer.key)
            if known and (stamp := self._sent.get(aip.path)):
                shared_state.put(session, _READ + stamp, known[-1].measures.get(measure.FINGERPRINT))
        # A deposit that an earlier run began may be of another copy, or of this one before it was changed.
        taken = self._compared(aip, known) if known else Taken(aip, Fate.ARCHIVED, result.ieid)
        return replace(taken, warnings=result.warnings, earlier=False)

    def _compared(self, aip: Offered, known: Sequence[Transfer]) -> Taken:
        if not (found := self._fingerprint(aip)):
            message = "It cannot be read to its end, to compare it with the archived one. Mend or remove it."
            return Taken(aip, Fate.DIFFERS, known[-1].ieid, errors=[Problem("package-unreadable", message)])
        same = next(
            (each for each in reversed(known) if each.measures.get(measure.FINGERPRINT) == found), None
        )
        if not same:
            return _differs(aip, known[-1])
        if same.state is State.WITHDRAWN:
            return Taken(aip, Fate.WITHDRAWN, same.ieid, earlier=True)
        if (aip.offer.key, found) in self._counted:
            return Taken(aip, Fate.DUPLICATE, same.ieid)
        self._counted.add((aip.offer.key, found))
        return Taken(aip, Fate.ARCHIVED, same.ieid, same.measures, earlier=True)

    def _fingerprint(self, aip: Offered) -> str:
        archive, name = self._actor.archive, _READ + aip.stamp()
        with archive.transaction() as session:
            found = shared_state.get(session, name)
        if not found and (found := read_fingerprint(archive, aip)):
            with archive.transaction() as session:
                shared_state.put(session, name, found)
        return str(found)


def _differs(aip: Offered, known: Transfer) -> Taken:
    offer, said = aip.offer, f"{known.ieid} was taken over as {aip.offer.identifier}"
    files, size = known.measures[measure.FILES_OFFERED], known.measures[measure.BYTES_OFFERED]
    if (offer.files, offer.bytes) == (files, size):
        said += " with as many files and bytes as this has, but with other content."
    else:
        said += f" with {files} files of {size} bytes, and this has {offer.files} of {offer.bytes}."
    if known.state is not State.WITHDRAWN:
        said += f" If it is newer, use `daitss ingest --update {known.ieid}`."
    said += " If it is another package, use `daitss ingest`. If it is a damaged copy, move it away."
    return Taken(aip, Fate.DIFFERS, known.ieid, errors=[Problem("copy-differs", said)])


def _newest_first(aip: Offered) -> tuple[int, Path]:
    """DAITSS 2 numbers the stored forms of a package: `IEID.000`, `IEID.001`."""
    serial = re.search(r"\.(\d{3})$", aip.path.name)
    return -int(serial[1]) if serial else 0, aip.path
