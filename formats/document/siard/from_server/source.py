"""What an export needs of a server, whichever kind it is."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from daitss.model import Problem, Refused

from ..digests import TableDigest
from ..metadata import Database, Table
from ..writing import CellType

CLOB, BLOB = CellType("CLOB", "clobType"), CellType("BLOB", "blobType", bytes)
SMALLINT, INTEGER, BIGINT = (CellType(name, "xs:integer") for name in ("SMALLINT", "INTEGER", "BIGINT"))
_MOST_NAMED = 20


def decimal(precision: int, scale: int) -> CellType:
    return CellType(f"DECIMAL({max(precision, scale, 1)},{scale})", "xs:decimal")


def clock(digits: int) -> CellType:
    """SIARD's schema does not allow TIME(0), which is what TIME means."""
    return CellType(f"TIME({digits})" if digits else "TIME", "xs:time")


def timestamp(digits: int, in_utc: bool) -> CellType:
    """Both servers print it with a space, and PostgreSQL with +00 if it has a zone."""
    name, ending = ("TIMESTAMP WITH TIME ZONE", "Z") if in_utc else ("TIMESTAMP", "")
    return CellType(
        f"{name}({digits})", "xs:dateTime", lambda v: f"{v[:10]}T{v[11:].removesuffix('+00')}{ending}"
    )


@dataclass(frozen=True)
class Carried:
    """How one column gets into SIARD. The strings are SQL expressions on a row of its table."""

    cell: CellType
    value: str
    """What the writer is given."""
    form: str
    """What the server digests (see `digests.METHOD`), for a value that is not NULL."""
    size: str = ""
    """Its bytes, if it can be large."""
    misfit: str = ""
    """True of a value that `cell` cannot hold. The column is then carried in another way."""
    change: str = ""
    """What the user is told, if SIARD has no such type."""


@dataclass(frozen=True)
class SourceTable:
    table: Table
    relation: str
    """What follows FROM."""
    columns: tuple[Carried, ...]
    largest: tuple[int, ...]
    """The bytes of each column's largest value; 0 if it cannot be large."""
    digest_query: str


class Source(Protocol):
    """All that it gives is of one snapshot."""

    database: Database
    """All but its tables."""
    tables: list[SourceTable]
    password: str
    """The one that the connection has, wherever it came from."""

    def rows(self, table: SourceTable) -> Generator[Sequence[Any], None, None]:
        """A `Streamed` value must be read before the next row is asked for."""

    def digest(self, table: SourceTable) -> TableDigest:
        """As the server works it out."""


@dataclass
class Notes:
    """All that an export cannot carry as it is."""

    partial: bool
    warnings: list[Problem] = field(default_factory=list)
    definitions: list[tuple[str, str]] = field(default_factory=list)
    """Each object's name and SQL."""

    def changed(self, column: str, how: str) -> None:
        self.warnings.append(Problem("type-changed", how, column))

    def left_out(self, subject: str, why: str) -> None:
        self.warnings.append(Problem("not-carried", why, subject))

    def only_defined(self, subject: str, kind: str, sql: str) -> None:
        self.definitions.append((subject, sql))
        self.left_out(subject, f"SIARD has no place for this {kind}. It is in other-definitions.sql.")

    def withheld(self, reasons: dict[str, str]) -> None:
        """A package that lacks rows passes for the whole database, so it is made only if asked for."""
        if reasons and not self.partial:
            lines = [f"  {subject}: {why}" for subject, why in list(reasons.items())[:_MOST_NAMED]]
            more = [f"  and {len(reasons) - len(lines):,} more"] if len(reasons) > len(lines) else []
            remedy = "Export as a user who may read everything, or add --partial to go on without these."
            raise Refused("\n".join(["The user may not read all of the database.", *lines, *more, remedy]))
        self.warnings += [Problem("rows-withheld", why, subject) for subject, why in reasons.items()]
