"""Embargoes, updates and the withdrawal of single files."""

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    pass
