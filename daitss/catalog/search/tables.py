"""The tables of the search index.

A search goes in two stages. The `vocabularies` say which packages have all of its words somewhere, through
the one GIN index. Then the `passages` of those packages, newest first and only until the page is full, say
whether the words stand in the right order and in text that the person may read.
"""

from enum import StrEnum
from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, ForeignKey, Index, Integer, Table, Text, text
from sqlalchemy.dialects.postgresql import JSONB, TSVECTOR

from daitss.catalog.tables import Time, column, metadata, serial_key, text_column


class PassageKind(StrEnum):
    """What a passage is of."""

    DESCRIPTION = "description"
    """The package's. Each part is labelled with its field."""
    FILE = "file"
    """The names and descriptions of files. Each part is labelled with its file's id."""
    TEXT = "text"
    """What one file says. This is content, which not everyone may read."""


def _cache(name: str, *parts: Any) -> Table:
    """`dump` leaves a cache out of backups."""
    return Table(name, metadata, *parts, info={"cache": True})


def _package(primary_key: bool = False) -> Column[str]:
    """It refers to `states`, so that adding text takes no lock on the package's own row."""
    owner = ForeignKey("search_states.ieid", ondelete="CASCADE")
    return Column("ieid", Text, owner, nullable=False, primary_key=primary_key)


# Every change to a package's index begins by locking its row here.
states = _cache(
    "search_states",
    Column("ieid", Text, ForeignKey("packages.ieid", ondelete="CASCADE"), primary_key=True),
    column("described", Boolean, "false"),
    # From when the text of its files is to be extracted. Null when that is done.
    Column("due", Time),
    # Why the last try had to be put off.
    text_column("trouble"),
    # Rises with each change and each claim, so that an extraction that began earlier can commit nothing.
    column("generation", BigInteger, "0"),
    # The years that its description's dates span.
    Column("first_year", Integer),
    Column("last_year", Integer),
    Index("search_states_due", "due", postgresql_where=text("due IS NOT NULL")),
    Index("search_states_undescribed", "ieid", postgresql_where=text("NOT described")),
    Index(
        "search_states_by_year", "first_year", "last_year", postgresql_where=text("first_year IS NOT NULL")
    ),
)

vocabularies = _cache(
    "search_vocabularies",
    serial_key(),
    _package(),
    # The package's own, so that candidates are sorted without a join.
    column("time", Time),
    column("has_description", Boolean),
    column("keys", TSVECTOR),
    Index("search_vocabularies_by_package", "ieid"),
    # Every search reads the pending list, and some ingest has to empty it. So it is kept short.
    Index(
        "search_vocabularies_by_key",
        "keys",
        postgresql_using="gin",
        postgresql_with={"gin_pending_list_limit": 512},
    ),
)

passages = _cache(
    "search_passages",
    serial_key(),
    _package(),
    column("kind", Text),
    # Only a passage of text has these two.
    text_column("file"),
    Column("page", Integer),
    column("parts", JSONB),
    column("words", TSVECTOR),
    Index("search_passages_by_package", "ieid", "kind", "file", "id"),
)

extractions = _cache(
    "search_extractions",
    _package(primary_key=True),
    Column("file", Text, primary_key=True),
    # Of the bytes that were read, which are a derivative's if no extractor reads the original.
    column("sha256", Text),
    column("extractor", Text),
    # Why some or all of its text is not in the index. Empty if all is.
    text_column("problem"),
    Index("search_extractions_with_problems", "ieid", postgresql_where=text("problem <> ''")),
)
