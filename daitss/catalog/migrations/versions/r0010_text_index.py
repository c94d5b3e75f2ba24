"""The index of descriptions, names and the text of files."""

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    pass
