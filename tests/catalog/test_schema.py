import pkgutil
from importlib import import_module

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from daitss import catalog
from daitss.catalog.tables import metadata


def test_the_migrations_make_the_tables_that_the_code_expects(site):
    for module in pkgutil.iter_modules(catalog.__path__):
        import_module(f"daitss.catalog.{module.name}")
    with site.archive.transaction() as session:
        assert compare_metadata(MigrationContext.configure(session), metadata) == []
