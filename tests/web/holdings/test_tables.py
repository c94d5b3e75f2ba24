"""A database's tables in the console and the API, with the running daemon making the copies."""

import csv
import io
import json
from types import SimpleNamespace

import pytest

from tests.support.commands import eventually
from tests.support.databases import column, siard, sqlite_file
from tests.web.visitors import words

LONG = "x" * ((1 << 20) - 3) + "\n =1+1 needle"
LOANS = f"""
CREATE TABLE loan (id INTEGER PRIMARY KEY, title TEXT, fine REAL CHECK (fine < 9), stamp BLOB);
WITH RECURSIVE counted (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < 2500)
INSERT INTO loan SELECT n, 'Title ' || n, NULL, NULL FROM counted;
UPDATE loan SET title = 'Émile "Zola" <script>', fine = -1.5, stamp = x'00ff' WHERE id = 2400;
CREATE TABLE "odd/name" (loan INTEGER REFERENCES loan, "=note" TEXT, data BLOB);
INSERT INTO "odd/name" VALUES (1, NULL, NULL), (2, '', x''), (3, '=cmd()', NULL),
    (4, '{LONG}', zeroblob(9000));
CREATE VIEW fined AS SELECT title FROM loan WHERE fine > 0;
"""


@pytest.fixture(scope="module")
def loans(_shared_site):
    site, account = _shared_site, _shared_site.account(normalized="keep")
    ieid = site.archived(account, {"loans.sqlite": sqlite_file(LOANS)})
    files = {file.path.rpartition(".")[2]: file.id for file in site.show(ieid).files}
    return SimpleNamespace(account=account, ieid=ieid, **files)


def tables_of(api, ieid, file_id):
    address = f"/packages/{ieid}/access-copies/{file_id}/tables"
    eventually(lambda: api.get(address).status_code != 202)
    return address


@pytest.mark.parametrize("form", ["sqlite", "siard"])
def test_a_database_and_its_derivative_are_browsed_by_page(site, browser, script, loans, form):
    staff, file_id = site.person(loans.account), getattr(loans, form)
    tables_of(script(staff), loans.ieid, file_id)
    visitor, viewer = browser(staff), f"/packages/{loans.ieid}/view/{file_id}"
    assert viewer in visitor.get(f"/packages/{loans.ieid}").text
    assert all(text in visitor.read(viewer) for text in ("loan", "2,500", "SELECT title FROM loan"))
    page = visitor.get(f"{viewer}/tables/1?page=48")
    assert "Title 2351" in words(page) and "Title 2350" not in words(page) and "Title 2401" not in words(page)
    assert "&lt;script&gt;" in page.text and "<script>" not in page.text
    assert "loan → loan (id)" in visitor.read(f"{viewer}/tables/2")
    assert visitor.get(f"{viewer}/tables/1/rows/2400/values/4").content == b"\x00\xff"
    assert visitor.get(f"{viewer}/tables/2/rows/4/values/2").text == LONG
    assert "Download all of it" in visitor.read(f"{viewer}/tables/2/rows/4")
    for absent in ("3", "1/rows/2501", "1/rows/1/values/3", "1/rows/1/values/5", "1?q=a&column=5"):
        assert visitor.get(f"{viewer}/tables/{absent}").status_code == 404
    assert "odd/name" not in visitor.read(f"{viewer}?q=zola")


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ({"q": "ZOLA emile"}, [2400]),
        ({"q": '"title 249"', "start": 9}, [2498, 2499]),
        ({"q": "2400", "column": 2}, []),
        ({"q": "2400", "column": 1}, [2400]),
        ({"q": "%"}, []),
        ({"q": "null"}, []),
        ({"start": 2498}, [2499, 2500]),
    ],
)
def test_rows_are_found_by_their_words(site, script, loans, query, found):
    api = script(site.person(loans.account))
    rows = api.get(f"{tables_of(api, loans.ieid, loans.siard)}/1/rows", params=query).json()["rows"]
    assert [row["number"] for row in rows] == found


def test_all_tables_are_searched_with_their_large_texts(site, script, loans):
    api = script(site.person(loans.account))
    found = api.get(tables_of(api, loans.ieid, loans.siard), params={"q": "needle"}).json()
    assert [(table["name"], table["matches"]) for table in found["tables"]] == [("loan", 0), ("odd/name", 1)]


