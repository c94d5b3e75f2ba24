"""The front page."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from fastapi import APIRouter, Request, Response

from daitss.access.actor import Actor
from daitss.access.holdings import holdings
from daitss.access.reports import overview
from daitss.access.reports.overview import Health, Survey, Work
from daitss.access.rights import retention
from daitss.catalog.holdings.conditions import Condition
from daitss.catalog.holdings.search import Selection
from daitss.model.provenance import now
from daitss.reports.wording import counted
from daitss.web.authentication import WebActor
from daitss.web.navigation import Entry, Group
from daitss.web.rendering import render, span_in_words

NAVIGATION = [Entry("Dashboard", "/", Group.HOLDINGS, 10)]
router = APIRouter()

_OLD_SIGNATURES = timedelta(days=7)
_LATEST = 6
_NAMED = 3


@dataclass(frozen=True)
class Concern:
    topic: str
    tone: str
    what: str
    remedy: str = ""
    link: str = ""


def _store_concerns(health: Health) -> Iterator[Concern]:
    for store in health.stores:
        name, tally = store.state.name, store.tally
        if not store.state.online and (tally.copies or not store.state.retired):
            yield Concern("store", "bad", f"{name} is offline", store.state.reason)
        if tally.damaged:
            what = f"{name} has damage in {counted(tally.damaged, 'package')}"
            yield Concern("fixity", "bad", what, "Run `daitss audit --repair`.")
        if tally.overdue:
            what = f"{name} is overdue for {counted(tally.overdue, 'check')}"
            yield Concern("fixity", "warn", what, "Run `daitss audit`, or raise audit.bytes_per_second.")


def _service_concerns(health: Health) -> Iterator[Concern]:
    scanning = health.scanning
    if scanning.trouble:
        yield Concern("viruses", "warn", "Files are not being scanned", scanning.trouble)
    elif scanning.signatures and (age := now() - scanning.signatures) > _OLD_SIGNATURES:
        remedy = "Run `daitss virus update`, or freshclam for a shared clamd."
        yield Concern("viruses", "warn", f"The signatures are {span_in_words(age)} old", remedy)
    if health.mail_failing:
        what = f"{counted(health.mail_failing, 'message')} could not be sent"
        yield Concern("mail", "warn", what, "Run `daitss doctor`, and check [mail] in daitss.toml.")


def _lost_files(actor: Actor) -> Iterator[Concern]:
    for holding in holdings.page_of_packages(actor, Selection(), 0, _NAMED, Condition.LOST):
        files = holdings.show_package(actor, holding.ieid, most_files=0).files_that_are("lost")
        named = ", ".join(file.path for file in files[:_NAMED])
        more = f" and {len(files) - _NAMED:,} more" if len(files) > _NAMED else ""
        title = holding.description.title or holding.name
        yield Concern("lost", "bad", f"{title[:80]}: {named}{more}", link=f"/packages/{holding.ieid}")


def _package_concerns(actor: Actor, survey: Survey) -> Iterator[Concern]:
    if lost := survey.unsound.lost:
        remedy = (
            "Put a sound copy of each file back in one store, then run `daitss audit --repair`."
            if survey.health
            else "If you still have these files, keep them safe and write to the archive's operators."
        )
        what = f"{counted(lost, 'package')} with lost files"
        yield Concern("lost", "bad", what, remedy, "/packages?condition=lost")
        yield from _lost_files(actor)
    if infected := survey.infected:
        remedy = "Nothing was deleted. Do not open the files that a package's warnings name."
        yield Concern("viruses", "bad", f"{counted(len(infected), 'archived package')} with a virus", remedy)
        yield from (Concern("viruses", "bad", ieid, link=f"/packages/{ieid}") for ieid in infected[:_NAMED])
    if survey.unscanned:
        what = f"{counted(survey.unscanned, 'package')} waiting for a virus scan"
        yield Concern("viruses", "warn", what, "`daitss doctor` says what the scan needs.")
    if damaged := survey.unsound.damaged:
        what, remedy = f"{counted(damaged, 'package')} with a damaged copy", "The archive can repair these."
        yield Concern("damaged", "warn", what, remedy, "/packages?condition=damaged")


def _concerns(actor: Actor, work: Work, survey: Survey) -> Iterator[Concern]:
    health = survey.health
    yield from _package_concerns(actor, survey)
    if health:
        yield from _store_concerns(health)
        if work.held:
            yield Concern("held", "warn", f"{counted(work.held, 'job')} to resume or give up", link="/held")
    if work.rejects:
        yield Concern("rejects", "bad", f"{counted(work.rejects, 'package')} rejected", link="/rejects")
    if work.approvals:
        what = f"{counted(work.approvals, 'withdrawal')} to approve"
        yield Concern("approval", "busy", what, link="/requests")
    if due := retention.count_due(actor):
        what = f"{counted(due, 'package')} due for review"
        yield Concern("review", "busy", what, "Their retention dates have come.", "/reviews")
    if health:
        yield from _service_concerns(health)


@router.get("/")
def dashboard(request: Request, actor: WebActor) -> Response:
    work, latest = overview.work(actor), holdings.page_of_packages(actor, Selection(), 0, _LATEST)
    survey = request.app.state.surveys.recent(actor)
    concerns = list(_concerns(actor, work, survey))
    return render(request, "dashboard.html", work=work, survey=survey, concerns=concerns, latest=latest)
