"""Embargoes, updates and the withdrawal of single files."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    _add_embargoes()


def _add_embargoes() -> None:
    op.create_table(
        "embargoes",
        sa.Column("id", sa.BigInteger(), sa.Identity(), primary_key=True),
        sa.Column("ieid", sa.Text(), sa.ForeignKey("packages.ieid", ondelete="CASCADE"), nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("first_day", sa.Date()),
        sa.Column("last_day", sa.Date()),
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
            SELECT ieid, id, details -> 'description' -> 'rights' FROM files WHERE details ? 'description'
        ) AS described, jsonb_array_elements(rights) AS statement
        WHERE lower(statement ->> 'act') IN ('disseminate', 'dissemination', 'access')
        AND lower(statement ->> 'restriction') IN ('disallow', 'disallowed')
        """
    )
