import pytest

from tests.storage.samples import FIRST, SECOND, Archive
from tests.support import faulty_store


@pytest.fixture(scope="session")
def faulty_backend(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(faulty_store.install(tmp_path_factory.mktemp("plugins"))["PYTHONPATH"])
        yield {"backend": "faulty"}


@pytest.fixture
def archive(tmp_path, faulty_backend):
    """Two empty stores, a and b."""
    return Archive(tmp_path / "home", {"a": faulty_backend, "b": faulty_backend})


@pytest.fixture
def filled(archive):
    """The same, holding one object of two versions."""
    archive.write(FIRST)
    archive.write(SECOND, 2)
    return archive
