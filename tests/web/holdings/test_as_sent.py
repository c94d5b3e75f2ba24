"""Dates, modes, links, identifiers, rights and files' descriptions: shown, searched, set and downloaded."""

import re

import pytest

from daitss.access.actor import Right
from daitss.model import UsageError
from tests.support.eager_site import call
from tests.support.enriched import archive_enriched, assert_as_sent
from tests.support.site import untar
from tests.web.visitors import Browser, Script, words


@pytest.fixture
def ieid(eager_site):
    return archive_enriched(eager_site)


@pytest.fixture
def api(eager_site, eager_site_url):
    # The package is under embargo.
    with Script(eager_site_url, eager_site.person(eager_site.account, list(Right))) as script:
        yield script


@pytest.fixture
def console(eager_site, eager_site_url):
    with Browser(eager_site_url, eager_site.person(eager_site.account)) as browser:
        yield browser


def files_of(api, ieid):
    return {file["path"]: file for file in api.get(f"/packages/{ieid}").json()["files"]}


def test_a_script_is_given_them(api, ieid):
    package, files = api.get(f"/packages/{ieid}").json(), files_of(api, ieid)
    stated = [
        [files[path][key] for key in ("modified", "mode", "original_name")] for path in sorted(files)[:3]
    ]
    assert stated == [
        ["1998-03-04T05:06:07.250000+00:00", "6755", None],
        ["1985-07-31T23:30:00", "0640", "letters/%BE%A2%88w.txt"],
        [None, "0000", None],
    ]
    assert files["letters/żółw.txt"]["description"].keys() == package["description"].keys()
    assert package["links"][0] == {"path": "latest", "target": "letters"}
    assert package["description"]["identifiers"] == [{"value": "10.1000/182", "scheme": "doi"}]
    assert package["description"]["rights"][0]["end"] == "2040-06-30"


def test_a_person_is_told_them_in_words_that_stay_text(eager_site, console, ieid):
    page = console.get(f"/packages/{ieid}")
    assert not re.search("<b>|<i>", page.text)
    for shown in (words(page), " ".join(call(eager_site, "show", ieid).stdout.split())):
        for told in (
            "1985-07-31 23:30:00 (zone unknown)",
            "1998-03-04 05:06:07 UTC",
            "0640",
            "Name as sent letters/%BE%A2%88w.txt",
            "Title Tortoises <b>",
            "Creator Zofia",
            "Identifier 10.1000/182 (doi)",
            "Embargo until 2040-06-30; For a patent",
            "letters/up <i> ../shut.txt",
        ):
            assert told in shown
        assert shown.count("10.1000/182") == 1


def test_packages_are_found_by_their_files_dates_in_every_way(eager_site, api, console, ieid):
    for since, until, fits in (
        ("1998", "1998", True),
        ("", "1985-07", True),
        ("1985-07-31", "1985-07-31", True),
        ("1985-08", "1998-03-03", False),
        ("", "1984", False),
    ):
        query, expected = {"modified_since": since, "modified_until": until}, [ieid] if fits else []
        listed = eager_site.records("list", "--modified-since", since, "--modified-until", until)
        assert [each["ieid"] for each in listed] == expected
        assert [each["ieid"] for each in api.get("/packages", params=query).json()["items"]] == expected
        assert (ieid in console.get("/packages", params=query).text) == fits
    assert api.get("/packages", params={"modified_since": "spring"}).status_code == 400
    with pytest.raises(UsageError, match="Swap"):
        call(eager_site, "list", "--modified-since", "1999", "--modified-until", "1998")


def test_a_condition_on_the_date_takes_a_year_as_a_whole_and_leaves_out_packaging(eager_site, ieid):
    old, new = "letters/żółw.txt", "letters/run.sh"
    for condition, paths in (
        ("=1985", {old}),
        ("!=1985", {new}),
        (">1985", {new}),
        (">=1985", {old, new}),
        ("<1998", {old}),
        ("<=1998-03", {old, new}),
    ):
        found = eager_site.records("files", "--where", f"modified{condition}")
        assert {each["path"] for each in found if each["ieid"] == ieid} == paths


def test_a_download_has_them(api, ieid, tmp_path):
    (tmp_path / "all.tar").write_bytes(api.get(f"/packages/{ieid}/files").content)
    untar(tmp_path / "all.tar", tmp_path)

    assert_as_sent(tmp_path / ieid / "sip-files")
    one = api.get(f"/packages/{ieid}/files/letters/run.sh")
    assert one.headers["last-modified"] == "Wed, 04 Mar 1998 05:06:07 GMT"
    assert api.get(f"/packages/{ieid}/files/latest/run.sh").status_code == 404


def test_any_field_of_a_file_is_set_in_the_api_and_the_console(eager_site, api, console, ieid):
    address = f"/packages/{ieid}/corrections"
    api.post(address, json={"file": "shut.txt", "title": "Shut", "set": {"subject": ["A", "B"], "date": "1"}})
    api.post(address, json={"file": "shut.txt", "set": {"date": []}})
    console.submit(f"/packages/{ieid}/fields", file="shut.txt", field="creator", values="Ann\r\nBo\r\n")
    eager_site.work()

    described = files_of(api, ieid)["shut.txt"]["description"]
    assert described["title"] == "Shut"
    assert described["fields"] == [["subject", "A"], ["subject", "B"], ["creator", "Ann"], ["creator", "Bo"]]
    assert api.post(address, json={"file": "none", "title": "T"}).status_code == 404
    assert api.post(address, json={"set": {"colour": "red"}}).status_code == 400
