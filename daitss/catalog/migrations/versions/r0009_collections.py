"""Each account's hierarchy of collections."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0009"
down_revision = "0008"


def _column(name: str, kind: Any, default: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=sa.text(default) if default else None)


def upgrade() -> None:
    op.create_table(
        "collections",
        sa.Column("account", sa.Text(), primary_key=True),
        sa.Column("id", sa.Text(), primary_key=True),
        *(_column(name, sa.Text(), "''") for name in ("title", "level", "parent")),
        _column("position", sa.Integer(), "0"),
        _column("fields", JSONB(), "'[]'"),
        *(_column(name, sa.Text(), "''") for name in ("finding_aid", "source_id")),
    )
    op.create_index("collections_by_parent", "collections", ["account", "parent", "position"])
    op.create_index("collections_by_id", "collections", ["id"])
    op.create_table(
        "collection_changes",
        sa.Column("id", sa.Text(), primary_key=True),
        _column("account", sa.Text()),
        _column("time", sa.DateTime(timezone=True), "clock_timestamp()"),
        _column("person", sa.Text()),
        _column("note", sa.Text()),
    )
    op.add_column("packages", _column("collection", sa.Text(), "''"))
    op.create_index("packages_by_collection", "packages", ["collection", "account"])
