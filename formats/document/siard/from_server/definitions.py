"""Goes through all that a database's users wrote besides its rows and names: comments, defaults and SQL."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from daitss.model import Problem

from ..escapes import with_stray_bytes_read
from ..metadata import Check, Column, Database, Routine, Schema, Table, Trigger, View
from ..traits import Label
from .source import Notes, Source

# For each kind of object, its texts and its lists of other objects.
_PARTS: dict[type, tuple[tuple[str, ...], tuple[str, ...]]] = {
    Database: (("description",), ("schemas", "views")),
    Schema: (("description",), ("routines",)),
    Table: (("description",), ("columns", "checks", "triggers")),
    View: (("query", "description"), ("columns",)),
    Column: (("original_type", "default", "description"), ()),
    Check: (("condition",), ()),
    Trigger: (("action",), ()),
    Routine: (("source", "description"), ()),
}


def rewrite(source: Source, notes: Notes, change: Callable[[str], str], code: str, message: str) -> None:
    """Each object that is changed gets a warning."""
    changed: dict[str, None] = {}

    def text(subject: str, old: str) -> str:
        if (new := change(old)) != old:
            changed[change(subject)] = None
        return new

    def whole(one: Any, owner: str = "") -> Any:
        subject = ".".join(filter(None, (getattr(one, "schema", owner), one.name)))
        texts, lists = _PARTS[type(one)]
        owner = "" if isinstance(one, Database) else subject
        return replace(
            one,
            **{name: text(subject, getattr(one, name)) for name in texts},
            **{name: tuple(whole(each, owner) for each in getattr(one, name)) for name in lists},
        )

    source.database = whole(source.database)
    source.tables = [replace(each, table=whole(each.table)) for each in source.tables]
    if traits := source.database.traits:
        labels = (
            Label(one.schema, one.type, text(f"{one.schema}.{one.type}", one.text)) for one in traits.labels
        )
        source.database = replace(source.database, traits=replace(traits, labels=tuple(labels)))
    notes.definitions = [(subject, text(subject, sql)) for subject, sql in notes.definitions]
    notes.warnings = [
        Problem(one.code, change(one.message), change(one.file or "")) for one in notes.warnings
    ]
    notes.warnings += [Problem(code, message, subject) for subject in changed]


def read_stray_bytes(source: Source, notes: Notes) -> None:
    message = "Its comment or SQL has bytes that are not UTF-8. They were read as Windows-1252."
    rewrite(source, notes, with_stray_bytes_read, "text-changed", message)
