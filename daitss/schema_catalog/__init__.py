"""Schemas and DTDs at hand without the network: the bundled ones, an archive's own, and a package's."""

from .bundled import METS_SCHEMA, bundled_schema
from .catalog import SchemaCatalog
from .entries import Entry

__all__ = ["METS_SCHEMA", "Entry", "SchemaCatalog", "bundled_schema"]
