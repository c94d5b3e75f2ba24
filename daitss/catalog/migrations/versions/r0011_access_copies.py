"""The cache of access copies, and an index by which a file is found from its id."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def _column(name: str, kind: Any, default: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=sa.text(default) if default else None)


def upgrade() -> None:
    op.create_table(
        "access_copies",
        sa.Column("ieid", sa.Text(), primary_key=True),
        sa.Column("file_id", sa.Text(), primary_key=True),
        sa.Column("part", sa.Integer(), primary_key=True),
        sa.Column("edition", sa.Text(), primary_key=True),
        _column("token", sa.Text()),
        _column("account", sa.Text()),
        _column("lane", sa.Text()),
        _column("state", sa.Text(), "'preparing'"),
        _column("tries", sa.Integer(), "0"),
        _column("pages", sa.Integer(), "0"),
        _column("note", sa.Text(), "''"),
        _column("bytes", sa.BigInteger(), "0"),
        _column("used", sa.DateTime(timezone=True), "now()"),
        sa.Column("retry", sa.DateTime(timezone=True)),
    )
    op.create_index("access_copies_by_token", "access_copies", ["token"], unique=True)
    op.create_index(
        "access_copies_to_make", "access_copies", ["lane"], postgresql_where=sa.text("state = 'preparing'")
    )
    op.create_index("files_by_id", "files", ["ieid", "id"])
