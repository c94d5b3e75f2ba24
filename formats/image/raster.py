"""What every image validator shares: the file as a buffer in bounded memory, and ways to report on it."""

import mmap
import os
import struct
import threading
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from daitss.plugin import DataFile, Malformed, Observation

from ..findings import without_repeats

Data = bytes | mmap.mmap

BLOCK = 1 << 20
RESIDENT_LIMIT = 32 << 20
INCHES_PER_METRE = 1 / 0.0254


class Truncated(Exception):
    """The file ends inside the named structure."""

    def __init__(self, structure: str, offset: int) -> None:
        super().__init__(f"The file ends before {structure} does.")
        self.offset = offset


class RasterFile(DataFile):
    prefix: ClassVar[str]
    """What this format's finding codes begin with."""

    def parse(self) -> Iterator[Observation]:
        with mapped(self.path) as data:
            try:
                yield from without_repeats(self.read(data))
            except Truncated as cut:
                raise Malformed(f"{self.prefix}-truncated", str(cut), cut.offset) from None

    @abstractmethod
    def read(self, data: Data) -> Iterator[Observation]:
        """As `parse`, given the file's content. It may raise Truncated."""


@contextmanager
def mapped(path: Path) -> Iterator[Data]:
    """The whole file as one buffer, of which only the pages read lately are in memory."""
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size == 0:
            yield b""
            return
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    if len(data) <= RESIDENT_LIMIT:
        yield data
        return
    # A decoder may cross the whole buffer in one call, so only another thread can release pages behind it.
    done = threading.Event()
    releaser = threading.Thread(target=_release_pages, args=(data, done), daemon=True)
    releaser.start()
    try:
        yield data
    finally:
        done.set()
        releaser.join()


def _release_pages(data: mmap.mmap, done: threading.Event) -> None:
    while not done.wait(0.02):
        data.madvise(mmap.MADV_DONTNEED)


def require(data: Data, offset: int, size: int, structure: str) -> None:
    if offset + size > len(data):
        raise Truncated(structure, offset)


def unpack(layout: str, data: Data, offset: int, structure: str) -> tuple[Any, ...]:
    require(data, offset, struct.calcsize(layout), structure)
    return struct.unpack_from(layout, data, offset)


def blocks(data: Data, start: int, end: int) -> Iterator[bytes]:
    for offset in range(start, end, BLOCK):
        yield data[offset : min(offset + BLOCK, end)]


def ceiling(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def dpi_from_metres(pixels_per_metre: float) -> float | None:
    return round(pixels_per_metre / INCHES_PER_METRE, 2) if pixels_per_metre > 0 else None
