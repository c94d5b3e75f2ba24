"""Loads anyone's SIARD file into an empty database, in one transaction, and checks it before that commits.

The file is read twice. `planning` surveys every value, so that each column gets a type that holds all of its
values and damage is found before anything is made. Then the rows are loaded, digested on their way, and
read back from the database.
"""

from collections.abc import Iterator
from pathlib import Path

from daitss.model import Problem, Refused, UsageError
from daitss.plugin import ProvedTable, Transfer

from ..digests import NULL, TableDigest, form_in_file, hashed, is_hashed
from ..reading import Absent, Reader, Value, opened
from ..servers.urls import Address, Engine
from . import postgresql, sqlite
from .planning import Loaded, Plan, Target, TargetTable, make_plan
from .sources import siard_in
from .values import HASHED, Family, compared, normal

_TARGETS = {Engine.POSTGRESQL: postgresql.empty_database, Engine.SQLITE: sqlite.empty_database}


def restore(source: Path, address: Address) -> Transfer:
    if address.engine not in _TARGETS:
        raise UsageError("A database can be restored into PostgreSQL or SQLite only. Give the URL of one.")
    warnings = list[Problem]()
    with (
        siard_in(source) as path,
        opened(path, path.parent) as reader,
        _TARGETS[address.engine](address, warnings) as target,
    ):
        plan = make_plan(reader, target, warnings)
        digests = [_load(reader, target, plan, table) for table in plan.tables]
        views = target.finish(plan)
        proved = tuple(
            _check(target, table, *digest) for table, digest in zip(plan.tables, digests, strict=True)
        )
    return Transfer(plan.database.name, proved, views, tuple(warnings))


def _load(reader: Reader, target: Target, plan: Plan, table: TargetTable) -> tuple[TableDigest, TableDigest]:
    """The digest of the rows as they are loaded, and as the file has them, which is the export's."""
    families, hashing = (
        [column.family for column in table.columns],
        list(map(is_hashed, table.source.columns)),
    )
    are_alike = [
        hashes and family in HASHED - {Family.CHAR} for family, hashes in zip(families, hashing, strict=True)
    ]
    loaded = filed = TableDigest()

    def rows() -> Iterator[list[Loaded]]:
        nonlocal loaded, filed
        loaded, filed = TableDigest(), TableDigest()
        for found in reader.rows(table.source):
            row = list(map(_loaded, families, found))
            loaded.add(forms := list(map(_form, families, row)))
            cells = zip(forms, are_alike, found, hashing, strict=True)
            filed.add(
                [form if alike else form_in_file(value, hashes) for form, alike, value, hashes in cells]
            )
            yield row

    target.load(plan, table, rows)
    return loaded, filed


def _loaded(family: Family, value: Value) -> Loaded:
    if isinstance(value, Absent):
        raise Refused(f"{value.file} has gone since it was surveyed.")
    return normal(family, value) if isinstance(value, str) and family not in HASHED else value


def _form(family: Family, value: Loaded) -> str:
    if value is None:
        return NULL
    if family is Family.CHAR and isinstance(value, str):
        # A database may pad it to its length.
        return hashed(value.rstrip(" "))
    return hashed(value) if family in HASHED else compared(family, str(value))


def _check(target: Target, table: TargetTable, given: TableDigest, filed: TableDigest) -> ProvedTable:
    families, found = [column.family for column in table.columns], TableDigest()
    for row in target.read_back(table):
        found.add(
            NULL if text is None else text if family in HASHED else compared(family, normal(family, text))
            for family, text in zip(families, row, strict=True)
        )
    if found != given:
        raise Refused(
            f"{table.subject} does not read back as it was loaded: the database has {found.rows:,} rows "
            f"with the digest {str(found)[:16]}, and the file has {given.rows:,} with {str(given)[:16]}."
        )
    return ProvedTable(table.schema, table.name, found.rows, str(filed))
