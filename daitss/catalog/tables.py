"""The tables of holdings, accounts and work.

A change here needs a migration. So does a new text field of `Package` or `Description`, which is a column.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    func,
    literal_column,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from daitss.model import Description, Package
from daitss.model.fields import text_fields

metadata = MetaData()
Time = DateTime(timezone=True)


def column(name: str, kind: Any, default: str | None = None) -> Column[Any]:
    """A column that is never null, with an optional default in SQL."""
    return Column(name, kind, nullable=False, server_default=text(default) if default else None)


def text_column(name: str) -> Column[Any]:
    return column(name, Text, "''")


def serial_key() -> Column[int]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def _package_key() -> Column[str]:
    return Column("ieid", Text, ForeignKey("packages.ieid", ondelete="CASCADE"), primary_key=True)


accounts = Table(
    "accounts",
    metadata,
    Column("code", Text, primary_key=True),
    column("projects", ARRAY(Text), "'{}'"),
    column("emails", ARRAY(Text), "'{}'"),
    column("policy", JSONB, "'{}'"),
)
Index("accounts_in_any_case", func.lower(accounts.c.code), unique=True)

people = Table(
    "people",
    metadata,
    Column("email", Text, primary_key=True),
    column("operator", Boolean, "false"),
    column("rights", JSONB, "'{}'"),
)

# A warning is [code, message, file]. One of `not-scanned` that names no file means that no scan counted.
UNSCANNED = """state = 'archived' AND warnings @> '[["not-scanned", null]]'"""
INFECTED = """state = 'archived' AND warnings @> '[["virus-found"]]'"""
HIERARCHY = "hierarchy"
"""The state of the row of `packages` that stands for an account's stored collections. It is no package."""

packages = Table(
    "packages",
    metadata,
    Column("ieid", Text, primary_key=True),
    column("name", Text),
    text_column("account"),
    text_column("project"),
    column("state", Text),
    *(text_column(name) for name in text_fields(Package) if name not in ("ieid", "name")),
    *(text_column(name) for name in text_fields(Description)),
    column("fields", JSONB, "'[]'"),
    column("time", Time, "now()"),
    Column("modified", Time),
    column("version", Integer, "0"),
    text_column("inventory_sha256"),
    text_column("content_sha256"),
    Column("ingest_level", Integer),
    column("file_count", BigInteger, "0"),
    column("bytes", BigInteger, "0"),
    column("errors", JSONB, "'[]'"),
    column("warnings", JSONB, "'[]'"),
    Column("withdrawal", JSONB(none_as_null=True)),
    text_column("disposition"),
    *(column(name, JSONB, "'[]'") for name in ("identifiers", "rights", "links", "collections", "holds")),
    # The id of the last of `collections`, which is the one that holds it.
    text_column("collection"),
    Column("retain_until", Date),
    Index("packages_by_time", "time", "ieid"),
    Index("packages_by_account", "account", "time"),
    Index("packages_by_state", "state", "time"),
    Index("packages_by_name", "name", postgresql_using="hash"),
    Index("packages_by_entity_id", text("lower(entity_id)"), postgresql_using="hash"),
    Index(
        "packages_by_identifier",
        literal_column("(lower(identifiers::text)::jsonb)").label("lowered"),
        postgresql_using="gin",
        postgresql_ops={"lowered": "jsonb_path_ops"},
    ),
    Index("packages_by_collection", "collection", "account"),
    Index("packages_by_content", "content_sha256"),
    Index("packages_unscanned", "time", postgresql_where=text(UNSCANNED)),
    Index("packages_infected", "time", postgresql_where=text(INFECTED)),
)

files = Table(
    "files",
    metadata,
    _package_key(),
    Column("position", Integer, primary_key=True),
    column("id", Text),
    column("path", Text),
    column("role", Text),
    column("size", BigInteger),
    column("sha256", Text),
    column("md5", Text),
    Column("puid", Text),
    column("format", Text),
    column("format_version", Text),
    column("mime", Text),
    column("validator", Text),
    column("status", Text),
    column("ingest_level", Integer),
    column("preservation_level", Text),
    column("source", Text),
    column("superseded", Boolean),
    column("metadata", JSONB),
    column("bitstreams", JSONB),
    column("details", JSONB),
    # In UTC, or as the sender's clock read if `details` has `zone_unknown`.
    Column("modified", DateTime()),
    Index("files_by_id", "ieid", "id"),
    Index("files_by_format", "puid", "ieid"),
    Index("files_with_faults", "status", "ieid", postgresql_where=text("status IN ('invalid', 'malformed')")),
    Index("files_with_claims", "ieid", postgresql_where=text("details ? 'conformance'")),
    Index("files_by_date", "modified", "ieid", postgresql_where=text("modified IS NOT NULL")),
)
for _name in ("validator", "format", "mime"):
    Index(f"files_by_{_name}_in_any_case", func.lower(files.c[_name]))

representations = Table(
    "representations",
    metadata,
    _package_key(),
    Column("name", Text, primary_key=True),
    column("files", ARRAY(Text)),
)

