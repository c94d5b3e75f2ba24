"""What the archive has put out for a package, its DIPs and reports, and the requests that lead to them."""

import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from daitss.access.actor import Actor, NotFound, Right
from daitss.access.holdings.embargoes import closed_to
from daitss.access.holdings.holdings import PackageView
from daitss.access.redaction import job_for
from daitss.access.serializers import Record, queued_record
from daitss.archive import Archive
from daitss.catalog.holdings import packages
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.jobs import job_queue
from daitss.catalog.jobs.job_queue import Job
from daitss.catalog.reports import activity
from daitss.catalog.requests import download_links, requested_jobs
from daitss.model import EventType, Outcome, State
from daitss.model.provenance import now
from daitss.workflows.journals import DisseminationJournal

_REPORT_FORMS = ("html", "txt", "xml")
_DIP_PARTS = ("tar", "tar.sha256", "tar.asc")
_MOST_REQUESTS = 200


@dataclass(frozen=True)
class Download:
    name: str
    kind: str
    """`dip`, or what a report tells of: `ingest`, `dissemination`, `update`, `rejection` and so on."""
    size: int
    time: datetime
    path: Path


def _candidates(view: PackageView) -> Iterator[str]:
    """Worked out rather than listed, for an account's outgoing/ may hold a million files."""
    ieid = view.holding.ieid
    for number in reversed(range(sum(event.type == EventType.DISSEMINATION for event in view.events))):
        yield from (f"{ieid}-{number}.{part}" for part in _DIP_PARTS)
        yield from (f"{ieid}-{number}.dissemination.{form}" for form in _REPORT_FORMS)
    for version in range(view.holding.version, 1, -1):
        yield from (
            f"{ieid}-{version}.{kind}.{form}" for kind in ("update", "erasure") for form in _REPORT_FORMS
        )
    for kind in ("withdrawal", "ingest", "rejection"):
        yield from (f"{ieid}.{kind}.{form}" for form in _REPORT_FORMS)


def _plain_file(path: Path, name: str, kind: str) -> Download | None:
    """Never a symbolic link, which whoever collects from outgoing/ could have put there."""
    with suppress(FileNotFoundError, NotADirectoryError):
        status = path.lstat()
        if stat.S_ISREG(status.st_mode):
            return Download(name, kind, status.st_size, datetime.fromtimestamp(status.st_mtime, UTC), path)
    return None


def _located(actor: Actor, holding: Holding, name: str) -> Download | None:
    home = actor.archive.home
    if re.fullmatch(rf"{holding.ieid}-\d{{1,9}}\.({'|'.join(map(re.escape, _DIP_PARTS))})", name):
        return _plain_file(home.outgoing / holding.account / name, name, "dip")
    report = re.fullmatch(
        rf"{holding.ieid}(?:-\d{{1,9}})?\.([a-z]{{1,20}})\.({'|'.join(_REPORT_FORMS)})", name
    )
    if not report:
        return None
    kind, form = report.groups()
    if holding.state is not State.REJECTED:
        return _plain_file(home.outgoing / holding.account / name, name, kind)
    path = home.rejects / holding.ieid / f"report.{form}"
    return _plain_file(path, name, kind) if kind == "rejection" else None


def _right_to(download: Download) -> Right:
    # Reports of release 0.2.0 hold the DIP's link, which is as good as the DIP.
    linked = download.kind == "dissemination" and b"/download/" in download.path.read_bytes()
    return Right.DISSEMINATE if download.kind == "dip" or linked else Right.REPORT


def list_downloads(actor: Actor, view: PackageView) -> list[Download]:
    """Those that the person may take, the newest DIP first."""
    found = (_located(actor, view.holding, name) for name in _candidates(view))
    with actor.archive.transaction() as session:
        closed = closed_to(actor, session, view.holding)
    allowed = {right for right in Right if actor.may(right, view.holding.account)}
    allowed -= {Right.DISSEMINATE} if closed else set()
    return [each for each in found if each and _right_to(each) in allowed]


def incomplete_dips(view: PackageView) -> set[str]:
    """The names of the DIPs that were made without lost files."""
    made = (each for each in view.events if each.type == EventType.DISSEMINATION and not each.stated_in)
    ieid = view.holding.ieid
    return {f"{ieid}-{number}.tar" for number, each in enumerate(made) if each.outcome == Outcome.WARNING}


def take_download(actor: Actor, ieid: str, name: str) -> Download:
    with actor.archive.transaction() as session:
        holding = actor.holding(session, ieid)
        download = _located(actor, holding, name)
        if download is None:
            raise NotFound(f"{holding.ieid} has no download {name}. It may have been collected and removed.")
        actor.require(right := _right_to(download), holding.account)
        if right is Right.DISSEMINATE:
            closed_to(actor, session, holding).require_open()
        actor.log(session, "download", holding.account, holding.ieid, name)
    return download


def follow_link(archive: Archive, token: str, client: str) -> Download:
    """The DIP behind a mailed link. Whoever holds the link may have it."""
    with archive.transaction() as session:
        ieid, place = download_links.find(session, token) or ("", "")
        holding, path = packages.find(session, ieid), archive.home.root / place
        download = _plain_file(path, path.name, "dip")
        if not (holding and holding.state is State.ARCHIVED and download):
            raise NotFound("This link has expired, or its DIP has been removed. Ask for the package again.")
        act = activity.Act(
            now(), "mailed link", "web", "download", holding.account, ieid, f"{path.name} to {client}"
        )
        activity.add(session, act)
    return download


def list_requests(actor: Actor, ieid: str = "") -> list[Job]:
    """The DIPs and corrections that are under way, and then those lately finished."""
    with actor.archive.transaction() as session:
        return [
            job_for(actor, job)
            for job in requested_jobs.latest(session, actor.accounts(), ieid, _MOST_REQUESTS)
        ]


def find_request(actor: Actor, number: int) -> Job:
    with actor.archive.transaction() as session:
        for job in job_queue.by_id(session, [number]):
            if job.ieid and job.queue == "dissemination" and actor.may(None, job.account):
                return job_for(actor, job)
    raise NotFound(f"There is no request {number}. Check it against the list of requests.")


def request_record(job: Job) -> Record:
    journal = DisseminationJournal.of(job)
    return {
        **queued_record(job),
        "download": Path(journal.dip).name if journal.dip else None,
        "missing": list(journal.missing),
    }


def download_record(download: Download) -> Record:
    return {"name": download.name, "kind": download.kind, "size": download.size, "time": download.time}
