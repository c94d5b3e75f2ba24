"""Copies the fields of a dataclass to the columns of the same names, and back."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Row

from daitss.model import Withdrawal, escape_name, printable, unescape_name
from daitss.model.fields import field_names


class Conversion(NamedTuple):
    """How a field becomes a value that PostgreSQL can hold, and back. Neither function is given None."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def _unchanged(value: object) -> object:
    return value


UNCHANGED = Conversion(_unchanged, _unchanged)
NAME = Conversion(escape_name, unescape_name)
"""For a name, which must come back byte for byte."""
# PostgreSQL refuses NUL and bytes that are not UTF-8, and a depositor's text may hold both.
_DEFAULT = Conversion(lambda value: printable(value) if isinstance(value, str) else value, _unchanged)


class Columns:
    """Some fields of a dataclass. Text, numbers and times need no entry in `conversions`."""

    def __init__(self, names: Iterable[str], conversions: Mapping[str, Conversion]) -> None:
        self._fields = [(name, *conversions.get(name, _DEFAULT)) for name in names]

    def write(self, owner: object) -> dict[str, Any]:
        """The values of these fields of `owner`, for a row."""
        return {
            name: None if (value := getattr(owner, name)) is None else write(value)
            for name, write, _ in self._fields
        }

    def read(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """Those of these fields that `row` has, as keywords for the dataclass."""
        return {
            name: None if (value := row[name]) is None else read(value)
            for name, _, read in self._fields
            if name in row
        }


def as_object(kind: type[Any], conversions: Mapping[str, Conversion]) -> Conversion:
    """For a dataclass as a JSON object. A field that is added later reads back as its default."""
    columns = Columns(field_names(kind), conversions)
    return Conversion(columns.write, lambda row: kind(**columns.read(row)))


WITHDRAWAL = as_object(Withdrawal, {"time": Conversion(datetime.isoformat, datetime.fromisoformat)})


def each_of(one: Conversion) -> Conversion:
    """For a tuple as a JSON array."""
    return Conversion(lambda values: list(map(one.write, values)), lambda rows: tuple(map(one.read, rows)))


def by_column(row: Row[*tuple[Any, ...]]) -> dict[str, Any]:
    """Several times quicker to make and read than the row's own mapping."""
    return dict(zip(row._fields, row, strict=True))
