import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daitss.access.descriptions import cells


@given(st.text("'=+-@;\t\n \"01a./", max_size=8))
def test_a_cell_is_no_formula_and_comes_back_as_it_went(text):
    assert cells.unguarded(cells.guarded(text)) == text
    assert not re.search(r'(^|[;\t\n])[ "]*[=+\-@]', cells.guarded(text))


@pytest.mark.parametrize(
    "text", ["0042", "1998-03-04", "March 1998", "1/2", "1.50", "9780306406157", "TRUE", "1e5"]
)
def test_what_a_spreadsheet_would_rewrite_is_guarded(text):
    assert cells.guarded(text) == f"'{text}"


@pytest.mark.parametrize("text", ["1998", "Maps of 1998", "'Tis the season", "May"])
def test_other_text_is_left_alone(text):
    assert cells.guarded(text) == cells.unguarded(text) == text


@pytest.mark.parametrize(
    ("old", "new", "is_doubtful"),
    [
        ("0042", "42", True),
        ("1998-03-04", "04/03/1998", True),
        ("", "Mar-98", True),
        ("9780306406157", "9.78031E+12", True),
        ("Łódź", "?ód?", True),
        ("Café", "CafÃ©", True),
        ("-ism", "#NAME?", True),
        ("0042", "0043", False),
        ("1998", "1998-03-04", False),
        ("Who", "Who?", False),
        ("April", "May", False),
    ],
)
def test_a_spreadsheets_own_changes_are_told_from_a_persons(old, new, is_doubtful):
    assert bool(cells.doubt(old, new)) == is_doubtful
