"""The package's page says things as an archivist would."""

import io

import pikepdf

from daitss.model import Problem
from daitss.web import plain_words
from daitss.web.problems import by_kind
from tests.support.pictures import encoded


def test_a_flood_of_one_warning_is_one_row_and_hides_no_other():
    flood = [Problem("checksum-missing", "None came.", f"{number}.tif") for number in range(30)]
    many, other = by_kind([*flood, Problem("local-rule", "Ask first.")], 2)
    assert (many.heading, many.count) == ("No checksum came with a file", 30)
    assert many.messages == {"None came.": ["0.tif", "1.tif"]}
    assert (other.heading, other.messages) == ("Local rule", {"Ask first.": []})


def test_the_basis_of_an_identification_has_no_offsets():
    said = plain_words.basis("PRONOM fmt/18 (extension match pdf; byte match at [[0 8] [387679 5]])")
    assert said == "PRONOM fmt/18 (its extension .pdf; its signature bytes)"


def test_the_page_has_no_jargon(site, browser):
    ieid = site.archived(account := site.account(), {"a.png": encoded("PNG"), "b.bin": bytes(range(256))})
    visitor = browser(site.person(account))
    said = visitor.read(f"/packages/{ieid}")
    assert "archived intact" in said and "Unknown format" in said
    assert [each for each in ("Bytestream", "byte match", "Entity id", "As deposited") if each in said] == []
    assert "page: Give a whole number" in visitor.get(f"/packages/{ieid}?page=x").text


def test_every_tab_has_the_collection_in_its_trail(site, browser):
    ieid = site.archived(account := site.account())
    visitor = browser(site.person(account))
    site.sql(
        "INSERT INTO collections (account, id, title) VALUES (:account, 'ms1', 'Harbour papers')",
        account=account,
    )
    visitor.submit(f"/packages/{ieid}/collection", collection="ms1")
    site.idle()
    for tab in ("", "/versions", "/rights", "/describe", "/view/1"):
        assert "Collections / Harbour papers /" in visitor.read(f"/packages/{ieid}{tab}")


def test_no_file_is_singled_out_as_unscanned_when_none_was_scanned(site, browser):
    with pikepdf.open(io.BytesIO(encoded("PDF"))) as pdf:
        pdf.save(locked := io.BytesIO(), encryption=pikepdf.Encryption(user="secret", owner="secret"))
    ieid = site.archived(account := site.account(), {"a.pdf": locked.getvalue(), "b.txt": b"Words\n"})
    page = browser(site.person(account)).get(f"/packages/{ieid}").text
    assert "No scanner has read these files" in page and page.count(">not scanned<") == 1
