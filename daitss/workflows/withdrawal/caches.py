"""Removes what the archive keeps of a package outside its stores and its own rows."""

from daitss.archive import Archive
from daitss.catalog.connection import Session
from daitss.catalog.planning import evidence, rules
from daitss.catalog.search import entries
from daitss.workflows.viewing import cache as access_copies


def forget(archive: Archive, session: Session, ieid: str) -> None:
    """Call it in the transaction that records a withdrawal, whether of the package or of some files."""
    # These name the package's files.
    evidence.forget(session, ieid)
    rules.forget_notes(session, ieid)
    entries.forget_text_of(session, ieid)
    access_copies.forget(archive, session, ieid)
