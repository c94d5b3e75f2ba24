"""Exports one snapshot of a live database: its SIARD file, the proof, and what SIARD has no place for."""

import re
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from daitss.model import UsageError
from daitss.plugin import ProvedTable, Transfer

from ..servers.urls import Address, Engine
from ..writing import siard_file, write_header, write_table
from . import mariadb, postgresql
from .definitions import read_stray_bytes
from .password import Password
from .proof import prove, write_proof
from .source import Notes, Source

_SNAPSHOTS = {Engine.POSTGRESQL: postgresql.snapshot, Engine.MARIADB: mariadb.snapshot}
_DEFINITIONS_HEAD = (
    "-- What the database had that SIARD has no place for. It is a record, and is never run.\n"
)


def export(address: Address, folder: Path, partial: bool) -> Transfer:
    if address.engine not in _SNAPSHOTS:
        raise UsageError("An SQLite file needs no export. Deposit it, and the archive makes SIARD of it.")
    notes, began = Notes(partial), datetime.now(UTC)
    with _SNAPSHOTS[address.engine](address, notes) as source:
        read_stray_bytes(source, notes)
        password = Password(source, address.user)
        password.strike(notes)
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", source.database.name).strip("_-") or "database"
        path = folder / f"{stem}.siard"
        # The server counts the rows, so the metadata's numbers are no echo of what the writer was given.
        digests = [source.digest(each) for each in source.tables]
        _write(source, [digest.rows for digest in digests], path, password)
    proofs = prove(source.tables, digests, path)
    write_proof(folder / "proof.json", source.database, began, proofs, notes.warnings)
    if notes.definitions:
        text = "\n".join(
            [_DEFINITIONS_HEAD, *(f"{each.rstrip().rstrip(';')};\n" for _, each in notes.definitions)]
        )
        (folder / "other-definitions.sql").write_text(text, "utf-8", "backslashreplace")
    tables = tuple(ProvedTable(each.schema, each.name, each.rows, each.source_digest) for each in proofs)
    warnings = (*notes.warnings, *password.private_warnings())
    return Transfer(source.database.name, tables, len(source.database.views), warnings)


def _write(source: Source, counts: list[int], path: Path, password: Password) -> None:
    tables = tuple(replace(each.table, rows=count) for each, count in zip(source.tables, counts, strict=True))
    with siard_file(path, len(source.database.schemas)) as archive:
        for each in source.tables:
            with closing(source.rows(each)) as rows:
                write_table(
                    archive,
                    each.table,
                    [column.cell for column in each.columns],
                    password.watched(each.table, rows),
                )
        write_header(archive, replace(source.database, tables=tables), source.database.product)
