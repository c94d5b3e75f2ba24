import pytest

from tests.support import database_servers


@pytest.fixture(scope="session")
def postgres():
    with database_servers.postgres() as server:
        yield server


@pytest.fixture(scope="session")
def mariadb():
    with database_servers.mariadb() as server:
        yield server