agents = Table(
    "agents",
    metadata,
    Column("id", Text, primary_key=True),
    column("name", Text),
    column("version", Text),
    column("kind", Text),
    column("note", Text),
)

events = Table(
    "events",
    metadata,
    _package_key(),
    Column("id", Text, primary_key=True),
    # Its place in the descriptor; null for an event since the package's last version.
    Column("position", Integer),
    column("type", Text),
    column("outcome", Text),
    column("time", Time),
    column("detail", Text),
    column("note", Text),
    column("files", ARRAY(Text)),
    column("outputs", ARRAY(Text)),
    column("agents", ARRAY(Text)),
    column("measures", JSONB),
    column("stated_in", Text),
)

copies = Table(
    "copies",
    metadata,
    _package_key(),
    Column("store", Text, primary_key=True),
    column("version", Integer),
    column("checked", Time),
    column("damage", JSONB, "'[]'"),
    Index("copies_by_check", "checked"),
    Index("copies_by_store", "store", "checked"),
    Index("copies_with_faults", "ieid", postgresql_where=text("damage <> '[]'")),
)

batches = Table(
    "batches",
    metadata,
    Column("id", Text, primary_key=True),
    column("name", Text),
    column("account", Text),
    column("size", Integer),
    column("reported", Boolean, "false"),
    column("time", Time, "now()"),
)

batch_members = Table(
    "batch_members",
    metadata,
    # Of the deposit. One that was an update has no row in `packages` once it is stored.
    Column("ieid", Text, primary_key=True),
    Column("batch", Text, ForeignKey("batches.id"), nullable=False),
    column("position", Integer),
    column("path", Text),
    Index("batch_members_by_batch", "batch"),
)

# See `deposits.updates`.
updates = Table(
    "updates",
    metadata,
    Column("receipt", Text, primary_key=True),
    column("job", BigInteger),
    Column("ieid", Text),
    Column("next_id", BigInteger),
    column("stored", Boolean, "false"),
    Index("updates_by_package", "ieid"),
)

jobs = Table(
    "jobs",
    metadata,
    serial_key(),
    column("step", Text),
    column("queue", Text),
    column("state", Text, "'waiting'"),
    Column("ieid", Text),
    text_column("account"),
    Column("parent", BigInteger),
    column("background", Boolean, "false"),
    column("started", Boolean, "false"),
    column("journal", JSONB, "'{}'"),
    column("failures", Integer, "0"),
    column("crashes", Integer, "0"),
    text_column("lease"),
    # While waiting, when it may start; while running, when its lease ends.
    column("due", Time, "now()"),
    text_column("cause"),
    text_column("message"),
    column("created", Time, "now()"),
    Column("finished", Time),
    Index(
        "jobs_to_claim",
        "queue",
        "account",
        "background",
        "id",
        postgresql_where=text("state IN ('waiting', 'running')"),
    ),
    Index("jobs_running", "queue", postgresql_where=text("state = 'running'")),
    Index("jobs_one_per_package", "ieid", unique=True, postgresql_where=text("started AND finished IS NULL")),
    Index("jobs_by_package", "ieid"),
    Index("jobs_by_parent", "parent", postgresql_where=text("parent IS NOT NULL")),
    Index("jobs_by_end", "finished"),
)
DELAYED = ~jobs.c.started & jobs.c.finished.is_(None) & (jobs.c.due > func.clock_timestamp())
"""A job whose start was put off, such as a withdrawal in its grace period. It is no backlog."""

outbox = Table(
    "outbox",
    metadata,
    Column("id", Text, primary_key=True),
    column("recipients", ARRAY(Text)),
    column("message", LargeBinary),
    column("failures", Integer, "0"),
    text_column("trouble"),
    column("due", Time, "now()"),
    # A server has the whole letter, and its answer may come until then.
    Column("awaited_until", Time),
)

withdrawals = Table(
    "withdrawals",
    metadata,
    Column("id", Text, primary_key=True),
    column("ieid", Text),
    column("account", Text),
    column("note", Text),
    column("requested_by", Text),
    column("requested", Time, "now()"),
    text_column("approved_by"),
    Column("job", BigInteger),
    column("state", Text, "'requested'"),
    # The ids of the files to erase, and their paths. With none, the whole package is to go.
    column("files", ARRAY(Text), "'{}'"),
    column("paths", ARRAY(Text), "'{}'"),
    column("bytes", BigInteger, "0"),
    Index(
        "withdrawals_open", "ieid", unique=True, postgresql_where=text("state IN ('requested', 'approved')")
    ),
)

activity = Table(
    "activity",
    metadata,
    serial_key(),
    column("time", Time, "now()"),
    column("person", Text),
    column("door", Text),
    column("action", Text),
    text_column("account"),
    text_column("subject"),
    text_column("note"),
    Index("activity_by_time", "time"),
    Index("activity_by_person", "person", "time"),
)

links = Table(
    "links",
    metadata,
    Column("hash", Text, primary_key=True),
    column("ieid", Text),
    column("path", Text),
    column("expires", Time),
)

# The table was released under this name.
shared_state = Table(
    "marks", metadata, Column("name", Text, primary_key=True), column("value", JSONB), column("time", Time)
)
