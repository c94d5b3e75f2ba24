"""Descriptions as the catalog holds them: in a package's columns, or as JSON for a file or a collection."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from daitss.model import Description, Identifier, RightsStatement, printable
from daitss.model.fields import field_names

from .columns import Columns, Conversion, as_object, each_of


def _pair_rows(pairs: Iterable[tuple[str, str]]) -> list[Any]:
    return [[printable(label), printable(value)] for label, value in pairs]


_PAIRS = Conversion(_pair_rows, lambda pairs: tuple(map(tuple, pairs)))
_DAY = Conversion(date.isoformat, date.fromisoformat)
_CONVERSIONS = {
    "fields": _PAIRS,
    "identifiers": each_of(as_object(Identifier, {})),
    "rights": each_of(as_object(RightsStatement, {"start": _DAY, "end": _DAY, "details": _PAIRS})),
}
"""By field, for each that is not plain text."""

IN_COLUMNS = Columns(field_names(Description), _CONVERSIONS)
AS_JSON = as_object(Description, _CONVERSIONS)
