from datetime import date

import pytest

from daitss.model.rights import is_embargo
from tests.sip.metadata.test_spreadsheet import FILES, saved_as
from tests.support.sips import write_files

HEADINGS = [
    "file",
    "basis",
    "end_date",
    "terms",
    "grant_act",
    "grant_restriction",
    "grant_start_date",
    "grant_end_date",
]
END = date(2031, 6, 30)


def row(name="objects/é.tif", end="2031-06-30", start=""):
    return [name, "Copyright", "2100-01-01", "Réservé; all of it", "Disseminate", "Disallow", start, end]


@pytest.fixture
def transfer(read, tmp_path):
    def transfer(*rows, headings=HEADINGS, **how):
        sheet = {"metadata/rights.csv": saved_as([headings, *rows], **how)}
        return read(write_files(tmp_path / "transfer", FILES | sheet), plain_folders=True)

    return transfer


def rights(found):
    return {file.path: file.description.rights for file in found.files if file.description}


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"encoding": "utf-8-sig", "end": "\n"},
        {"separator": ";", "encoding": "cp1252"},
        {"separator": "\t", "encoding": "utf-16"},
        {"headings": [each.replace("_", " ").title() for each in HEADINGS]},
    ],
)
def test_a_row_gives_its_file_a_statement_however_the_sheet_was_saved(transfer, how):
    found = transfer([f"{cell} " for cell in row()], **how)

    [(path, [statement])] = rights(found).items()
    assert (path, statement.basis, statement.terms) == ("objects/é.tif", "copyright", "Réservé; all of it")
    assert (is_embargo(statement), statement.end) == (True, END)
    assert ("basis until", "2100-01-01") in statement.details


@pytest.mark.parametrize(
    ("start", "end", "day"),
    [
        ("", "30/06/2031", END),
        ("", "6/30/2031", END),
        ("", "30.06.2031", END),
        ("", "2031/6/30", END),
        ("", "2031-06-00", END),
        ("", "2031-06-30 00:00:00", END),
        ("", "48029", END),
        ("", "30-Jun-2031", END),
        ("", "June 30, 2031", END),
        ("13/01/2020", "02/01/2031", date(2031, 1, 2)),
        ("", "02/01/2031", date(2031, 2, 1)),
        ("2020-01-01", "OPEN", None),
    ],
)
def test_dates_are_read_as_spreadsheets_write_them_and_a_doubtful_end_is_the_later(transfer, start, end, day):
    found = transfer(row(start=start, end=end))

    assert rights(found)["objects/é.tif"][0].end == day
    assert ("rights-date-unclear" in {each.code for each in found.warnings}) == (day == date(2031, 2, 1))


def test_an_embargo_whose_end_cannot_be_read_has_none_and_the_depositor_is_told(transfer):
    found = transfer(row(end="next summer"))

    assert rights(found)["objects/é.tif"][0].end is None
    assert [
        "next summer" in each.message for each in found.warnings if each.code == "rights-date-unclear"
    ] == [True]


def test_a_row_for_everything_is_the_packages_and_one_for_no_file_is_warned_of(transfer):
    found = transfer(row("objects"), row("objects/c.tif"))

    assert ([each.end for each in found.description.rights], rights(found)) == ([END], {})
    assert "metadata-unmatched" in {each.code for each in found.warnings}
