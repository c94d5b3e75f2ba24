"""Writes the access copy of a database, for a viewer whose medium is `TABLES`.

The copy is a run of extents, an outline in JSON, and the outline's length in eight bytes. An extent is a
block of rows, as deflated JSON, or one large value. So the web server can turn to any row without reading
the others, and parses nothing that is richer than JSON.
"""

import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import PurePosixPath
from typing import BinaryIO

LARGEST_BLOCK = 1 << 26
_BLOCK_ROWS, _BLOCK_BYTES = 1000, 1 << 19
_LONGEST_INLINE = 1 << 12
_BEGINNING = 400


@dataclass(frozen=True)
class ColumnOutline:
    """What a reader is told of a column."""

    name: str
    type: str
    is_binary: bool = False
    is_number: bool = False
    is_required: bool = False
    default: str = ""
    description: str = ""


@dataclass(frozen=True)
class Definition:
    """A key, a check, a view or a program, which is shown as text."""

    kind: str
    """Such as `Primary key`."""
    name: str
    text: str
    description: str = ""


@dataclass(frozen=True)
class TableOutline:
    """What a reader is told of a table."""

    name: str
    columns: tuple[ColumnOutline, ...]
    definitions: tuple[Definition, ...] = ()
    description: str = ""


class TablesWriter:
    """Add each table, and then finish."""

    def __init__(self, file: BinaryIO) -> None:
        """`file` is empty, and open for writing."""
        self._file = file
        self._tables: list[dict[str, object]] = []

    def add(
        self,
        table: TableOutline,
        rows: Iterable[Sequence[str | bytes | Iterable[bytes] | PurePosixPath | None]],
    ) -> None:
        """Write the table. A large value may be given in blocks, text as UTF-8.

        A value that is in another file, which a viewer cannot open, is given as that file's path.
        """
        blocks: list[tuple[int, int, int, bool]] = []
        lines, size, has_large_text = list[str](), 0, False

        def flush() -> None:
            data = zlib.compress(f"[{','.join(lines)}]".encode(errors="replace"), 1)
            blocks.append((self._file.tell(), len(data), len(lines), has_large_text))
            self._file.write(data)

        encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
        for row in rows:
            cells: list[object] = list(row)
            for place, value in enumerate(row):
                if isinstance(value, PurePosixPath):
                    cells[place] = {"file": str(value)[:_LONGEST_INLINE]}
                elif value is not None and not (isinstance(value, str) and len(value) <= _LONGEST_INLINE):
                    cells[place] = self._cell(value, is_binary := table.columns[place].is_binary)
                    has_large_text |= not is_binary
            lines.append(encode(cells))
            size += len(lines[-1])
            if len(lines) == _BLOCK_ROWS or size > _BLOCK_BYTES:
                flush()
                lines, size, has_large_text = [], 0, False
        if lines:
            flush()
        self._tables.append({**asdict(table), "blocks": blocks})

    def _cell(self, value: str | bytes | Iterable[bytes], is_binary: bool) -> object:
        """A few bytes are hexadecimal. Anything larger is [offset, size, how its text begins]."""
        if isinstance(value, bytes) and len(value) <= _LONGEST_INLINE:
            return value.hex().upper()
        value = value.encode(errors="replace") if isinstance(value, str) else value
        start, beginning = self._file.tell(), b""
        for block in [value] if isinstance(value, bytes) else value:
            beginning = beginning or block[: 4 * _BEGINNING]
            self._file.write(block)
        return (
            start,
            self._file.tell() - start,
            "" if is_binary else beginning.decode(errors="ignore")[:_BEGINNING],
        )

    def finish(self, name: str, product: str, description: str, definitions: Iterable[Definition]) -> None:
        """Write what is known of the whole database, with its views and programs."""
        outline = {"name": name, "product": product, "description": description, "tables": self._tables}
        text = json.dumps({**outline, "definitions": list(map(asdict, definitions))}, ensure_ascii=False)
        data = text.encode(errors="replace")
        self._file.write(data + len(data).to_bytes(8))
