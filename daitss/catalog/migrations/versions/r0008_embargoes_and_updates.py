"""Embargoes, updates and the withdrawal of single files."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    _add_embargoes()
    _add_reviews()
    _add_updates()
    for name in ("files", "paths"):
        op.add_column("withdrawals", sa.Column(name, ARRAY(sa.Text()), server_default="{}", nullable=False))
    op.add_column("withdrawals", sa.Column("bytes", sa.BigInteger(), server_default="0", nullable=False))


def _add_reviews() -> None:
    op.create_table(
        "review_notices",
        sa.Column("ieid", sa.Text(), sa.ForeignKey("packages.ieid", ondelete="CASCADE"), primary_key=True),
        sa.Column("retain_until", sa.Date(), primary_key=True),
    )
    op.create_index("packages_on_hold", "packages", ["account"], postgresql_where=sa.text("holds <> '[]'"))
    dated = sa.text("retain_until IS NOT NULL")
    op.create_index("packages_to_review", "packages", ["retain_until"], postgresql_where=dated)


def _add_updates() -> None:
    op.create_table(
        "updates",
        sa.Column("receipt", sa.Text(), primary_key=True),
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("ieid", sa.Text()),
        sa.Column("next_id", sa.BigInteger()),
        sa.Column("stored", sa.Boolean(), server_default="false", nullable=False),
    )
    op.create_index("updates_by_package", "updates", ["ieid"])
    op.drop_constraint("batch_members_ieid_fkey", "batch_members")
    op.add_column(
        "harvested_records", sa.Column("outdated", sa.Boolean(), server_default="false", nullable=False)
    )


def _add_embargoes() -> None:
    op.create_table(
        "embargoes",
        sa.Column("id", sa.BigInteger(), sa.Identity(), primary_key=True),
        sa.Column("ieid", sa.Text(), sa.ForeignKey("packages.ieid", ondelete="CASCADE"), nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("first_day", sa.Date()),
        sa.Column("last_day", sa.Date()),
        sa.Column("job", sa.BigInteger()),
    )
    op.create_index("embargoes_by_package", "embargoes", ["ieid", "file"])
    # Those that were recorded before now take effect too.
    op.execute(
        """
        INSERT INTO embargoes (ieid, file, first_day, last_day)
        SELECT ieid, file, (statement ->> 'start')::date, (statement ->> 'end')::date
        FROM (
            SELECT ieid, '' AS file, rights FROM packages WHERE state = 'archived'
            UNION ALL
            SELECT own.ieid, same.id, own.details -> 'description' -> 'rights' FROM files own
            JOIN files same ON same.ieid = own.ieid
                AND same.sha256 = own.sha256 AND (own.size > 0 OR same.id = own.id)
            WHERE own.details -> 'description' ->> 'rights' <> '[]'
        ) AS described, jsonb_array_elements(rights) AS statement
        WHERE lower(statement ->> 'act') IN ('disseminate', 'dissemination', 'access')
        AND lower(statement ->> 'restriction') IN ('disallow', 'disallowed')
        """
    )
