"""Loads anyone's SIARD file into an empty database, in one transaction, and checks it before that commits.

The file is read twice. `planning` surveys every value, so that each column gets a type that holds all of its
values and damage is found before anything is made. Then the rows are loaded, digested on their way, and
read back from the database.
"""

from collections.abc import Iterator
from pathlib import Path

from daitss.model import Problem, Refused, UsageError
from daitss.plugin import ProvedTable, Transfer

from ..digests import NULL, TableDigest, hashed
from ..reading import Absent, Reader, Value, opened
from ..servers.urls import Address, Engine
from . import postgresql, sqlite
from .planning import Loaded, Plan, Target, TargetTable, make_plan
from .values import HASHED, Family, compared, normal

_TARGETS = {Engine.POSTGRESQL: postgresql.empty_database, Engine.SQLITE: sqlite.empty_database}


def restore(source: Path, address: Address) -> Transfer:
    if address.engine not in _TARGETS:
        raise UsageError("A database can be restored into PostgreSQL or SQLite only. Give the URL of one.")
    path, warnings = _file_in(source), list[Problem]()
    with opened(path, path.parent) as reader, _TARGETS[address.engine](address, warnings) as target:
        plan = make_plan(reader, target, warnings)
        digests = [_load(reader, target, plan, table) for table in plan.tables]
        views = target.finish(plan)
        proved = tuple(
            _check(target, table, digest) for table, digest in zip(plan.tables, digests, strict=True)
        )
    return Transfer(plan.database.name, proved, views, tuple(warnings))


def _file_in(source: Path) -> Path:
    if not source.is_dir():
        return source
    found = [path for path in source.rglob("*") if path.suffix.lower() == ".siard" and path.is_file()]
    if len(found) != 1:
        raise UsageError(f"{source} holds {len(found) or 'no'} .siard files. Name the one to restore.")
    return found[0]


def _load(reader: Reader, target: Target, plan: Plan, table: TargetTable) -> TableDigest:
    families, digest = [column.family for column in table.columns], TableDigest()

    def rows() -> Iterator[list[Loaded]]:
        nonlocal digest
        digest = TableDigest()
        for found in reader.rows(table.source):
            row = list(map(_loaded, families, found))
            digest.add(map(_form, families, row))
            yield row

    target.load(plan, table, rows)
    return digest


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


def _check(target: Target, table: TargetTable, given: TableDigest) -> ProvedTable:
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
    return ProvedTable(table.schema, table.name, found.rows, str(found))
