"""The expiring link to a DIP, and who may be mailed one."""

from datetime import timedelta
from email.utils import parseaddr

from daitss.archive import Archive
from daitss.catalog import accounts
from daitss.catalog.connection import Session
from daitss.catalog.jobs import shared_state
from daitss.catalog.requests import download_links
from daitss.model.provenance import now


def may_have_link(session: Session, address: str, account: str, under_embargo: bool) -> bool:
    """An address that is no person's is one that an operator chose for the account's DIPs and reports.

    Nobody knows who reads it, so it gets no link to what is under embargo.
    """
    if not (person := accounts.find_person(session, parseaddr(address)[1])):
        return not under_embargo
    needed = {"disseminate", "embargoed"} if under_embargo else {"disseminate"}
    return person.operator or needed.issubset(person.rights.get(account, ()))


def link_to(archive: Archive, session: Session, ieid: str, dip: str) -> list[tuple[str, str]]:
    """None until a web server has run, and so said where it is."""
    address = shared_state.get(session, "web address")
    if not address:
        return []
    expires = now() + timedelta(days=archive.settings.mail.link_days)
    link = f"{address}/download/{download_links.add(session, ieid, dip, expires)}"
    return [("Download", link), ("Link expires", f"{expires:%Y-%m-%d %H:%M} UTC")]
