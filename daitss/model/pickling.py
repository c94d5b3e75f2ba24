"""Quick pickles for the values that cross between processes with every file. Internal."""

import copyreg
from dataclasses import fields
from operator import attrgetter
from typing import Any, TypeVar

Kind = TypeVar("Kind", bound=type[Any])


def quickly_pickled(kind: Kind) -> Kind:
    """A frozen dataclass with slots otherwise looks up its fields anew for each value, in both directions."""
    values = attrgetter(*(field.name for field in fields(kind)))
    copyreg.pickle(kind, lambda value: (kind, values(value)))
    return kind
