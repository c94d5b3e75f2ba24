from tests.fixtures.surface import RELEASED, surface


def test_all_that_an_earlier_release_offered_to_programs_is_still_there():
    released = set(RELEASED.read_text().splitlines())
    assert {"daitss ingest --json", "GET /healthz", "daitss.plugin.DataFile.parse"} <= released
    assert sorted(released - surface()) == []
