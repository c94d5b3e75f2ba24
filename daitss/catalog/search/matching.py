"""Finds the packages that have some words. `tables` explains the two stages."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Select,
    Text,
    and_,
    any_,
    case,
    cast,
    false,
    func,
    literal,
    or_,
    select,
    text,
    true,
)
from sqlalchemy.dialects.postgresql import ARRAY, TSQUERY

from daitss.catalog.connection import Session
from daitss.catalog.holdings import embargoes
from daitss.catalog.tables import packages
from daitss.fulltext.query import Phrase, Query, Term

from . import vocabularies as keys
from .tables import PassageKind, passages, vocabularies

_FEW = 2000
"""With more candidates than this, it is quicker to look through the newest packages than to sort them all."""
_DEEPEST_WALK = 4000


@dataclass(frozen=True)
class Readable:
    """Whose files' text a person may search. None is every account, and by default there is none."""

    accounts: Collection[str] | None = ()
    despite_embargo: Collection[str] | None = ()

    def __bool__(self) -> bool:
        return self.accounts is None or bool(self.accounts)

    def covers(self, account: ColumnElement[str]) -> ColumnElement[bool]:
        """Whether the person may read a row of `passages`, whose package is of this account."""
        if self.accounts is None and self.despite_embargo is None:
            return true()
        is_open = among(account, self.despite_embargo) | ~embargoes.running(passages.c.ieid, passages.c.file)
        return (passages.c.kind != PassageKind.TEXT) | (among(account, self.accounts) & is_open)


def among(value: ColumnElement[str], choices: Collection[str] | None) -> ColumnElement[bool]:
    return true() if choices is None else value == any_(literal(list(choices), ARRAY(Text)))


def passage_has(term: Term) -> ColumnElement[bool]:
    return passages.c.words.bool_op("@@")(cast(tsquery(term), TSQUERY))


def tsquery(term: Term) -> str:
    return " | ".join(map(_in_order, term.spellings))


def _in_order(phrase: Phrase) -> str:
    tokens = phrase.tokens
    steps = ["", *(f" <{after.position - before.position}> " for before, after in pairwise(tokens))]
    return "".join(
        f"{step}'{token.text}'{':*' * token.is_prefix}" for step, token in zip(steps, tokens, strict=True)
    )


def _any_row(rows: Select[Any]) -> ColumnElement[bool]:
    """Unlike EXISTS, this is never planned as a pass over the whole of the other table."""
    return rows.limit(1).scalar_subquery().is_not(None)


@dataclass(frozen=True)
class Search:
    query: Query
    readable: Readable
    accounts: Collection[str] | None
    """Only to leave out others' candidates early. The caller's own conditions must keep accounts apart."""
    in_descriptions: bool = False
    """Whether the words must be in descriptions and names. What is ruled out is still ruled out of all."""

    @property
    def _question(self) -> str | None:
        return keys.question(self.query, bool(self.readable) and not self.in_descriptions, self.accounts)

    def _fits(self, package: Any) -> ColumnElement[bool]:
        """`package` has the columns `ieid` and `account`."""

        def has(term: Term) -> ColumnElement[bool]:
            with_text = self.readable and (term.is_excluded or not self.in_descriptions)
            allowed = (
                self.readable.covers(package.account) if with_text else passages.c.kind < PassageKind.TEXT
            )
            own = select(passages.c.id).where(passages.c.ieid == package.ieid, passage_has(term), allowed)
            found = _any_row(own.correlate_except(passages))
            return ~found if term.is_excluded else found

        return or_(false(), *(and_(*map(has, group)) for group in self.query.groups))

    def condition(self) -> ColumnElement[bool]:
        """On `packages`, for a query that wants all that fit."""
        if not (self.query.groups and (question := self._question)):
            return self._fits(packages.c)
        candidates = select(vocabularies.c.ieid).where(keys.has(question)).scalar_subquery()
        # As an array it is worked out first, so that the index serves.
        return (packages.c.ieid == any_(func.array(candidates))) & self._fits(packages.c)

    def best(self, session: Session, most: int, conditions: Sequence[ColumnElement[bool]]) -> list[str]:
        """As `newest`, but those whose descriptions or names have the words come before all others."""
        first = replace(self, in_descriptions=True).newest(session, most, conditions)
        if len(first) == most or not self.readable or not self.query.wanted:
            return first
        return first + self.newest(session, most - len(first), [*conditions, ~among(packages.c.ieid, first)])

    def newest(self, session: Session, most: int, conditions: Sequence[ColumnElement[bool]]) -> list[str]:
        """The IEIDs of the newest packages that fit and meet the conditions.

        PostgreSQL cannot tell a rare prefix or phrase from a common one, and a wrong guess reads every
        package. So the way is chosen here, by counting.
        """
        if not self.query.groups:
            return []
        if not (question := self._question):
            return self._first(session, most, conditions)
        candidates = _candidates(session, question, _FEW)
        if len(candidates) == _FEW:
            for depth in (most * 10, max(most * 20, _DEEPEST_WALK)):
                walked = list(session.scalars(_newest(conditions).limit(depth)))
                found = self._first_of(session, most, walked, [], question)
                if len(found) == most or len(walked) < depth:
                    return found
            candidates = _candidates(session, question, None)
        return self._first_of(session, most, list(dict.fromkeys(candidates)), conditions)

    def _first_of(
        self,
        session: Session,
        most: int,
        ieids: Sequence[str],
        conditions: Sequence[ColumnElement[bool]],
        question: str = "",
    ) -> list[str]:
        found: list[str] = []
        start, size = 0, most * 4
        while start < len(ieids) and len(found) < most:
            some = among(packages.c.ieid, ieids[start : start + size])
            found += self._first(session, most - len(found), [some, *conditions], question)
            start, size = start + size, size * 4
        return found

    def _first(
        self, session: Session, most: int, conditions: Iterable[ColumnElement[bool]], question: str = ""
    ) -> list[str]:
        # The OFFSET keeps the test of passages outside the sort, so that it stops once enough are found.
        ordered = _newest(conditions).offset(0).subquery().c
        fits = self._fits(ordered)
        if question:
            own = select(vocabularies.c.id).where(vocabularies.c.ieid == ordered.ieid)
            # IS TRUE keeps the GIN index out of it, which would be read afresh for each package.
            fits = case((_any_row(own.where(keys.has(question).is_(True))), fits), else_=false())
        wanted = select(ordered.ieid).where(fits).order_by(ordered.time.desc(), ordered.ieid.desc())
        return list(session.scalars(wanted.limit(most)))


def _newest(conditions: Iterable[ColumnElement[bool]]) -> Select[Any]:
    wanted = select(packages.c.ieid, packages.c.account, packages.c.time).where(*conditions)
    return wanted.order_by(packages.c.time.desc(), packages.c.ieid.desc())


def _candidates(session: Session, question: str, most: int | None) -> list[str]:
    """The newest first. With a limit that is reached, they are any and not the newest."""
    # A bitmap that outgrows work_mem keeps only pages, and then every vocabulary on them has to be read.
    session.execute(text("SET LOCAL enable_seqscan = off; SET LOCAL work_mem = '64MB'"))
    rows = select(vocabularies.c.ieid, vocabularies.c.time).where(keys.has(question)).limit(most).subquery().c
    found = list(session.scalars(select(rows.ieid).order_by(rows.time.desc(), rows.ieid.desc())))
    session.execute(text("SET LOCAL enable_seqscan = DEFAULT"))
    return found
