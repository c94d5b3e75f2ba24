"""The packages that the audit must come back to."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "revisits",
        sa.Column("ieid", sa.Text(), nullable=False),
        sa.Column("due", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column("tries", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("alarm", sa.Text(), server_default=sa.text("''"), nullable=False),
        sa.ForeignKeyConstraint(["ieid"], ["packages.ieid"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("ieid"),
    )
    op.create_index("revisits_by_due", "revisits", ["due"])
