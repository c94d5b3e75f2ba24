"""Writes SIARD 2.2, whatever the database came from: open `siard_file`, write each table, then the header."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from .content import VERSION, CellType, Streamed, write_table
from .header import write_header

__all__ = ["VERSION", "CellType", "Streamed", "siard_file", "write_header", "write_table"]


@contextmanager
def siard_file(path: Path, schemas: int = 1) -> Iterator[ZipFile]:
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.mkdir("content")
        for number in range(schemas):
            archive.mkdir(f"content/schema{number}")
        yield archive
