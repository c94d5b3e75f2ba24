"""Reads the values out of anyone's SIARD file, a row at a time. Whatever is damaged raises `Refused`."""

import base64
import hashlib
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from lxml import etree

from daitss.model import Refused
from daitss.plugin import Malformed

from ..container import DAMAGE, ENCRYPTED, XML_OPTIONS, Container
from .escapes import unescaped
from .large_objects import ALGORITHMS, places, stated_digest
from .metadata import METADATA, Column, Table, read_metadata
from .tables import cell_number, rows_of
from .traits import TRAITS, read_traits

_BLOCK = 1 << 20
_LARGEST_METADATA = 1 << 27
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_BINARY = re.compile(r"(VAR)?BINARY|BLOB|BIT\b|DATALINK", re.IGNORECASE)
_PART = re.compile(r"[au]([1-9][0-9]{0,5})")
# What SIARD's writers call the file of a large object. Any other file beside the archive is taken only if
# its cell has a digest, which the maker of the archive could not give for a file that is not theirs.
_RECORD = re.compile(r"(\w*(rec|lob)\w*|t[0-9]+_c[0-9]+\w*_r)[0-9]+\.\w+", re.IGNORECASE)
_NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"


@dataclass(frozen=True)
class LargeObject:
    """A value in a file of its own. Text is in UTF-8."""

    archive: zipfile.ZipFile
    place: zipfile.ZipInfo | Path
    algorithm: str
    digest: str

    def blocks(self) -> Iterator[bytes]:
        found = hashlib.new(ALGORITHMS.get(self.algorithm, "md5"), usedforsecurity=False)
        name = self.place.name if isinstance(self.place, Path) else self.place.filename
        with _reading(name), self._open() as stream:
            while block := stream.read(_BLOCK):
                found.update(block)
                yield block
        matches = self.digest.lower() == found.hexdigest() or self.digest.encode() == base64.b64encode(
            found.digest()
        )
        if self.digest and self.algorithm in ALGORITHMS and not matches:
            raise Refused(f"{name} does not have the {self.algorithm} digest that its cell gives.")

    def _open(self) -> IO[bytes]:
        return self.place.open("rb") if isinstance(self.place, Path) else self.archive.open(self.place)


@dataclass(frozen=True)
class Absent:
    """A large object whose file is not to be had."""

    file: str


Value = str | bytes | LargeObject | Absent | None
"""Any value that is not binary is the text of its cell. An array or a structure is a list in JSON."""


def is_binary(column: Column) -> bool:
    return bool(_BINARY.match(column.type or column.base_type))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (*DAMAGE, NotImplementedError, RecursionError, Malformed, etree.XMLSyntaxError) as damage:
        raise Refused(
            f"{name} cannot be read as SIARD: {str(damage).rstrip('.') or 'it is cut short'}."
        ) from None


@contextmanager
def opened(path: Path, beside: Path | None = None) -> Iterator["Reader"]:
    """Large objects that are outside the file are looked for below the folder `beside`."""
    try:
        archive = zipfile.ZipFile(path)
    except (*DAMAGE, NotImplementedError) as damage:
        why = getattr(damage, "strerror", None) or "it is not SIARD, or it is cut short"
        raise Refused(f"The file cannot be opened: {why}. Check that it is the right one.") from None
    with archive:
        yield Reader(Container(archive, path), beside)


