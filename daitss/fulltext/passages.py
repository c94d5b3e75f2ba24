"""Cuts descriptions, names and the text of files into passages that are small enough to index.

A tsvector holds at most 1 MB, no position past 16,383 and 255 positions of one word. What is beyond those is
dropped without a word, and phrases there would not be found. So each passage stays well within them.
"""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .query import SHORTEST_PREFIX
from .words import LONGEST_WORD, SOFT_HYPHEN, composed, is_unspaced, runs, tokens_of

Part = tuple[str, str]
"""A label, such as a field's name or a file's id, and its text. No phrase runs from one part to the next."""

_LENGTH, _OVERLAP = 4000, 300
_MOST_POSITIONS = 255
_PAIR_CODES = 1 << 20
_UNHOLDABLE = re.compile("[\0-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffd-\uffff]")
_HYPHEN_AT_LINE_END = re.compile(r"(?<=[^\W\d])[-\xad\u2010\u2e17¬][ \t]*[\r\n]\s*([^\W\d])")
_BROKEN_WORD = re.compile(r"\b\w+(?:\xad\w+)+")
_COMPOUND = re.compile(r"\b[^\W_]+(?:[-'’][^\W_]+)+")
_SEAM = re.compile(r"(?<=[a-zß-ÿ])(?=[A-ZÀ-Þ])|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])")


class Passage(NamedTuple):
    parts: Sequence[Part]
    words: str
    """As a tsvector is written."""
    keys: Sequence[str]
    """Each of its words, and a `pair_key` for each two that stand together."""
    page: int | None = None


def pair_key(first: str, second: str) -> str:
    """A short code for two words in this order. It goes by how the second begins, as a prefix must."""
    return f"#{zlib.crc32(f'{first} {second[:SHORTEST_PREFIX]}'.encode()) % _PAIR_CODES:x}"


def of_labelled(parts: Iterable[Part]) -> Iterator[Passage]:
    """For the fields of a description, or for the names of files. Many short ones share a passage."""
    waiting: list[Part] = []
    length = 0
    for label, text in parts:
        for piece in _pieces([text]):
            if length + len(piece) > _LENGTH and waiting:
                yield from _indexed(waiting, are_names=True)
                waiting, length = [], 0
            waiting.append((label, piece))
            length += len(piece) + 1
    if waiting:
        yield from _indexed(waiting, are_names=True)


def of_pages(pages: Iterable[tuple[int | None, Iterable[str]]]) -> Iterator[Passage]:
    """For the text of a file. Each passage begins with the end of the last, so that no phrase is cut."""
    before = ""
    for page, text in pages:
        for piece in _pieces(text, before and f"{_ending(before)}\n"):
            yield from (each._replace(page=page) for each in _indexed([("", piece)], are_names=False))
            before = piece


def _pieces(text: Iterable[str], before: str = "") -> Iterator[str]:
    held, seen = before, len(before)
    for more in text:
        for start in range(0, len(more), _LENGTH):
            held += more[start : start + _LENGTH]
            while len(held) > _LENGTH:
                end = held.rfind(" ", _LENGTH - _OVERLAP // 2, _LENGTH) + 1 or _LENGTH
                yield _tidied(held[:end])
                seen = len(_ending(held[:end]))
                held = held[end - seen :]
    if held[seen:].strip():
        yield _tidied(held)


def _ending(text: str) -> str:
    if len(text) <= _OVERLAP:
        return text
    space = re.search(r"\s", text[-_OVERLAP : -_OVERLAP // 2])
    return text[-_OVERLAP + (space.end() if space else 0) :]


def _tidied(text: str) -> str:
    """On one line, with a soft hyphen where a word was broken at the end of one."""
    text = _HYPHEN_AT_LINE_END.sub(
        lambda broken: (SOFT_HYPHEN if broken[1].islower() else "-") + broken[1], composed(text)
    )
    return " ".join(_UNHOLDABLE.sub(" ", text).split())


def _indexed(parts: Sequence[Part], are_names: bool) -> Iterator[Passage]:
    positions: defaultdict[str, list[int]] = defaultdict(list)
    pairs: set[tuple[str, str]] = set()
    further: set[str] = set()
    count = 0
    for _, text in parts:
        tokens = [token for run in runs(text) for token in tokens_of(run)]
        for position, token in enumerate(tokens, count + 1):
            positions[token].append(position)
        count += len(tokens) + 2
        pairs.update(pairwise(tokens))
        further.update(_further_words(text, are_names))
    if max(map(len, positions.values()), default=0) > _MOST_POSITIONS:
        for half in _halves(parts):
            yield from _indexed(half, are_names)
    elif positions:
        # A token has only letters, digits and marks, so none needs escaping.
        words = [f"'{token}':{','.join(map(str, places))}" for token, places in positions.items()]
        further = {word[:LONGEST_WORD] for word in further if not is_unspaced(word)}.difference(positions)
        words += (f"'{word}':{count + 2}" for word in further)
        paired = {pair_key(*pair) for pair in pairs if not (is_unspaced(pair[0]) or is_unspaced(pair[1]))}
        yield Passage(parts, " ".join(words), [*positions, *further, *paired])


def _further_words(text: str, are_names: bool) -> Iterator[str]:
    """Other ways to read it: the halves of a broken word, `report` in `AnnualReport98`, and `obrien`."""
    if SOFT_HYPHEN in text:
        yield from runs(" ".join(_BROKEN_WORD.findall(text)).replace(SOFT_HYPHEN, " "))
    if are_names:
        yield from runs(_SEAM.sub(" ", text))
        yield from (
            "".join(runs(compound)) for compound in _COMPOUND.findall(text) if not _has_unspaced(compound)
        )


def _has_unspaced(text: str) -> bool:
    return not text.isascii() and any(map(is_unspaced, text))


def _halves(parts: Sequence[Part]) -> tuple[Sequence[Part], Sequence[Part]]:
    if len(parts) > 1:
        return parts[: len(parts) // 2], parts[len(parts) // 2 :]
    [(label, text)] = parts
    return [(label, text[: len(text) * 3 // 5])], [(label, text[len(text) * 2 // 5 :])]
