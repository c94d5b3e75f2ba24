"""Finds the words of a query in a passage, and cuts out the text around them."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from .passages import Part
from .query import Phrase, Term
from .words import LONGEST_WORD, SOFT_HYPHEN, UNSPACED, fold, is_unspaced

_BEFORE, _LENGTH = 70, 220
_LETTER = f"[^ .{UNSPACED}]"


@dataclass(frozen=True)
class Snippet:
    """Plain text, and never markup. Whoever shows it marks the words."""

    text: str
    marks: tuple[tuple[int, int], ...]
    """Where each word that was found begins and ends, in characters."""

    @property
    def pieces(self) -> list[tuple[str, bool]]:
        """All of the text in order, and whether each piece is marked."""
        cuts = [0, *(end for mark in self.marks for end in mark), len(self.text)]
        return [(self.text[cuts[at] : cuts[at + 1]], at % 2 == 1) for at in range(len(cuts) - 1)]


class Highlighter:
    def __init__(self, terms: Sequence[Term]) -> None:
        self._as_words = [re.compile("|".join(map(_as_words, term.spellings))) for term in terms]
        # The index also has parts of some words, and some words run together.
        self._anywhere = [
            re.compile("[ .]?".join(map(re.escape, "".join(term.spellings[0].runs)))) for term in terms
        ]

    def snippets(self, parts: Sequence[Part], most: int) -> list[tuple[str, Snippet]]:
        """For the parts that have the most terms, each with its label."""
        folded = [fold(text) for _, text in parts]
        found: list[list[tuple[int, int, int]]] = [[] for _ in parts]
        for patterns in (self._as_words, self._anywhere):
            for own, text in zip(found, folded, strict=True):
                own += (
                    (*hit.span(), term) for term, each in enumerate(patterns) for hit in each.finditer(text)
                )
            if any(found):
                break
        best = sorted((at for at, own in enumerate(found) if own), key=lambda at: -_terms_in(found[at]))
        return [(parts[at][0], _snippet(parts[at][1], sorted(found[at]))) for at in best[:most]]


def _terms_in(hits: Sequence[tuple[int, int, int]]) -> int:
    return len({term for _, _, term in hits})


def _as_words(phrase: Phrase) -> str:
    first, last = phrase.runs[0], phrase.runs[-1]
    written = (" *".join(run) if is_unspaced(run) else run[:LONGEST_WORD] for run in phrase.runs)
    # Looking back only once the first letter is found is many times quicker.
    pattern = "[ .]*".join(written)
    start = pattern[0] if is_unspaced(first) else f"{pattern[0]}(?<!{_LETTER}.)"
    goes_on = phrase.is_prefix or len(last) >= LONGEST_WORD
    return start + pattern[1:] + ("" if is_unspaced(last) else f"{_LETTER}*" if goes_on else f"(?!{_LETTER})")


def _snippet(text: str, hits: Sequence[tuple[int, int, int]]) -> Snippet:
    """`hits` are places in the folded text, which is longer where `ß` has become `ss`."""

    counts = Counter(term for _, _, term in hits)

    def merit(at: int) -> tuple[int, int]:
        """The most terms nearby, and then the rarest."""
        nearby = hits[at : bisect_left(hits, (hits[at][0] + _LENGTH - _BEFORE,))]
        return _terms_in(nearby), -counts[hits[at][2]]

    first = hits[max(range(len(hits)), key=merit)]
    ends = range(1, len(text) + 1) if text.isascii() else list(accumulate(map(len, map(fold, text))))
    spans = [(bisect_right(ends, start), bisect_right(ends, end - 1) + 1) for start, end, _ in hits]
    focus, focus_end = spans[hits.index(first)]
    start = 0 if focus <= _BEFORE else text.find(" ", focus - _BEFORE, focus) + 1 or focus - _BEFORE
    end = max(start + _LENGTH, focus_end)
    if end < len(text) and (space := text.rfind(" ", max(focus_end, end - 30), end)) > 0:
        end = space

    shown, marks, done = "…" * (start > 0), [], start
    for left, right in spans:
        if done <= left and right <= end:
            shown += text[done:left].replace(SOFT_HYPHEN, "")
            word = text[left:right].replace(SOFT_HYPHEN, "")
            marks.append((len(shown), len(shown) + len(word)))
            shown, done = shown + word, right
    return Snippet(shown + text[done:end].replace(SOFT_HYPHEN, "") + "…" * (end < len(text)), tuple(marks))
