"""The interface of the format in which `daitss database` exports and restores databases."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from daitss.model import Problem


@dataclass(frozen=True)
class ProvedTable:
    """A table whose copy was found to hold the same rows as its source."""

    schema: str
    name: str
    rows: int
    digest: str


@dataclass(frozen=True)
class Transfer:
    """What an export or a restore did."""

    database: str
    """The database's own name."""
    tables: tuple[ProvedTable, ...]
    views: int
    warnings: tuple[Problem, ...]
    """One for each thing that was changed or left out. Its `file` names the table, column or other object."""


class DatabaseFormat(ABC):
    """Register a subclass in the `daitss.databases` entry-point group.

    Both methods raise `UsageError` for a URL that they cannot use, and `Refused` if the work fails.
    `password` replaces any in the URL, and neither may appear in what is written, returned or raised.
    """

    @abstractmethod
    def export(self, url: str, password: str | None, folder: Path, partial: bool) -> Transfer:
        """Write one snapshot of the database, and the proof that it is whole, into the empty `folder`.

        Rows that the user may not read are a reason to refuse, unless `partial` makes them a warning.
        """

    @abstractmethod
    def restore(self, source: Path, url: str, password: str | None) -> Transfer:
        """Load the untrusted file `source` into an empty database, wholly or not at all, and check it."""
