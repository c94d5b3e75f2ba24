"""SIARD 1.0 to 2.2 (eCH-0165): a relational database as XML files in a ZIP.

Requirements in this folder, such as P_4.2-1, are numbered as in the SIARD 2.1 Format Specification.
"""

import zipfile
from collections.abc import Iterator
from pathlib import Path

from daitss.model import Finding
from daitss.plugin import Observation, Property, Tool

from ...findings import error, warning
from ..container import Container, ZipBased, glance
from ..sqlite import Table as TableStream
from .metadata import METADATA, METADATA_SCHEMA, VERSION_FOLDER, Database, plain_name, read_metadata
from .schemas import compiled, violation
from .tables import check_table

_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class Siard(ZipBased):
    name = "SIARD"
    version = "3"
    puids = ("fmt/1777", "fmt/1196", "fmt/995", "fmt/161")
    mime_types = ("application/x-siard",)
    extensions = ("siard",)
    tools = (Tool("lxml"),)

    @classmethod
    def recognises(cls, head: bytes, path: Path) -> bool:
        names, _ = glance(head, path)
        return {METADATA, METADATA_SCHEMA} <= names or any(
            name.startswith((VERSION_FOLDER, "content/schema0/table0/")) for name in names
        )

    def parse_members(self, container: Container) -> Iterator[Observation]:
        for name, member in container.members.items():
            # SIARD G_4.1-2.
            if member.compress_type not in _METHODS:
                container.readable.discard(name)
                yield error("siard-compression", f"{name} is neither stored nor deflated.")
        root = container.tree(METADATA, "siard-metadata")
        if root is None:
            return
        database = read_metadata(root)
        yield Property("version", database.version)
        if application := root.findtext("{*}producerApplication", "").strip():
            yield Property("creating_application", application)
        yield Property("tables", len(database.tables))
        yield Property("views", len(database.views))
        for table in database.tables:
            yield TableStream(label=table.name, columns=len(table.columns), rows=table.rows)
        # SIARD P_4.2-5 and M_5.0-1. The schema is the file's own copy, not the published one.
        schema = compiled(container, METADATA_SCHEMA)
        if isinstance(schema, Finding):
            yield schema
        elif schema is not None and not schema.validate(root):
            yield violation("siard-metadata", METADATA, schema.error_log)
        yield from _check_layout(container, database)
        yield from _check_keys(database)
        for table in database.tables:
            yield from check_table(container, database, table)


def _check_layout(container: Container, database: Database) -> Iterator[Finding]:
    # SIARD P_4.2-1.
    for name in container.members:
        if not name.startswith(("header/", "content/")):
            yield error("siard-layout", f"{name} is in neither header/ nor content/.")
    # SIARD P_4.2-4. The folder only repeats what the metadata says, so its absence is a warning.
    marker = f"{VERSION_FOLDER}{database.version}/"
    if database.version not in ("1.0", "2.0") and marker not in container.members:
        yield warning("siard-version", f"The folder {marker}, which marks the version, is missing.")
    # SIARD P_4.3-1: content/ has the structure that the metadata describes.
    folders = {table.folder for table in database.tables}
    if len(folders) < len(database.tables):
        yield error("siard-layout", "Several tables have the same folder.")
    for name in container.members:
        folder, _, file = name.rpartition("/")
        is_table = name.startswith("content/") and name.count("/") == 3 and folder.endswith(f"/{file[:-4]}")
        if is_table and file.endswith(".xml") and folder not in folders:
            yield error("siard-table-unlisted", f"The metadata describes no table in {folder}.")


def _check_keys(database: Database) -> Iterator[Finding]:
    # SIARD chapter 5, on the metadata of primary, candidate and foreign keys.
    tables = {plain_name(table.name) for table in database.tables}
    for table in database.tables:
        columns = {plain_name(column.name) for column in table.columns}
        keys = (table.primary_key, *table.unique_keys, *(key.columns for key in table.foreign_keys))
        for name in (name for key in keys for name in key if plain_name(name) not in columns):
            yield error("siard-key", f"A key of {table.name} names {name}, which is none of its columns.")
        for key in table.foreign_keys:
            # It is usual to archive only some of a database's tables.
            if plain_name(key.table) not in tables:
                yield warning("siard-key", f"{table.name} refers to {key.table}, which was not archived.")