class Reader:
    def __init__(self, container: Container, beside: Path | None) -> None:
        self._container, self._beside = container, beside and beside.resolve()
        members = container.members
        if any(one.compress_type not in _METHODS or one.flag_bits & ENCRYPTED for one in members.values()):
            raise Refused("The file is encrypted, or compressed in a way that SIARD does not allow.")
        if METADATA not in members or members[METADATA].file_size > _LARGEST_METADATA:
            raise Refused(f"The file is not SIARD: its {METADATA} is missing, or is over 128 MiB.")
        with _reading(METADATA), container.archive.open(members[METADATA]) as stream:
            self.database = read_metadata(etree.parse(stream, etree.XMLParser(**XML_OPTIONS)).getroot())
        if TRAITS in members:
            with _reading(TRAITS), container.archive.open(members[TRAITS]) as stream:
                self.database = replace(self.database, traits=read_traits(stream.read(_LARGEST_METADATA)))

    def rows(self, table: Table) -> Iterator[list[Value]]:
        name, width = table.member("xml"), len(table.columns)
        if name not in self._container.members:
            # Some writers leave out the file of an empty table.
            if table.rows:
                raise Refused(f"{name}, which holds the table {table.name}, is missing.")
            return
        binary = [is_binary(column) for column in table.columns]
        places_by_tag: dict[str, int] = {}
        with _reading(name):
            for element in rows_of(self._container, table):
                row: list[Value] = [None] * width
                for cell in element:
                    if (place := places_by_tag.get(cell.tag)) is None:
                        place = places_by_tag[cell.tag] = cell_number(cell) - 1
                    if not 0 <= place < width or row[place] is not None:
                        raise ValueError("a row has a cell that belongs to no column")
                    if len(cell) or cell.keys():
                        row[place] = self._unusual(table, table.columns[place], cell)
                    else:
                        text = cell.text or ""
                        row[place] = bytes.fromhex(text) if binary[place] else unescaped(text)
                yield row

    def _unusual(self, table: Table, column: Column, cell: Any) -> Value:
        if len(cell):
            return json.dumps(self._parts(table, column, cell), ensure_ascii=False)
        if cell.get(_NIL) in ("true", "1"):
            return None
        if file := cell.get("file", "").strip():
            return self._large_object(table, column, cell, file.replace("\\", "/"))
        return bytes.fromhex(cell.text or "") if is_binary(column) else unescaped(cell.text or "")

    def _parts(self, table: Table, column: Column, cell: Any) -> list[object]:
        """An array's cells are a1, a2 and so on, and a structure's u1, u2. One that is left out is NULL."""
        parts: dict[int, object] = {}
        for part in cell:
            if not (found := _PART.fullmatch(str(part.tag).rpartition("}")[2])):
                raise ValueError(f"a cell of {column.name} holds markup or an entity")
            value = self._parts(table, column, part) if len(part) else self._unusual(table, column, part)
            if isinstance(value, Absent):
                raise ValueError(f"{value.file}, a part of a value of {column.name}, is missing")
            if isinstance(value, LargeObject):
                data = b"".join(value.blocks())
                value = data.hex().upper() if part.get("file").endswith(".bin") else data.decode()
            parts[int(found[1])] = value
        return [parts.get(number) for number in range(1, max(parts) + 1)]

    def _large_object(self, table: Table, column: Column, cell: Any, file: str) -> LargeObject | Absent:
        members = self._container.members
        inside = (members[name] for name in places(table, column, file) if name in members)
        algorithm, digest = stated_digest(cell)
        place = next(inside, None) or self._outside(column, file, bool(digest))
        if place is None:
            return Absent(file)
        size = place.stat().st_size if isinstance(place, Path) else place.file_size
        # Writers count a text's length in several ways, but never as more than its bytes.
        length = int(cell.get("length", size))
        if length > size or (is_binary(column) and 0 <= length < size):
            raise ValueError(f"{file} does not have the length {length} that its cell gives")
        return LargeObject(self._container.archive, place, algorithm, digest)

    def _outside(self, column: Column, file: str, has_digest: bool) -> Path | None:
        """The stated folders are often those of the writer's machine, so each ending of the path is tried."""
        if not self._beside:
            return None
        stated = "/".join([self.database.lob_folder, *column.lob_folders[:1], file]).replace("\\", "/")
        steps = [step for step in unquote(stated).split("/") if step and not step.startswith(".")]
        for start in range(len(steps) if has_digest else len(steps) - 1):
            path = self._beside.joinpath(*steps[start:]).resolve()
            is_its_own = has_digest or _RECORD.fullmatch(path.name)
            if path.is_relative_to(self._beside) and is_its_own and path.is_file():
                return path
        return None
