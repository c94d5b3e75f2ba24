"""Gives ARKs to the packages that were archived before the archive had a NAAN."""

from dataclasses import replace

from daitss.access.actor import Actor
from daitss.access.requests.requests import refreshable
from daitss.catalog.holdings.search import Selection
from daitss.model import UsageError
from daitss.workflows.journals import CorrectionJournal
from daitss.workflows.steps import Step, submit


def request_arks(actor: Actor, selection: Selection) -> dict[int, tuple[str, str]]:
    """By the id of its job, each package that has none yet with the ARK that it is to get."""
    holdings, identity = refreshable(actor, selection), actor.archive.settings.archive
    if not identity.naan:
        raise UsageError("The archive has no NAAN. Set `naan` in the [archive] section of daitss.toml.")
    lacking = [each for each in holdings if not each.ark]
    journal, jobs = CorrectionJournal(by=actor.person.email), {}
    with actor.archive.transaction() as session:
        actor.log(session, "add ARKs", note=f"{len(lacking)} packages")
        for each in lacking:
            own = replace(journal, ark=identity.ark_of(each.ieid))
            number = submit(
                session, Step.DESCRIBE, own, ieid=each.ieid, account=each.account, background=True
            )
            jobs[number] = each.ieid, own.ark
    return jobs
