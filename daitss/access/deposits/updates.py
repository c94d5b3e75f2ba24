"""Asking for a new version of a package, with files added, replaced or removed."""

from collections.abc import Sequence
from dataclasses import replace

from daitss.access.actor import Actor, NotFound, Right
from daitss.access.holdings.file_lookup import Contents
from daitss.access.holdings.package_lookup import archived_holding
from daitss.aip.links import location_of
from daitss.catalog.connection import Session
from daitss.catalog.holdings import files, packages, stored_files
from daitss.catalog.holdings.packages import Holding
from daitss.model import Problem, Refused, Role, UsageError, escape_name, printable
from daitss.model.arrival import Arrival
from daitss.model.describing import Setting
from daitss.workflows.ingest.merging import NOTHING_LEFT
from daitss.workflows.journals import UpdateJournal
from daitss.workflows.rights import holds
from daitss.workflows.steps import Step, submit

UNCHANGED = Problem("unchanged", "It differs in nothing from the newest version, so no new one was made.")
_SENT = f"{Role.CONTENT.folder}/"


def as_update(actor: Actor, arrival: Arrival, account: str) -> tuple[Holding, Arrival]:
    """The package that a deposit is to update, and the arrival made exact. All that can be is refused now."""
    with actor.archive.transaction() as session:
        holding = archived_holding(actor, session, arrival.update, Right.DEPOSIT)
        if account and account.casefold() != holding.account.casefold():
            raise UsageError(f"{holding.ieid} belongs to {holding.account}. An update cannot change that.")
        known = _locations(session, holding.ieid)
        remove = _to_remove(session, holding.ieid, known, arrival.remove)
    paths = (each.removeprefix(_SENT) for each in known.files if each.startswith(_SENT))
    folders = sorted({path.partition("/")[0] for path in paths if "/" in path})
    return holding, replace(
        arrival, plain=True, update=holding.ieid, remove=remove, known_folders=(*folders,)
    )


def _locations(session: Session, ieid: str) -> Contents:
    links = map(location_of, packages.links_of(session, ieid))
    return Contents(stored_files.by_location(session, ieid), links=links)


def _to_remove(session: Session, ieid: str, known: Contents, paths: Sequence[str]) -> tuple[str, ...]:
    """The location of each file and link that these paths name or hold."""
    if paths:
        holds.require_none(session, ieid)
    locations: list[str] = []
    for path in paths:
        shown, found = printable(path), next(iter(known.meanings(path).values()), [])
        if not found:
            raise NotFound(
                f'{ieid} has no file or folder "{shown}" to remove. '
                "Give its path as the package's list of files has it."
            )
        if not (own := [each for each in found if each.startswith(_SENT)]):
            raise Refused(f'The archive made "{shown}". It goes when the file that it was made from does.')
        locations += own
    return tuple(dict.fromkeys(locations))


def remove_files(actor: Actor, ieid: str, paths: Sequence[str], settings: Sequence[Setting] = ()) -> int:
    """An update that brings nothing. Earlier versions keep the files. Returns the job's id."""
    if not paths:
        raise UsageError("Name a file or folder to remove, or give files to add.")
    holding, arrival = as_update(actor, Arrival(update=ieid, remove=tuple(paths)), "")
    journal = UpdateJournal(
        by=actor.person.email, remove=tuple(map(escape_name, arrival.remove)), settings=tuple(settings)
    )
    with actor.archive.transaction() as session:
        stored = (file for file in files.of_package(session, holding.ieid) if not file.superseded)
        content = {file.location for file in stored if file.role is Role.CONTENT}
        if content and content.issubset(arrival.remove):
            raise Refused(NOTHING_LEFT)
        # Counted and not named, since the log outlasts a withdrawal.
        actor.log(session, "remove files", holding.account, holding.ieid, str(len(arrival.remove)))
        return submit(session, Step.UPDATE, journal, ieid=holding.ieid, account=holding.account)
