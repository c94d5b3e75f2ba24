"""Sends the one letter that answers a request for a collection's DIPs, when the last of them is decided."""

from daitss.archive import Archive
from daitss.catalog.connection import Session, advisory_lock
from daitss.catalog.holdings import embargoes, packages
from daitss.catalog.jobs import shared_state
from daitss.catalog.jobs.job_queue import Job
from daitss.catalog.requests import dip_orders
from daitss.jobs import outbox
from daitss.reports.packages import notice
from daitss.reports.wording import counted
from daitss.workflows.journals import DisseminationJournal

from .links import link_to, may_have_link


def answer_if_last(archive: Archive, session: Session, job: Job) -> None:
    """Call it in the transaction that ends a job. With the lock, the later of two sees both."""
    if "order" not in job.journal_json:
        return
    journal = DisseminationJournal.of(job)
    order = journal.order
    assert order
    advisory_lock(session, f"order {order.id}")
    if dip_orders.is_under_way(session, order.id):
        return
    jobs = dip_orders.jobs_of(session, order.id)
    made = sum(bool(DisseminationJournal.of(each).dip) for each in jobs)
    said = [f"{made:,} of the {counted(len(jobs), 'DIP')} that you asked for are in outgoing/{job.account}/."]
    if order.embargoed:
        said.append(f"An embargo kept {counted(order.embargoed, 'more package')} out of the request.")
    if site := shared_state.get(session, "web address"):
        days = f"{archive.settings.mail.link_days:g} days"
        said.append(f"The links below work for {days}. To download all at once: {site}/dip-orders/{order.id}")
    rows = [_row(archive, session, each, journal.by) for each in jobs]
    table = (("Package", "Title", "Outcome", "DIP"), rows)
    letter = notice(f"DIPs of the collection {order.title}", said, table, len(rows))
    outbox.enqueue(archive, session, f"{order.id}.dips", letter, [journal.by] if "@" in journal.by else [])


def outcome_in_words(job: Job) -> str:
    journal = DisseminationJournal.of(job)
    if journal.dip:
        return f"lacks {counted(len(journal.missing), 'lost file')}" if journal.missing else "ready"
    return f"not made ({job.state})" if job.finished else str(job.state)


def _row(archive: Archive, session: Session, job: Job, by: str) -> tuple[str, ...]:
    holding, place = packages.get(session, job.ieid or ""), DisseminationJournal.of(job).dip
    # Rights and embargoes may have changed since it was asked for.
    if place and may_have_link(session, by, job.account, bool(embargoes.running_on(session, holding.ieid))):
        place = dict(link_to(archive, session, holding.ieid, place)).get("Download", place)
    return holding.ieid, holding.description.title or holding.name, outcome_in_words(job), place
