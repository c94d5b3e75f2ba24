"""Rows in the text format of COPY. A large object goes a block at a time."""

from collections.abc import Iterable, Iterator, Sequence

from ...reading import LargeObject
from ..planning import Loaded, TargetTable
from ..values import Family

_ENOUGH = 1 << 16


class CopyData:
    """As much of a file as psycopg2 needs. That sends whatever `read` gives, whatever size it asked for."""

    def __init__(self, table: TargetTable, rows: Iterable[Sequence[Loaded]]) -> None:
        self._pieces = _pieces([column.family is Family.BINARY for column in table.columns], rows)

    def read(self, size: int = -1) -> bytes:
        data = bytearray()
        for piece in self._pieces:
            data += piece
            if len(data) >= _ENOUGH:
                break
        return bytes(data)


def _pieces(are_binary: Sequence[bool], rows: Iterable[Sequence[Loaded]]) -> Iterator[bytes]:
    endings = [*[b"\t"] * (len(are_binary) - 1), b"\n"]
    for row in rows:
        for value, is_binary, ending in zip(row, are_binary, endings, strict=True):
            if value is None:
                yield b"\\N" + ending
                continue
            if isinstance(value, str):
                value = value.encode(errors="surrogatepass")
            if is_binary:
                yield b"\\\\x"
            for block in value.blocks() if isinstance(value, LargeObject) else [value]:
                yield block.hex().encode() if is_binary else _escaped(block)
            yield ending


def _escaped(data: bytes) -> bytes:
    return data.replace(b"\\", b"\\\\").replace(b"\t", b"\\t").replace(b"\n", b"\\n").replace(b"\r", b"\\r")
