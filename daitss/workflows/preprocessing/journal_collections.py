"""Keeps a journal in one collection, though its articles give now one of its ISSNs and now the other."""

from dataclasses import replace

from daitss.catalog.collections import units
from daitss.catalog.connection import Session
from daitss.model.submission import Submission


def under_known_journal(session: Session, account: str, submission: Submission) -> Submission:
    if not submission.collections or (journal := submission.collections[0]).level != "journal":
        return submission
    issns = {each for each in journal.description.fields if each[0] == "identifier"}
    for unit in units.at_level(session, account, journal.level):
        theirs = {each for each in unit.fields if each[0] == "identifier"}
        if (
            issns & theirs
            or unit.id == journal.id
            or unit.title.casefold() == journal.description.title.casefold()
        ):
            renamed = (
                replace(each, id=unit.id + each.id.removeprefix(journal.id))
                for each in submission.collections
            )
            return replace(submission, collections=tuple(renamed))
    return submission