def test_csv_has_whole_values_no_formulas_and_null_apart_from_empty(site, script, loans):
    api = script(site.person(loans.account))
    address = tables_of(api, loans.ieid, loans.siard)
    saved = api.get(f"{address}/2/csv")
    assert 'filename="odd_name.csv"' in saved.headers["content-disposition"]
    guarded = LONG.replace("\n", "\n'")
    assert saved.content.decode("utf-8-sig").split("\r\n") == [
        *('"loan","\'=note","data"', "1,,", '2,"",""', '3,"\'=cmd()",'),
        *(f'4,"{guarded}","{"00" * 9000}"', ""),
    ]
    found = api.get(f"{address}/1/csv", params={"q": "zola"}).content.decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(found)))[1:] == [["2400", 'Émile "Zola" <script>', "-1.5", "00FF"]]


def test_a_damaged_file_shows_what_can_be_read_and_says_so(site, script, tmp_path):
    path = siard(tmp_path / "a.siard", [column("n", "INTEGER")], ["<c1>1</c1>", "<c9>2</c9>"])
    ieid = site.archived(account := site.account(), {"a.siard": path.read_bytes()})
    api = script(site.person(account))
    (file,) = (file for file in site.show(ieid).files if file.path == "a.siard")
    found = api.get(tables_of(api, ieid, file.id)).json()
    assert found["tables"][0]["rows"] == 1 and "t is damaged" in found["note"]


def test_a_value_in_another_file_is_named_and_letters_are_folded(site, browser, script, tmp_path):
    rows = ['<c1>Łódź \\uD83D\\uDE00</c1><c2 file="seg_0/t0_c2_r1.bin"/>', "<c1>Ørsted, 5 €</c1>"]
    path = siard(tmp_path / "a.siard", [column("name", "CLOB"), column("scan", "BLOB")], rows)
    ieid = site.archived(account := site.account(), {"a.siard": path.read_bytes()})
    api = script(staff := site.person(account))
    (file,) = (file for file in site.show(ieid).files if file.path == "a.siard")
    address = tables_of(api, ieid, file.id)

    def found(query):
        return [row["values"] for row in api.get(f"{address}/1/rows", params={"q": query}).json()["rows"]]

    assert found("lodz") == found("😀") == [["Łódź 😀", {"file": "seg_0/t0_c2_r1.bin"}]]
    assert found("orsted") == found("€") == [["Ørsted, 5 €", None]]
    assert '"[in the file seg_0/t0_c2_r1.bin]"' in api.get(f"{address}/1/csv").text
    assert api.get(f"{address}/1/rows/1/values/2").status_code == 404
    assert "In the file seg_0/t0_c2_r1.bin" in browser(staff).read(
        f"/packages/{ieid}/view/{file.id}/tables/1"
    )


def test_an_embargo_or_a_virus_closes_the_tables_of_a_file_and_its_derivative(site, browser, script):
    made = sqlite_file("CREATE TABLE t AS SELECT 'secret' AS c")
    ieid = site.archived(account := site.account(normalized="keep"), {"a.sqlite": made})
    staff, files = site.person(account), [file for file in site.show(ieid).files if ".s" in file.path]
    api, visitor = script(staff), browser(staff)
    endings = ["/1/csv", "/1/rows/1/values/1"]

    def answers():
        for file in files:
            yield from (
                api.get(f"/packages/{ieid}/access-copies/{file.id}/tables{e}") for e in [*endings, "/1/rows"]
            )
            yield from (
                visitor.get(f"/packages/{ieid}/view/{file.id}/tables{e}")
                for e in [*endings, "/1", "/1/rows/1"]
            )

    assert len([tables_of(api, ieid, file.id) for file in files]) == 2
    assert all("secret" in answer.text for answer in answers())
    site.sql("INSERT INTO embargoes (ieid, file) VALUES (:ieid, '')", ieid=ieid)
    assert {answer.status_code for answer in answers()} == {403}
    site.sql("DELETE FROM embargoes WHERE ieid = :ieid", ieid=ieid)
    found = json.dumps([["virus-found", "Found.", "a.sqlite"]])
    site.sql("UPDATE packages SET warnings = :found WHERE ieid = :ieid", found=found, ieid=ieid)
    assert {answer.status_code for answer in answers()} == {303, 409}
    site.sql("UPDATE packages SET warnings = '[]' WHERE ieid = :ieid", ieid=ieid)
