"""The index of descriptions, names and the text of files. `schema.migrate` has it filled."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB, TSVECTOR

revision = "0010"
down_revision = "0009"


def _column(name: str, kind: Any, default: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=sa.text(default) if default else None)


def _serial() -> sa.Column[Any]:
    return sa.Column("id", sa.BigInteger(), sa.Identity(), primary_key=True)


def _package(primary_key: bool = False) -> sa.Column[Any]:
    owner = sa.ForeignKey("search_states.ieid", ondelete="CASCADE")
    return sa.Column("ieid", sa.Text(), owner, nullable=False, primary_key=primary_key)


def _partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, postgresql_where=sa.text(where))


def upgrade() -> None:
    op.drop_column("packages", "search")
    op.drop_column("files", "words")

    op.create_table(
        "search_states",
        sa.Column("ieid", sa.Text(), sa.ForeignKey("packages.ieid", ondelete="CASCADE"), primary_key=True),
        _column("described", sa.Boolean(), "false"),
        sa.Column("due", sa.DateTime(timezone=True)),
        _column("trouble", sa.Text(), "''"),
        _column("generation", sa.BigInteger(), "0"),
        sa.Column("first_year", sa.Integer()),
        sa.Column("last_year", sa.Integer()),
    )
    _partial_index("search_states_due", "search_states", ["due"], "due IS NOT NULL")
    _partial_index("search_states_undescribed", "search_states", ["ieid"], "NOT described")
    _partial_index(
        "search_states_by_year", "search_states", ["first_year", "last_year"], "first_year IS NOT NULL"
    )

    op.create_table(
        "search_vocabularies",
        _serial(),
        _package(),
        _column("time", sa.DateTime(timezone=True)),
        _column("has_description", sa.Boolean()),
        _column("keys", TSVECTOR()),
    )
    op.create_index("search_vocabularies_by_package", "search_vocabularies", ["ieid"])
    op.create_index(
        "search_vocabularies_by_key",
        "search_vocabularies",
        ["keys"],
        postgresql_using="gin",
        postgresql_with={"gin_pending_list_limit": 512},
    )

    op.create_table(
        "search_passages",
        _serial(),
        _package(),
        _column("kind", sa.Text()),
        _column("file", sa.Text(), "''"),
        sa.Column("page", sa.Integer()),
        _column("parts", JSONB()),
        _column("words", TSVECTOR()),
    )
    op.create_index("search_passages_by_package", "search_passages", ["ieid", "kind", "file", "id"])

    op.create_table(
        "search_extractions",
        _package(primary_key=True),
        sa.Column("file", sa.Text(), primary_key=True),
        _column("sha256", sa.Text()),
        _column("extractor", sa.Text()),
        _column("problem", sa.Text(), "''"),
    )
    _partial_index("search_extractions_with_problems", "search_extractions", ["ieid"], "problem <> ''")

    # For narrowing a search by condition.
    _partial_index("copies_with_faults", "copies", ["ieid"], "damage <> '[]'")
