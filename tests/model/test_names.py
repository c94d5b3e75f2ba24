import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daitss.model import escape_name, printable, unescape_name

RAW = st.lists(
    st.binary(max_size=3) | st.sampled_from([b"%", b"%25", b"%0A", b"%C3", b"E9", b"\xc3", b"\xc2\x85"])
)


@given(RAW.map(b"".join).map(os.fsdecode))
def test_any_name_survives_escaping_and_is_then_printable(name):
    escaped = escape_name(name)
    assert unescape_name(escaped) == name and printable(escaped) == escaped


@pytest.mark.parametrize("name", ["100%.txt", "a%20b", "é & 🗄 #1?.tif"])
def test_an_ordinary_name_is_left_alone(name):
    assert escape_name(name) == name
