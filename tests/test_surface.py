from tests.fixtures.surface import RELEASED, surface


def needs_in(lines):
    """(name, what a caller must give) for each command, function and abstract class."""
    parted = (line.partition(" needs:") for line in lines)
    return [(name, set(needed.split())) for name, says_so, needed in parted if says_so]


def test_all_that_an_earlier_release_offered_to_programs_is_still_there():
    released, today = set(RELEASED.read_text().splitlines()), surface()
    assert {"daitss ingest --json", "GET /healthz", "daitss.plugin.DataFile.parse"} <= released
    assert sorted(line for line in released - today if " needs:" not in line) == []
    # What was once required may become optional, but nothing may be required that any release did not.
    needs = dict(needs_in(today))
    assert [name for name, once in needs_in(released) if name not in needs or needs[name] - once] == []
