"""Reads what a person typed: words, "phrases", OR and -exclusions. Nothing that can be typed is a fault."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from daitss.model import UsageError

from .words import composed, is_unspaced, runs, tokens_of

LONGEST_QUERY = 500
SHORTEST_PREFIX = 3
"""A shorter word would begin so many others that it is matched whole, unless it has a star."""

_SHORTEST_NUMBER = 8
_QUOTES = '"“”„‟«»「」『』＂'
_TERM = re.compile(f"(-?)(?:[{_QUOTES}]([^{_QUOTES}]*)[{_QUOTES}]?|([^\\s{_QUOTES}]+))")


class Token(NamedTuple):
    text: str
    position: int
    is_prefix: bool


@dataclass(frozen=True)
class Phrase:
    """Words that must stand together. Mostly it is only one."""

    runs: tuple[str, ...]
    is_prefix: bool
    """Whether the last word may go on."""

    @property
    def tokens(self) -> list[Token]:
        found: list[Token] = []
        position = 0
        for number, run in enumerate(self.runs, 1):
            own = tokens_of(run)
            is_prefix = len(run) == 1 if is_unspaced(run) else self.is_prefix and number == len(self.runs)
            # In the index, the last character of a run is paired with whatever follows it there.
            found += (Token(text, position + at, is_prefix) for at, text in enumerate(own[:-1] or own))
            position += len(own)
        return found


@dataclass(frozen=True)
class Term:
    spellings: tuple[Phrase, ...]
    """Any one will do. `e-mail` is also looked for as `email`."""
    is_excluded: bool = False


@dataclass(frozen=True)
class Query:
    groups: tuple[tuple[Term, ...], ...]
    """The parts between ORs. A package is found if it fits every term of one of them."""

    @property
    def wanted(self) -> list[Term]:
        return list(dict.fromkeys(term for group in self.groups for term in group if not term.is_excluded))


def parse(typed: str) -> Query:
    if len(typed) > LONGEST_QUERY:
        raise UsageError(f"A search may have {LONGEST_QUERY} characters. Use fewer words.")
    groups: list[list[Term]] = [[]]
    pieces = _TERM.findall(composed(typed))
    for number, (minus, quoted, bare) in enumerate(pieces, 1):
        if bare.lower() == "or" and not minus and groups[-1] and number < len(pieces):
            groups.append([])
        elif bare == "AND" and not minus and 1 < number < len(pieces):
            continue  # All words must be there anyway.
        elif words := tuple(runs(quoted or bare)):
            is_long = not (quoted or minus) and sum(map(len, words)) >= SHORTEST_PREFIX
            is_prefix = is_long or (quoted or bare).endswith("*")
            spellings = [Phrase(words, is_prefix)]
            if len(words) > 1 and re.fullmatch(r"\w+(?:[-‐‑'’]\w+)+\*?", bare) and _may_be_joined(words):
                spellings.append(Phrase(("".join(words),), is_prefix))
            groups[-1].append(Term(tuple(spellings), bool(minus)))
    return Query(tuple(tuple(dict.fromkeys(group)) for group in groups if group))


def _may_be_joined(words: tuple[str, ...]) -> bool:
    """Box 1-2 is not box 12, but an ISBN is the same without its hyphens."""
    joined = "".join(words)
    return not any(map(is_unspaced, words)) and (len(joined) >= _SHORTEST_NUMBER or not joined[-1].isdigit())
