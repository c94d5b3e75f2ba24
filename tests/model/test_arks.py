import pytest
from hypothesis import given
from hypothesis import strategies as st

from daitss.config.reading import validated
from daitss.config.settings import Identity
from daitss.model import UsageError, arks

IEIDS = st.from_regex(r"E[0-9A-Z]{8}_[0-9A-Z]{6}", fullmatch=True)


def test_the_check_character_is_that_of_noid():
    assert arks.check_character("13030/xf93gt2") == "q"


@given(IEIDS, IEIDS)
def test_an_ark_is_one_packages_alone(ieid, other):
    assert arks.is_own(arks.ark_of(ieid, "99999", "d1"), other) == (ieid == other)


@given(IEIDS, st.integers(len("ark:/99999/"), 27), st.sampled_from(arks.BETANUMERIC))
def test_a_slip_of_the_hand_is_noticed(ieid, place, letter):
    ark = arks.ark_of(ieid, "99999", "d1")
    changed = ark[:place] + letter + ark[place + 1 :]
    swapped = ark[:place] + ark[place + 1] + ark[place] + ark[place + 2 :]
    assert all(arks.is_mistyped(each, "99999") == (each != ark) for each in (ark, changed, swapped))


@pytest.mark.parametrize("written", [99999, "99999", "ark:/99999/", " ARK:99999"])
def test_a_naan_is_taken_as_people_write_it(written):
    assert validated(Identity, {"naan": written}, "daitss.toml").naan == "99999"


@pytest.mark.parametrize("table", [{"naan": "12"}, {"naan": "12345/x5"}, {"ark_shoulder": "a/1"}])
def test_what_would_make_no_ark_is_refused(table):
    with pytest.raises(UsageError, match="as "):
        validated(Identity, table, "daitss.toml")
