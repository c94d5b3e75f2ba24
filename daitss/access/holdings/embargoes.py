"""What an embargo keeps from a person. Whatever hands out content, or words from it, asks here first."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from daitss.access.actor import Actor, Forbidden, Right
from daitss.catalog.connection import Session
from daitss.catalog.holdings import embargoes
from daitss.catalog.holdings.packages import Holding
from daitss.reports.wording import counted

_WHOLE = ""


@dataclass(frozen=True)
class Closed:
    """What of a package is under embargo today. It is false if nothing is."""

    ieid: str
    last_days: Mapping[str, date | None] = field(default_factory=dict)
    """By the id of an original, or by the empty one for the whole package. None is no known end."""

    def __bool__(self) -> bool:
        return bool(self.last_days)

    @property
    def whole(self) -> bool:
        return _WHOLE in self.last_days

    def covers(self, file_id: str) -> bool:
        """A derivative's id begins with that of its source, and it is closed with that."""
        return self.whole or file_id.partition("-")[0] in self.last_days

    @property
    def last_day(self) -> date | None:
        """Of the whole package's embargo if it has one, and else of the longest on a file."""
        return self.last_days[_WHOLE] if self.whole else _latest(self.last_days.values())

    @property
    def in_words(self) -> str:
        if not self:
            return ""
        count = len(self.last_days)
        what = f"{counted(count, 'file')} of {self.ieid} {'is' if count == 1 else 'are'}"
        until = f"until {self.last_day}" if self.last_day else "with no stated end"
        return f"{f'{self.ieid} is' if self.whole else what} under embargo {until}."

    @property
    def reason(self) -> str:
        """Why the person cannot have it, with the remedy."""
        remedy = f"While that runs, it takes an operator or the right `{Right.EMBARGOED}`. Ask an operator."
        return f"{self.in_words} {remedy}" if self else ""

    def require_open(self, file_ids: Iterable[str] | None = None) -> None:
        """Raise if any of these files is closed or, given none, if anything is."""
        if self.whole or (bool(self) if file_ids is None else any(map(self.covers, file_ids))):
            raise Forbidden(self.reason)


def _latest(days: Iterable[date | None]) -> date | None:
    return max(days, key=lambda day: day or date.max, default=None)


def embargoed(session: Session, ieid: str) -> Closed:
    """Whoever is asking."""
    last_days: dict[str, date | None] = {}
    for file, day in embargoes.running_on(session, ieid):
        last_days[file] = _latest([day, last_days.get(file, day)])
    return Closed(ieid, last_days)


def closed_to(actor: Actor, session: Session, holding: Holding) -> Closed:
    if actor.may(Right.EMBARGOED, holding.account):
        return Closed(holding.ieid)
    return embargoed(session, holding.ieid)
