"""Finds a package by any of its identifiers, in any case, without reading all the others."""

from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    # By hash, since an identifier may be longer than an entry of a B-tree.
    op.execute("CREATE INDEX packages_by_entity_id ON packages USING hash (lower(entity_id))")
    op.execute(
        "CREATE INDEX packages_by_identifier ON packages USING gin "
        "((lower(identifiers::text)::jsonb) jsonb_path_ops)"
    )
