"""Reading and changing the rights statements of a package and of its files."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date

from daitss.access.actor import Actor, Forbidden, NotFound, Right
from daitss.access.holdings.conditions import AssessedHolding, assessed
from daitss.access.holdings.embargoes import Closed, embargoed
from daitss.access.holdings.file_lookup import Contents
from daitss.access.holdings.file_records import records_at
from daitss.access.holdings.package_lookup import archived_holding
from daitss.catalog.connection import Session
from daitss.catalog.holdings import embargoes, files, retention
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.jobs import job_queue
from daitss.catalog.jobs.job_queue import Job
from daitss.catalog.requests import download_links
from daitss.model import FileRecord, LegalHold, Origin, RightsStatement, UsageError, escape_name, printable
from daitss.model.provenance import now
from daitss.model.rights import folder_of, for_folder, has_lapsed, is_embargo, statement_to_json
from daitss.workflows.journals import RightsJournal
from daitss.workflows.rights import holds
from daitss.workflows.steps import Step, submit


@dataclass(frozen=True)
class Stated:
    """A statement, and what it is about."""

    statement: RightsStatement
    path: str = ""
    """Of the file, or of the folder with a slash after it. It is empty for the package."""

    @property
    def id(self) -> str:
        """The same in every version, so that a removal never hits another statement."""
        stated = repr((escape_name(self.path), statement_to_json(self.statement)))
        return hashlib.sha256(stated.encode(errors="backslashreplace")).hexdigest()[:8]

    @property
    def embargo(self) -> str:
        """`running`, `lapsed` or `future` for an embargo, and empty for any other statement."""
        today, statement = now().date(), self.statement
        if not is_embargo(statement):
            return ""
        begun = (statement.start or today) <= today
        return "lapsed" if has_lapsed(statement, today) else "running" if begun else "future"


@dataclass(frozen=True)
class RightsView:
    holding: AssessedHolding
    statements: Sequence[Stated]
    closed: Closed
    holds: Sequence[LegalHold]
    retain_until: date | None
    under_way: Sequence[Job]
    """The changes that are not yet stored."""

    @property
    def is_due(self) -> bool:
        return bool(self.retain_until and self.retain_until <= now().date())


def show_rights(actor: Actor, ieid: str) -> RightsView:
    with actor.archive.transaction() as session:
        [holding] = assessed(actor, session, [actor.holding(session, ieid)])
        ieid = holding.ieid
        return RightsView(
            holding,
            list(_statements(session, holding)),
            embargoed(session, ieid),
            holds.standing(session, ieid),
            retention.of_package(session, ieid).retain_until,
            job_queue.unfinished(session, ieid=ieid, steps=[Step.RIGHTS]),
        )


def _statements(session: Session, holding: Holding) -> dict[Stated, tuple[str, ...]]:
    """Each with the ids of the files that have it: a path may have had several, in different versions."""
    found = dict.fromkeys(map(Stated, holding.description.rights), tuple[str, ...]())
    for file in files.with_rights(session, holding.ieid):
        for each in file.description.rights if file.description else ():
            stated = Stated(each, folder_of(each) or file.path)
            found[stated] = (*found.get(stated, ()), file.id)
    return found


def add_statement(actor: Actor, ieid: str, statement: RightsStatement | None, path: str = "") -> int:
    """To the package, or to the file or each file of the folder at `path`. Returns the job's id."""
    if statement is None:
        raise UsageError("A rights statement needs its terms, an act or the last day of an embargo.")
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.DEPOSIT)
        records = files.of_package(session, holding.ieid) if path else []
        about = records_at(holding.ieid, records, [path]) if path else []
        if folder := _folder_named(path, about):
            statement = for_folder(statement, folder)
        ids = tuple(file.id for file in about)
        journal = RightsJournal(by=actor.person.email, files=ids, added=(statement_to_json(statement),))
        if not is_embargo(statement):
            return submit_change(actor, session, holding, "add rights", journal)
        job = submit_change(actor, session, holding, "place embargo", journal)
        embargoes.add_awaited(session, holding.ieid, job, statement, ids, records)
        download_links.revoke(session, holding.ieid)  # Whoever holds one would get round the embargo.
        return job


def _folder_named(path: str, about: Sequence[FileRecord]) -> str:
    """The folder's path as the package has it, or nothing if `path` named a file."""
    if not about or about[0].origin is not Origin.DEPOSITOR:
        return ""
    [location, *_] = Contents(file.location for file in about).meanings(path)
    return "" if any(file.location == location for file in about) else location.partition("/")[2]


def remove_statement(actor: Actor, ieid: str, id: str, note: str = "") -> int:
    """Whoever could lift an embargo could read what it closes, so that needs the same right."""
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, ieid, Right.DEPOSIT)
        known = _statements(session, holding)
        stated = next((each for each in known if each.id == id.strip().lower()), None)
        if stated is None:
            raise NotFound(f"{holding.ieid} has no rights statement {id}. Check it against its rights.")
        lifts = stated.embargo in ("running", "future")
        if lifts and not actor.may(Right.EMBARGOED, holding.account):
            raise Forbidden(
                f"To lift an embargo takes an operator or the right `{Right.EMBARGOED}`. Ask an operator."
            )
        journal = RightsJournal(
            by=actor.person.email,
            files=known[stated],
            removed=(statement_to_json(stated.statement),),
            note=checked_note(note),
        )
        return submit_change(actor, session, holding, "lift embargo" if lifts else "remove rights", journal)


def checked_note(note: str) -> str:
    return printable(note.strip().replace("\r\n", "\n"))


def submit_change(
    actor: Actor, session: Session, holding: Holding, action: str, journal: RightsJournal
) -> int:
    actor.log(session, action, holding.account, holding.ieid, journal.note)
    return submit(session, Step.RIGHTS, journal, ieid=holding.ieid, account=holding.account)


def statement_record(stated: Stated) -> dict[str, object]:
    return {
        "id": stated.id,
        "file": stated.path or None,
        "embargo": stated.embargo or None,
        **asdict(stated.statement),
    }


def hold_record(number: int, hold: LegalHold) -> dict[str, object]:
    return {"hold": number, **asdict(hold)}


def rights_record(view: RightsView) -> dict[str, object]:
    return {
        "ieid": view.holding.ieid,
        "statements": list(map(statement_record, view.statements)),
        "embargoed": bool(view.closed),
        "holds": [hold_record(*each) for each in enumerate(view.holds, 1)],
        "retain_until": view.retain_until,
    }
