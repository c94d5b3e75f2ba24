import pytest

from tests.mail.letters import Writer


@pytest.fixture(scope="session")
def held(_shared_site):
    """An archived package that tests may ask after, and must not withdraw."""
    return _shared_site.show(_shared_site.archived(_shared_site.account(), title="Secret title")).holding


@pytest.fixture
def staff(site, held):
    return Writer(site, site.person(held.account))
