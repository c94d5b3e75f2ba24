"""Holds the finished file against the digests that the server worked out, and keeps the result.

Neither side is the writer's: the server digests its own rows in SQL, and the file is parsed afresh, by the
types that it states.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from daitss.model import Problem, Refused

from ..digests import METHOD, TableDigest, form_in_file, is_hashed
from ..metadata import Database, Table
from ..reading import Reader, opened
from .source import SourceTable


@dataclass(frozen=True)
class Proof:
    schema: str
    name: str
    rows: int
    source_digest: str
    siard_rows: int
    siard_digest: str
    source_query: str


def prove(tables: Sequence[SourceTable], digests: Sequence[TableDigest], path: Path) -> list[Proof]:
    proofs = []
    with opened(path) as reader:
        copies = {(table.schema, table.name): table for table in reader.database.tables}
        for source, stated in zip(tables, digests, strict=True):
            schema, name = source.table.schema, source.table.name
            found = _digest(reader, copies[schema, name])
            if found != stated:
                raise Refused(
                    f"The copy of {schema}.{name} differs from the source: it has {found.rows:,} rows "
                    f"with the digest {str(found)[:16]}, and the server has {stated.rows:,} with "
                    f"{str(stated)[:16]}. If it has no transactions, stop its writers and export again."
                )
            proofs.append(
                Proof(schema, name, stated.rows, str(stated), found.rows, str(found), source.digest_query)
            )
    return proofs


def _digest(reader: Reader, table: Table) -> TableDigest:
    digest, are_hashed = TableDigest(), [is_hashed(column) for column in table.columns]
    for row in reader.rows(table):
        digest.add(map(form_in_file, row, are_hashed))
    return digest


def write_proof(
    path: Path, database: Database, began: datetime, proofs: Sequence[Proof], warnings: Sequence[Problem]
) -> None:
    record = {
        "database": database.name,
        "product": database.product,
        "snapshot": began.isoformat(timespec="seconds"),
        "outcome": "Each table has the same rows and digest in the SIARD file as in the source's snapshot.",
        "method": f"The server ran source_query, and the SIARD file was read back. {METHOD}",
        "tables": [asdict(proof) for proof in proofs],
        "warnings": [{"code": one.code, "object": one.file, "message": one.message} for one in warnings],
    }
    path.write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", "utf-8", "backslashreplace")
