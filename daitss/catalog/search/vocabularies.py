"""Each package's words as one set of keys, and the question that finds the packages that have some.

A vocabulary may hold more than its package still has, since passages have the last word, but never less.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, cast, delete, func, insert, select, update
from sqlalchemy.dialects.postgresql import TSQUERY, TSVECTOR

from daitss.catalog.connection import Session
from daitss.fulltext.passages import pair_key
from daitss.fulltext.query import SHORTEST_PREFIX, Phrase, Query, Term
from daitss.fulltext.words import is_unspaced

from .tables import vocabularies as table

# The first letter of a key says where its word is.
DESCRIBED, CONTAINED = "d", "t"
# A package with more keys than a tsvector holds has several rows, and each of them has this key.
_CONTINUED = "+"
_ROW_BYTES = 700_000
_KEYS = func.tsvector_to_array(table.c["keys"])


class Owner(NamedTuple):
    ieid: str
    account: str
    time: datetime


def set_described(session: Session, words: Mapping[Owner, Iterable[str]], known: Collection[str]) -> None:
    """Replace the keys of these packages' descriptions and names. Only the `known` IEIDs have any yet."""
    kept = _take(session, table.c.ieid.in_(known), table.c.has_description) if known else {}
    keys = {
        owner: {key for key in kept.get(owner.ieid, ()) if key[0] == CONTAINED}.union(
            DESCRIBED + word for word in own
        )
        for owner, own in words.items()
    }
    _put(session, keys, known)


def add_contained(session: Session, words: Mapping[Owner, Iterable[str]]) -> None:
    """Only the last row of each package is written again."""
    ieids = [owner.ieid for owner in words]
    last = select(func.max(table.c.id)).where(table.c.ieid.in_(ieids)).group_by(table.c.ieid)
    kept = _take(session, table.c.id.in_(list(session.scalars(last))))
    keys = {owner: kept[owner.ieid].union(CONTAINED + word for word in own) for owner, own in words.items()}
    _put(session, keys, ieids)


def remove_contained(session: Session, owner: Owner) -> None:
    kept = _take(session, table.c.ieid == owner.ieid, table.c.has_description)[owner.ieid]
    session.execute(delete(table).where(table.c.ieid == owner.ieid))
    _put(session, {owner: {key for key in kept if key[0] == DESCRIBED}}, ())


def _take(session: Session, *wanted: ColumnElement[bool]) -> defaultdict[str, set[str]]:
    taken = defaultdict[str, set[str]](set)
    for ieid, keys in session.execute(delete(table).where(*wanted).returning(table.c.ieid, _KEYS)):
        taken[ieid].update(key for key in keys if key[0] in (DESCRIBED, CONTAINED))
    return taken


def _put(session: Session, keys: Mapping[Owner, set[str]], with_other_rows: Collection[str]) -> None:
    others = select(table.c.ieid).where(table.c.ieid.in_(with_other_rows))
    continued = set(session.scalars(others)) if with_other_rows else set()
    rows: list[dict[str, object]] = []
    for owner, own in keys.items():
        shares = list(_shares(own))
        marks = [_account_key(owner.account), *[_CONTINUED] * (len(shares) > 1 or owner.ieid in continued)]
        rows += (
            {
                "ieid": owner.ieid,
                "time": owner.time,
                "has_description": any(key[0] == DESCRIBED for key in share),
                "keys": " ".join(map(_quoted, (*marks, *share))),
            }
            for share in shares
        )
    if continued:
        unmarked = update(table).where(table.c.ieid.in_(continued), ~has(_quoted(_CONTINUED)))
        session.execute(unmarked.values(keys=table.c["keys"].op("||")(cast(_quoted(_CONTINUED), TSVECTOR))))
    if rows:
        session.execute(insert(table), rows)


def _shares(keys: set[str]) -> Iterator[list[str]]:
    share: list[str] = []
    size = 0
    for key in sorted(keys):
        if (size := size + len(key.encode())) > _ROW_BYTES:
            yield share
            share, size = [], 0
        share.append(key)
    if share:
        yield share


def _account_key(account: str) -> str:
    return f"@{account.encode().hex()[:400]}"


def _quoted(key: str) -> str:
    """An extractor's words come from a process that is not trusted."""
    return "'" + key.replace("\\", "\\\\").replace("'", "''") + "'"


def has(question: str) -> ColumnElement[Any]:
    return table.c["keys"].bool_op("@@")(cast(question, TSQUERY))


def question(query: Query, with_text: bool, accounts: Collection[str] | None) -> str | None:
    """A tsquery that some row of every package that fits must meet. None if any package may fit."""
    places = (DESCRIBED, CONTAINED) if with_text else (DESCRIBED,)
    groups = []
    for group in query.groups:
        if not (wanted := [term for term in group if not term.is_excluded]):
            return None
        # In a package with several rows, the longest word must be in this row and the rest may be in any.
        anchor = max(wanted, key=lambda term: sum(map(len, term.spellings[0].runs)))
        groups.append(" & ".join(_of_term(term, places, term is anchor) for term in wanted))
    words = _any(groups)
    return f"{words} & {_any(_quoted(_account_key(code)) for code in accounts)}" if accounts else words


def _of_term(term: Term, places: Collection[str], is_anchor: bool) -> str:
    ways = []
    for place in places:
        for phrase in term.spellings:
            first, *rest = (_quoted(place + key) + ":*" * is_prefix for key, is_prefix in _keys_of(phrase))
            ways.append(f"{first} & {_any([' & '.join(rest), _quoted(_CONTINUED)])}" if rest else first)
    return _any(ways if is_anchor else [*ways, _quoted(_CONTINUED)])


def _keys_of(phrase: Phrase) -> list[tuple[str, bool]]:
    """The pairs come first, since they are the rarest."""
    tokens = phrase.tokens
    pairs = [
        (pair_key(first.text, second.text), False)
        for first, second in pairwise(tokens)
        if not (is_unspaced(first.text) or is_unspaced(second.text))
        and (len(second.text) >= SHORTEST_PREFIX or not second.is_prefix)
    ]
    return [*pairs, *((token.text, token.is_prefix) for token in tokens)]


def _any(choices: Iterable[str]) -> str:
    return f"({' | '.join(choices)})"
