"""Who is acting and with which rights, whichever way their request came, and the log of what they did."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum

from daitss.archive import Archive
from daitss.catalog import accounts
from daitss.catalog.accounts import Account, Person
from daitss.catalog.connection import Session
from daitss.catalog.holdings import identifiers, packages
from daitss.catalog.holdings.packages import Holding
from daitss.catalog.reports import activity
from daitss.config.reading import suggestion
from daitss.model import Refused, State, arks, printable
from daitss.model.provenance import now

_MOST_OFFERED = 20


class Right(StrEnum):
    DEPOSIT = "deposit"
    REPORT = "report"
    DISSEMINATE = "disseminate"
    WITHDRAW = "withdraw"
    EMBARGOED = "embargoed"
    """To have what is under embargo, given the right to disseminate, and to lift an embargo."""


class NotFound(Refused):
    """It does not exist, or belongs to another account. The two are never told apart."""


class Forbidden(Refused):
    """The person may see it, but may not do this."""


@dataclass(frozen=True)
class Actor:
    """A person who is acting on the archive. Every function in `access` takes one, and checks its rights."""

    archive: Archive
    person: Person
    channel: str
    """How the person came: `command line`, `mail`, `web` or `api`."""

    def accounts(self, right: Right | None = None) -> Collection[str] | None:
        """The accounts where the person has this right, or any. None, for an operator, means all."""
        if self.person.operator:
            return None
        return [code for code, rights in self.person.rights.items() if (right in rights if right else rights)]

    def may(self, right: Right | None, account: str) -> bool:
        allowed = self.accounts(right)
        return allowed is None or account in allowed

    def require(self, right: Right | None, account: str) -> None:
        if not self.may(right, account):
            raise Forbidden(
                f"{self.person.email} lacks the right to {right} for {account}. An operator can grant it."
            )

    def require_operator(self) -> None:
        if not self.person.operator:
            raise Forbidden("Only an operator may do this.")

    def account(self, session: Session, code: str, right: Right | None = None) -> Account:
        found = accounts.find(session, printable(code))
        if found is None or not self.may(None, found.code):
            known = [each.code for each in accounts.every(session) if self.may(None, each.code)]
            raise NotFound(f"There is no account {code!r}. {suggestion(code, known)}")
        self.require(right, found.code)
        return found

    def holding(self, session: Session, ieid: str, right: Right | None = None) -> Holding:
        """The package with this IEID, or else the one that has it as its name or as another identifier."""
        found = packages.find(session, ieid.strip().upper())
        if found is None or found.is_hierarchy or not self.may(None, found.account):
            found = self._identified(session, ieid)
        self.require(right, found.account)
        return found

    def _identified(self, session: Session, identifier: str) -> Holding:
        found = identifiers.called(session, self.accounts(), identifier)
        if found:
            return only_one(found, identifier)
        identifier = identifier.replace("%2F", "/")
        if arks.is_mistyped(identifier, self.archive.settings.archive.naan):
            raise NotFound(
                f"{identifier} is mistyped: its last character does not fit the others. Copy it again."
            )
        raise NotFound(f"There is no package {identifier}. Check the IEID against the list of packages.")

    def log(
        self, session: Session, action: str, account: str = "", subject: str = "", note: str = ""
    ) -> None:
        activity.add(
            session, activity.Act(now(), self.person.email, self.channel, action, account, subject, note)
        )


def only_one(found: Sequence[Holding], name: str) -> Holding:
    """The archived one, or else the first. Several that are archived are never guessed among."""
    archived = [holding for holding in found if holding.state is State.ARCHIVED]
    if len(archived) > 1:
        offered = (f"{each.ieid} ({each.account}, {each.time:%Y-%m-%d})" for each in archived[:_MOST_OFFERED])
        raise Refused(f'{len(archived)} packages are called "{name}": {", ".join(offered)}. Give the IEID.')
    return (archived or found)[0]


def actor_for(archive: Archive, email: str, channel: str) -> Actor:
    with archive.transaction() as session:
        person = accounts.find_person(session, printable(email))
    if person is None:
        raise Forbidden(
            f"{email} is not known to the archive. An operator can add them with `daitss person add`."
        )
    return Actor(archive, person, channel)
