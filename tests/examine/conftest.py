import pytest

from daitss.isolation import Sandbox
from tests.support import toys


@pytest.fixture(scope="module")
def toy_environment(tmp_path_factory):
    with toys.installed(tmp_path_factory.mktemp("toys")) as environment:
        yield environment


@pytest.fixture(scope="module")
def sandbox(toy_environment):
    with Sandbox() as shared:
        yield shared
