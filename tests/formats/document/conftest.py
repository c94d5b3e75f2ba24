import pytest

from tests.support.parsing import parse


@pytest.fixture
def saved(tmp_path):
    """Writes bytes to a file whose name says nothing of them, and is not UTF-8."""

    def save(content):
        path = tmp_path / "-depos\udce9it %d"
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def parsed(saved):
    return lambda datafile, content: parse(datafile, saved(content))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "result").mkdir()
    return tmp_path / "result"
