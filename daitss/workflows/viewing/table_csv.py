"""A database's table as CSV (RFC 4180), a piece at a time.

NULL is a field with nothing in it, and every other value but a number is in quotes, so an empty text is "".
Binary values are hexadecimal. A value that is in another file is given as that file's name, in brackets.
"""

import re
from collections.abc import Iterable, Iterator

from daitss.plugin import ColumnOutline
from daitss.reports.sheet import without_formulas

from .tables import Elsewhere, Large, Row, Table, Tables

_ENOUGH = 1 << 16
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
# What can stand between the start of a spreadsheet's cell and its formula.
_UNDECIDED = ';\t\r\n \u00a0"'


def as_csv(copy: Tables, table: Table, rows: Iterable[Row]) -> Iterator[bytes]:
    pieces, size = list[str](), 0
    for piece in _pieces(copy, table, rows):
        pieces.append(piece)
        if (size := size + len(piece)) > _ENOUGH:
            yield "".join(pieces).encode()
            pieces, size = [], 0
    yield "".join(pieces).encode()


def _pieces(copy: Tables, table: Table, rows: Iterable[Row]) -> Iterator[str]:
    columns = table.outline.columns
    # The byte-order mark tells a spreadsheet of UTF-8.
    yield "\ufeff" + ",".join(_quoted(column.name) for column in columns) + "\r\n"
    endings = [*[","] * (len(columns) - 1), "\r\n"]
    for row in rows:
        for column, cell, ending in zip(columns, row.cells, endings, strict=True):
            if isinstance(cell, Large):
                yield '"'
                yield from _large(copy, column, cell)
                yield '"' + ending
            elif isinstance(cell, Elsewhere):
                yield _quoted(f"[in the file {cell.file}]") + ending
            elif cell is None:
                yield ending
            else:
                yield (cell if column.is_number and _NUMBER.fullmatch(cell) else _quoted(cell)) + ending


def _quoted(text: str) -> str:
    return '"' + without_formulas(text).replace('"', '""') + '"'


def _large(copy: Tables, column: ColumnOutline, value: Large) -> Iterator[str]:
    if column.is_binary:
        yield from (block.hex().upper() for block in copy.bytes_of(value))
        return
    # A piece must not end where a formula could begin. The letter keeps a later one from passing for a start.
    letter = held = ""
    for text in copy.text_of(value):
        whole = held + text
        if body := whole.rstrip(_UNDECIDED):
            yield without_formulas(letter + body)[len(letter) :].replace('"', '""')
            letter = "x"
        held = whole[len(body) :]
    yield held.replace('"', '""')
