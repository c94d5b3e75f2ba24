"""Creates the catalog's tables, and migrates them between releases."""

from pathlib import Path

from sqlalchemy import text

from daitss.model import UsageError

from .connection import Catalog, Session, advisory_lock

_MIGRATIONS = Path(__file__).with_name("migrations")


def known_revisions() -> list[str]:
    """Oldest first, from the names of the migrations, so that a start need not import Alembic."""
    return sorted(path.name[1:5] for path in _MIGRATIONS.glob("versions/r[0-9]*.py"))


def revision_of(session: Session) -> str | None:
    if session.execute(text("SELECT to_regclass('alembic_version')")).scalar() is None:
        return None
    return session.execute(text("SELECT version_num FROM alembic_version")).scalar()


def fingerprint(session: Session) -> str:
    """Differs in a database that was made from a dump of this one. Some hosts keep the server's id secret."""
    allowed = session.scalar(text("SELECT has_function_privilege('pg_control_system()', 'EXECUTE')"))
    server = session.scalar(text("SELECT system_identifier FROM pg_control_system()")) if allowed else ""
    database = session.scalar(text("SELECT oid FROM pg_database WHERE datname = current_database()"))
    table = session.scalar(text("SELECT CAST(to_regclass('marks') AS oid)"))
    return f"{server}/{database}/{table}"


def prepare(catalog: Catalog, upgrade: bool = False) -> str | None:
    """Make an empty database ready; migrate an older one only if asked. Returns the revision found."""
    known = known_revisions()
    with catalog.transaction() as session:
        advisory_lock(session, "schema")
        found = revision_of(session)
        if found == known[-1]:
            return found
        if found is not None and found not in known:
            raise UsageError(
                f"This archive's database (revision {found}) was written by a newer DAITSS than this one "
                f"(revision {known[-1]}). Install the newer DAITSS."
            )
        if found is not None and not upgrade:
            raise UsageError(
                f"This archive's database (revision {found}) is older than this DAITSS needs ({known[-1]}). "
                "Run `daitss down` on every node, then `daitss upgrade`."
            )
        if found is None and (fault := encoding_fault(session)):
            raise UsageError(f"{fault} Then name that in database.url.")
        migrate(session)
        return found


def encoding_fault(session: Session) -> str:
    encoding = session.scalar(text("SHOW server_encoding"))
    if encoding == "UTF8":
        return ""
    return (
        f"The database has the encoding {encoding}, so it cannot hold every file's name. Make one with "
        "`createdb --encoding=UTF8 --template=template0 NAME`."
    )


def is_ready(catalog: Catalog) -> bool:
    with catalog.transaction() as session:
        return revision_of(session) == known_revisions()[-1]


def migrate(session: Session, revision: str = "head") -> None:
    from alembic import command, config

    alembic = config.Config(attributes={"connection": session})
    alembic.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(alembic, revision)
    if revision == "head":
        from .search.entries import fill

        fill(session)
