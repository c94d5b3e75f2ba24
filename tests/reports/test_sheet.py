import csv
import io
from datetime import datetime, timedelta, timezone

import pytest

from daitss.reports.sheet import Sheet


def read_back(*cells, delimiter=","):
    raw = Sheet("Title", ["A"] * len(cells), [cells]).csv()
    return list(csv.reader(io.StringIO(raw.decode("utf-8-sig"), newline=""), delimiter=delimiter))[1:]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", "a\n=1", '"=1']
)
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(text, delimiter):
    cells = [cell for row in read_back(text, text, delimiter=delimiter) for cell in row]
    assert not any(cell.strip().startswith(("=", "+", "-", "@")) for cell in cells)


def test_ordinary_cells_come_back_as_they_were_with_times_in_utc():
    time = datetime(2026, 3, 1, 1, 30, tzinfo=timezone(timedelta(hours=2)))
    assert read_back('Año, "1"\nb-c', 2**40, None, time, "caf\udce9") == [
        ['Año, "1"\nb-c', "1099511627776", "", "2026-02-28 23:30:00", "caf%E9"]
    ]


def test_csv_is_marked_as_utf8_and_ends_lines_with_crlf():
    assert Sheet("Title", ["A"], [["é"]]).csv() == b"\xef\xbb\xbfA\r\n\xc3\xa9\r\n"
