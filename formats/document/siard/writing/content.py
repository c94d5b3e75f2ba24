"""Writes one table: its schema, its rows and its large objects."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any
from zipfile import ZipFile

from ..escapes import escaped
from ..metadata import Table

VERSION = "2.2"
Row = Sequence[Any]
"""NULL is None."""

_NAMESPACE = "http://www.bar.admin.ch/xmlns/siard/2/table.xsd"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
# Each member of a ZIP costs memory, so only values that are really large get one.
_LONGEST_INLINE = 1 << 18
_CONTINUATIONS = bytes(range(0x80, 0xC0))
"""The bytes of UTF-8 that begin no character."""
_LARGE_TYPES = {"clobType": "xs:string", "blobType": "xs:hexBinary"}
_LARGE_TYPE = """
  <xs:complexType name="{name}">
    <xs:simpleContent>
      <xs:extension base="{base}">
        <xs:attribute name="file" type="xs:anyURI"/>
        <xs:attribute name="length" type="xs:integer"/>
        <xs:attribute name="digestType" type="xs:string"/>
        <xs:attribute name="digest" type="xs:string"/>
      </xs:extension>
    </xs:simpleContent>
  </xs:complexType>"""
_SCHEMA = """\
<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="{namespace}"
           targetNamespace="{namespace}" elementFormDefault="qualified">
  <xs:element name="table">
    <xs:complexType>
      <xs:sequence>
        <xs:element name="row" type="recordType" minOccurs="0" maxOccurs="unbounded"/>
      </xs:sequence>
      <xs:attribute name="version" type="xs:string" use="required"/>
    </xs:complexType>
  </xs:element>
  <xs:complexType name="recordType">
    <xs:sequence>{cells}
    </xs:sequence>
  </xs:complexType>{large_types}
</xs:schema>
"""


@dataclass(frozen=True)
class CellType:
    """An SQL:2008 type, with the XML type of its cells."""

    sql: str
    xml: str
    written: Callable[[Any], str | bytes] = lambda value: value


@dataclass(frozen=True)
class Streamed:
    """A large object that is too large to be held in memory. Text is in UTF-8."""

    blocks: Iterable[bytes]


def write_table(archive: ZipFile, table: Table, types: Sequence[CellType], rows: Iterable[Row]) -> None:
    archive.mkdir(table.folder)
    archive.writestr(table.member("xsd"), _schema(table, types))
    # A ZIP is written one member at a time, and large objects are added while the rows are.
    with NamedTemporaryFile("w", encoding="utf-8", dir=Path(str(archive.filename)).parent) as draft:
        draft.write(
            f'{_DECLARATION}<table xmlns="{_NAMESPACE}" '
            'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
            f'xsi:schemaLocation="{_NAMESPACE} {Path(table.member("xsd")).name}" version="{VERSION}">\n'
        )
        for record, row in enumerate(rows):
            draft.write(f"<row>{_cells(archive, table, types, record, row)}</row>\n")
        draft.write("</table>\n")
        draft.flush()
        archive.write(draft.name, table.member("xml"))


def _schema(table: Table, types: Sequence[CellType]) -> str:
    cells = (
        f'\n      <xs:element name="c{number}" type="{kind.xml}"'
        + (' minOccurs="0"/>' if column.nullable else "/>")
        for number, (column, kind) in enumerate(zip(table.columns, types, strict=True), 1)
    )
    large = (_LARGE_TYPE.format(name=name, base=base) for name, base in _LARGE_TYPES.items())
    return _DECLARATION + _SCHEMA.format(
        namespace=_NAMESPACE, cells="".join(cells), large_types="".join(large)
    )


def _cells(archive: ZipFile, table: Table, types: Sequence[CellType], record: int, row: Row) -> str:
    """NULL is a cell that is left out; an empty value is a cell with nothing in it."""
    cells = []
    for number, (kind, value) in enumerate(zip(types, row, strict=True), 1):
        if value is None:
            continue
        written = value if isinstance(value, Streamed) else kind.written(value)
        if isinstance(written, Streamed) or (len(written) > _LONGEST_INLINE and kind.xml in _LARGE_TYPES):
            stem = f"{table.folder}/lob{number}/record{record}"
            cells.append(f"<c{number} {_large_object(archive, stem, kind, written)}/>")
        else:
            text = written.hex().upper() if isinstance(written, bytes) else escape(escaped(written))
            cells.append(f"<c{number}>{text}</c{number}>")
    return "".join(cells)


def _large_object(archive: ZipFile, stem: str, kind: CellType, value: str | bytes | Streamed) -> str:
    """Add it to the archive, and return the attributes that refer to it."""
    is_text = kind.xml == "clobType"
    name, digest, length = f"{stem}.txt" if is_text else f"{stem}.bin", hashlib.sha256(), 0
    if isinstance(value, str):
        value = value.encode(errors="surrogatepass")
    with archive.open(name, "w", force_zip64=isinstance(value, Streamed)) as member:
        for block in value.blocks if isinstance(value, Streamed) else [value]:
            member.write(block)
            digest.update(block)
            length += len(block.translate(None, _CONTINUATIONS) if is_text else block)
    return f'file="{name}" length="{length}" digestType="SHA-256" digest="{digest.hexdigest()}"'
