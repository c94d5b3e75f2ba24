"""Reads the access copy of a database, which `daitss.plugin.TablesWriter` wrote in the confined child."""

import codecs
import json
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

from daitss.fulltext import words
from daitss.plugin import ColumnOutline, Definition, TableOutline
from daitss.plugin.tables import LARGEST_BLOCK

_CHUNK = 1 << 20
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]{1,64}")
_TERM = re.compile(r'["“”]([^"“”]+)["“”]|(\S+)')


class Large(NamedTuple):
    """A value that is kept apart from its row."""

    offset: int
    size: int
    beginning: str


class Elsewhere(NamedTuple):
    """A value that is in a file outside the database's."""

    file: str


Cell = str | Large | Elsewhere | None
"""In a binary column, text is hexadecimal."""


class Row(NamedTuple):
    number: int
    """From 1."""
    cells: list[Cell]


@dataclass(frozen=True)
class Table:
    number: int
    """From 1."""
    outline: TableOutline
    rows: int
    blocks: Sequence[tuple[int, int, int, bool]]
    """Each one's offset, size and number of rows, and whether it has large texts."""


@dataclass(frozen=True)
class Filter:
    """A row must have each of these terms, in any case and with or without accents."""

    terms: tuple[str, ...] = ()
    column: int | None = None
    """From 0. With None, a term may be in any column that is not binary."""

    @classmethod
    def of(cls, query: str, column: int | None = None) -> Self:
        """Words in quotes are one term."""
        terms = (_folded(phrase or word) for phrase, word in _TERM.findall(query))
        return cls(tuple(dict.fromkeys(filter(None, terms))), column)


def _folded(text: str) -> str:
    if not text.isascii():
        text = _BEYOND_ASCII.sub(lambda run: _folded_run(run[0]), words.composed(text))
    return text.lower()


@lru_cache(1 << 14)
def _folded_run(run: str) -> str:
    """Letters are folded as the archive's own search folds them. Signs stay, since a term may be one."""
    return "".join(each if (folded := words.fold(each)) == "." else folded for each in run)


def _cell(stored: Any) -> Cell:
    if isinstance(stored, dict):
        return Elsewhere(stored["file"])
    return Large(*stored) if isinstance(stored, list) else stored


def _table(number: int, found: dict[str, Any]) -> Table:
    columns = tuple(ColumnOutline(**each) for each in found["columns"])
    definitions = tuple(Definition(**each) for each in found["definitions"])
    outline = TableOutline(found["name"], columns, definitions, found["description"])
    return Table(number, outline, sum(block[2] for block in found["blocks"]), found["blocks"])


class Tables:
    """It stays readable until it is closed, even if its file leaves the cache."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        end = os.fstat(self._file.fileno()).st_size - 8
        length = int.from_bytes(self._read(end, 8))
        outline = json.loads(self._read(end - length, length))
        self.name: str = outline["name"]
        self.product: str = outline["product"]
        self.description: str = outline["description"]
        self.definitions = [Definition(**each) for each in outline["definitions"]]
        self.tables = [_table(number, each) for number, each in enumerate(outline["tables"], 1)]

    def close(self) -> None:
        self._file.close()

    def _read(self, offset: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), min(size, LARGEST_BLOCK), offset)

    def rows(self, table: Table, wanted: Filter, skipped: int = 0) -> Iterator[Row]:
        """Those that pass, after the first `skipped` of them. Most blocks are ruled out unparsed."""
        written = [json.dumps(term, ensure_ascii=False)[1:-1] for term in wanted.terms]
        columns = enumerate(table.outline.columns)
        places = [
            n
            for n, column in columns
            if n == wanted.column or (wanted.column is None and not column.is_binary)
        ]
        before = 0
        for offset, size, count, has_large_text in table.blocks:
            first, before = before + 1, before + count
            if not written and skipped >= count:
                skipped -= count
                continue
            text = zlib.decompressobj().decompress(self._read(offset, size), LARGEST_BLOCK).decode()
            if written and not has_large_text and not all(map(_folded(text).__contains__, written)):
                continue
            for number, cells in enumerate(json.loads(text), first):
                if written and not self._has_all([cells[place] for place in places], wanted.terms):
                    continue
                if skipped:
                    skipped -= 1
                else:
                    yield Row(number, list(map(_cell, cells)))

    def _has_all(self, cells: Sequence[Any], terms: Sequence[str]) -> bool:
        short = _folded("\0".join([cell for cell in cells if isinstance(cell, str)]))
        for term in terms:
            if term not in short and not any(
                self._has(Large(*cell), term) for cell in cells if isinstance(cell, list)
            ):
                return False
        return True

    def _has(self, value: Large, term: str) -> bool:
        window = ""
        return any(term in (window := window[-len(term) :] + _folded(text)) for text in self.text_of(value))

    def bytes_of(self, value: Large) -> Iterator[bytes]:
        end = value.offset + value.size
        return (self._read(start, min(_CHUNK, end - start)) for start in range(value.offset, end, _CHUNK))

    def text_of(self, value: Large) -> Iterator[str]:
        return codecs.iterdecode(self.bytes_of(value), "utf-8", "replace")
