"""Harvests of other repositories. Operators run them; the people of a harvest's account may see it."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from daitss import disk
from daitss.access.actor import Actor
from daitss.access.deposits import deposits
from daitss.catalog.accounts import Account
from daitss.catalog.holdings import files, search
from daitss.catalog.holdings.search import Selection
from daitss.catalog.planning import harvests
from daitss.catalog.planning.harvests import Harvest, HarvestedFile, HarvestedRecord, RecordCounts
from daitss.config.reading import suggestion
from daitss.model import Agreement, FileRecord, Problem, Refused, Role, State, UsageError, printable
from daitss.model.arrival import Arrival

from .profiles import harvest_named

if TYPE_CHECKING:
    from daitss.planning.harvesting.run import Depositing, Progress

_NAME = re.compile(r"[a-z0-9][a-z0-9._-]{0,99}")
_MOST_NAMESAKES = 100
_ANY_PROJECT = "HARVEST"


@dataclass(frozen=True)
class HarvestView:
    harvest: Harvest
    counts: RecordCounts


def register(actor: Actor, source: str, name: str = "", set_spec: str = "", account: str = "") -> Harvest:
    """The harvest with this name or URL. A new one is kept only once its repository has answered."""
    from daitss.planning.harvesting.client import Client
    from daitss.planning.harvesting.protocol import Provider, base_url

    actor.require_operator()
    with actor.archive.transaction() as session:
        known = {each.name: each for each in harvests.listed(session)}
        code = actor.account(session, account).code if account else ""
    found = known.get(source.strip().lower())
    url = found.url if found else printable(base_url(source))
    if found is None or name or set_spec:
        found = _harvest_of(url, printable(set_spec.strip()), name.strip().lower(), known)
    if found.name not in known:
        found = replace(found, repository=Provider(url, Client(actor.archive.settings)).identify().name)
    with actor.archive.transaction() as session:
        harvests.add(session, found)
        if code:
            harvests.change(session, found.name, account=code)
        actor.log(session, "harvest", code, found.name, url)
        return harvest_named(actor, session, found.name)


def _harvest_of(url: str, set_spec: str, name: str, known: dict[str, Harvest]) -> Harvest:
    same = (each for each in known.values() if (each.url, each.set_spec) == (url, set_spec))
    if found := next((each for each in same if name in ("", each.name)), None):
        return found
    name = name or re.sub(r"[^a-z0-9._]+", "-", f"{urlsplit(url).netloc} {set_spec}".lower()).strip("-")[:100]
    if not _NAME.fullmatch(name):
        raise UsageError(f"{name!r} cannot name a harvest. Give --name of letters, digits, dots and hyphens.")
    if name in known:
        raise UsageError(f"{name} is another harvest, of {known[name].url}. Give this one its own --name.")
    return Harvest(name, url, set_spec)


def depositing(actor: Actor, account: str, project: str, tell: Callable[[str, str], None]) -> "Depositing":
    """A way to deposit each record once, and again as an update if it changes.

    `tell` hears the OAI identifier and IEID of each deposit.
    """
    from daitss.planning.harvesting.run import Depositing

    with actor.archive.transaction() as session:
        found = actor.account(session, account)
    agreement = Agreement(found.code, _project(found, project.strip()))

    def send(identifier: str, sip: Path, warnings: tuple[Problem, ...]) -> tuple[str, bool]:
        # It is looked for by name, since an earlier run may have died between the deposit and its note of it.
        with actor.archive.transaction() as session:
            earlier = search.page(session, Selection([found.code], name=sip.name), 0, _MOST_NAMESAKES)
            archived = next((each.ieid for each in earlier if each.state is State.ARCHIVED), "")
            held = files.of_package(session, archived) if archived else []
        if earlier and not archived:  # A withdrawn or rejected record is not brought back by a change.
            return earlier[0].ieid, earlier[0].state not in (State.PENDING, State.HELD)
        if archived and _has_just(sip, held):
            return archived, True
        ieid = deposits.deposit(
            actor,
            sip.name,
            lambda into: disk.move(sip, into / sip.name),
            found.code,
            arrival=Arrival(warnings=warnings, update=archived, complete=bool(archived)),
        )
        tell(identifier, ieid)
        return archived or ieid, True

    return Depositing(agreement, send)


def _has_just(sip: Path, held: Sequence[FileRecord]) -> bool:
    """Whether the record and its files are all among what the package has had.

    A file that staff have since added or taken out is no change in the record, and must not be undone for it.
    """
    newest = {file.path: file.sha256 for file in held if file.role is Role.CONTENT}
    for path in (path for path in sip.glob("*/**/*") if path.is_file()):
        with path.open("rb") as file:
            if newest.get(str(path.relative_to(sip))) != hashlib.file_digest(file, "sha256").hexdigest():
                return False
    return True


def _project(account: Account, requested: str) -> str:
    if not account.projects:
        return requested or _ANY_PROJECT
    fitting = [project for project in account.projects if requested.casefold() in ("", project.casefold())]
    if len(fitting) != 1:
        nearest = suggestion(requested, account.projects)
        raise UsageError(f"Name one of the projects of {account.code} with --project. {nearest}")
    return fitting[0]


def run_harvest(
    actor: Actor,
    name: str,
    full: bool = False,
    deposit: "Depositing | None" = None,
    progress: "Progress | None" = None,
) -> HarvestView:
    from daitss.planning.harvesting.run import Progress, run

    actor.require_operator()
    run(actor.archive, show_harvest(actor, name).harvest.name, full, deposit, progress or Progress())
    return show_harvest(actor, name)


def list_harvests(actor: Actor) -> list[HarvestView]:
    with actor.archive.transaction() as session:
        found = harvests.listed(session, actor.accounts())
        return [HarvestView(each, harvests.count_records(session, each.name)) for each in found]


def show_harvest(actor: Actor, name: str) -> HarvestView:
    with actor.archive.transaction() as session:
        found = harvest_named(actor, session, name)
        return HarvestView(found, harvests.count_records(session, found.name))


def page_of_records(
    actor: Actor, name: str, start: int, most: int
) -> list[tuple[HarvestedRecord, list[HarvestedFile]]]:
    with actor.archive.transaction() as session:
        return harvests.records(session, harvest_named(actor, session, name).name, start, most)


def remove_harvest(actor: Actor, name: str) -> None:
    """Forget a harvest. The packages that were deposited from it stay."""
    found = show_harvest(actor, name).harvest
    actor.require_operator()
    with actor.archive.catalog.dedicated_connection() as connection, actor.archive.transaction() as session:
        if not connection.try_lock(f"harvest {found.name}"):
            raise Refused(f"{found.name} is being harvested. Stop that run, or wait for it to end.")
        harvests.remove(session, found.name)
        actor.log(session, "remove harvest", found.account, found.name, found.url)


def harvest_record(view: HarvestView) -> dict[str, object]:
    harvest = view.harvest
    return {
        "harvest": harvest.name,
        "url": harvest.url,
        "set": harvest.set_spec or None,
        "repository": harvest.repository,
        "account": harvest.account or None,
        "finished": harvest.finished,
        "trouble": harvest.trouble or None,
        "every": harvest.every or None,
        "next_run": harvest.next_run,
        "deposit_account": harvest.deposit_account or None,
        **asdict(view.counts),
    }


def harvested_record(record: HarvestedRecord, files: list[HarvestedFile]) -> dict[str, object]:
    return {
        "record": record.identifier,
        "datestamp": record.datestamp,
        "title": record.title,
        "deleted": record.deleted,
        "found_by": record.found_by or None,
        "trouble": record.trouble or None,
        "ieid": record.ieid or None,
        "files": [
            {
                "url": file.url,
                "name": file.name,
                "size": file.size,
                "partial": file.cut_at is not None,
                "puid": file.puid or None,
                "format": file.format,
                "status": file.status,
                "ingest_level": file.ingest_level,
            }
            for file in files
        ],
    }
