"""A package in which no field has its default. It is built from the model, so it has every new field."""

import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import UTC, date, datetime, timedelta
from enum import Enum
from types import NoneType, UnionType
from typing import Union, get_args, get_origin, get_type_hints

from daitss.model import Package

# For the fields that cannot hold just any value of their type.
_GIVEN = {
    "Package.ieid": "E00000000_FIELDS",
    "Package.uri": "info:daitss/E00000000_FIELDS",
    "Agreement.account": "ACT",
    "Agreement.project": "PRJ",
    "FileRecord.id": "1",
    "FileRecord.source": "0",
    "FileRecord.derived_from": "3",
    "FileRecord.possible_sources": ("4", "5"),
    "FileRecord.sha256": "ab" * 32,
    "FileRecord.md5": "cd" * 16,
    "FileRecord.mode": 0o4750,
    "Conformance.result": "failed",
    "Event.files": ("1",),
    "Event.outputs": ("2",),
}


def filled(kind):
    """A value of a dataclass whose fields differ from their defaults and, where they can, from each other."""
    types, values = get_type_hints(kind), {}
    for field in fields(kind):
        name = f"{kind.__name__}.{field.name}"
        values[field.name] = (
            _GIVEN[name] if name in _GIVEN else _value(types[field.name], name, field.default)
        )
    return kind(**values)


def _value(kind, name, default=None):
    origin, parts, number = get_origin(kind), get_args(kind), zlib.crc32(name.encode()) % 10_000 + 2
    if origin in (Union, UnionType):
        return _value(next(part for part in parts if part is not NoneType), name, default)
    if origin is tuple:
        return tuple(_value(part, f"{name} {place}") for place, part in enumerate(parts) if part is not ...)
    if origin in (Mapping, dict):
        return {"key": _value(parts[1], name)}
    if is_dataclass(kind):
        return filled(kind)
    if isinstance(kind, type) and issubclass(kind, Enum):
        return next(member for member in reversed(kind) if member != default)
    time = datetime(2001, 2, 3, 4, 5, 6, 7, UTC) + timedelta(days=number)
    text = f'{name} <é&">'
    plain = {
        str: text,
        bytes: text.encode("cp852"),
        bool: not default,
        int: number,
        float: number + 0.5,
        datetime: time,
        date: time.date(),
    }
    assert kind in plain, f"Give {name} a value in tests/model/every_field.py, which cannot make a {kind}."
    return plain[kind]


def differences(before, after, name=""):
    """The names of the fields, at any depth, in which two values differ."""
    if is_dataclass(before) and type(before) is type(after):
        pairs = [
            (getattr(before, field.name), getattr(after, field.name), f"{type(before).__name__}.{field.name}")
            for field in fields(before)
        ]
    elif isinstance(before, tuple) and isinstance(after, tuple) and len(before) == len(after):
        pairs = [(one, other, name) for one, other in zip(before, after, strict=True)]
    else:
        # A member of a StrEnum equals its text, so a missing conversion shows only in the type.
        return [] if before == after and type(before) is type(after) else [name]
    return [found for pair in pairs for found in differences(*pair)]


FULL_PACKAGE = filled(Package)
