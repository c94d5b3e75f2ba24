import hashlib
import json
import re
from types import SimpleNamespace

import pytest

from daitss.access import serializers
from daitss.access.holdings import holdings
from daitss.model.fields import DESCRIPTION_LABELS
from daitss.web.api.holdings import packages as api
from daitss.web.plain_words import label
from daitss.web.rendering import answer
from daitss.workflows.journals import (
    DisseminationJournal,
)
from tests.preserve.toy_plans import HEAD, action
from tests.support import toys
from tests.support.eager_site import call
from tests.support.site import text_of
from tests.web import samples
from tests.web.visitors import words

TITLE = '=1+1 <img src=x onerror="alert(1)"> Flood `<b>` maps'
ODD_NAME = "caf\udce9 <i>.txt"
PAGE = b"<!doctype html><title>A page</title><script>alert(1)</script>"


@pytest.fixture(scope="module")
def shelf(_shared_site):
    """An account with two archived packages."""
    site, account = _shared_site, _shared_site.account()
    many = {f"pages/{number:02}.txt": b"%d\n" % number for number in range(55)}
    flood = site.archived(account, {ODD_NAME: b"Odd\n", "index.html": PAGE}, title=TITLE)
    diary = site.archived(account, many, title="A lighthouse diary")
    return SimpleNamespace(account=account, flood=flood, diary=diary, staff=site.person(account))


def listed(page):
    return re.findall(r'class="title" href="/packages/(\w+)"', page.text)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, ["diary", "flood"]),
        ({"q": "LIGHTHOUSE"}, ["diary"]),
        ({"q": "-lighthouse"}, ["flood"]),
        ({"q": "'; DROP TABLE packages; -- \0"}, []),
        ({"format": "html"}, ["flood"]),
        ({"state": "rejected"}, []),
        ({"project": "prj", "since": "2020", "state": ""}, ["diary", "flood"]),
        ({"until": "2020-02"}, []),
    ],
)
def test_the_page_and_the_api_find_the_same_packages(shelf, browser, script, query, expected):
    ieids = [getattr(shelf, name) for name in expected]
    assert listed(browser(shelf.staff).get("/packages", params=query)) == ieids
    assert [
        each["ieid"] for each in script(shelf.staff).get("/packages", params=query).json()["items"]
    ] == ieids


@pytest.mark.parametrize("query", [{"since": "yesterday"}, {"state": "lost"}, {"start": 10**30, "page": 0}])
def test_a_wrong_query_is_explained(shelf, browser, script, query):
    assert browser(shelf.staff).get("/packages", params=query).status_code == 400
    assert script(shelf.staff).get("/packages", params=query).json()["error"] == "bad-request"


def test_searching_for_an_ieid_opens_its_package(shelf, browser):
    found = browser(shelf.staff).get("/packages", params={"q": f" {shelf.diary.lower()}"})
    assert found.headers["location"] == f"/packages/{shelf.diary}"


def test_packages_and_files_come_a_page_at_a_time(shelf, browser, script):
    caller, visitor = script(shelf.staff), browser(shelf.staff)
    pages = [caller.get("/packages", params={"limit": 1, "start": start}).json() for start in (0, 1)]
    assert [(page["items"][0]["ieid"], page["next"]) for page in pages] == [
        (shelf.diary, 1),
        (shelf.flood, None),
    ]
    parts = [caller.get(f"/packages/{shelf.diary}", params={"limit": 50, "start": n}).json() for n in (0, 50)]
    assert [(len(part["files"]), part["next"]) for part in parts] == [(50, 50), (6, None)]
    first, second = (visitor.read(f"/packages/{shelf.diary}", page=page) for page in (1, 2))
    assert "Next →" in first and "Next →" not in second
    assert all((f"pages/{n:02}.txt" in first) != (f"pages/{n:02}.txt" in second) for n in range(55))


def test_depositors_text_stays_text(shelf, browser):
    visitor = browser(shelf.staff)
    for path in ("/", "/packages", f"/packages/{shelf.flood}"):
        page = visitor.get(path)
        assert TITLE in words(page) and not re.search("<img src=x|<b>|<i>", page.text)
    assert "caf%E9 <i>.txt" in words(page)


def test_the_api_gives_the_record_that_the_command_line_does(site, shelf, script):
    given = script(shelf.staff).get(f"/packages/{shelf.flood}")
    record = answer(serializers.package_record(holdings.show_package(site.actor, shelf.flood)))
    assert json.loads(record.body).items() <= given.json().items()
    assert ODD_NAME in [file["path"] for file in given.json()["files"]]


def test_the_api_describes_every_key_of_a_package_that_it_gives(shelf, script):
    given = script(shelf.staff).get(f"/packages/{shelf.flood}").json()
    for model, record in (
        (api.Package, given),
        (api.File, given["files"][0]),
        (api.Event, given["events"][0]),
    ):
        assert set(model.model_fields) == set(record), (
            f"{model.__name__} in daitss/web/api/holdings/packages.py must have the keys of its record in "
            "daitss/access/serializers.py."
        )


@pytest.mark.parametrize("way", ["command", "api", "console"])
def test_every_text_field_of_a_description_is_corrected_and_shown(site, script, browser, way):
    account = site.account()
    ieid, person = site.archived(account), site.person(account)
    new = {name: f"{way} {number}" for number, name in enumerate(DESCRIPTION_LABELS)}
    if way == "command":
        call(site, "describe", ieid, *(f"--{name.replace('_', '-')}={text}" for name, text in new.items()))
    elif way == "api":
        script(person).post(f"/packages/{ieid}/corrections", json=new)
    else:
        browser(person).submit(f"/packages/{ieid}/corrections", **new)
    site.idle()
    assert new.items() <= script(person).get(f"/packages/{ieid}").json()["description"].items()
    page, printed = browser(person).read(f"/packages/{ieid}"), call(site, "show", ieid).output
    for name, text in new.items():
        assert re.search(rf"{label(DESCRIPTION_LABELS[name])}\s+{text}", page)
        assert re.search(rf"{DESCRIPTION_LABELS[name]}\s+{text}", printed)


def test_a_correction_makes_a_version_and_an_event_only_if_it_changes_something(site, browser):
    account = site.account()
    ieid, visitor = site.archived(account, title="Teh atlas"), browser(site.person(account))
    for _ in range(2):
        visitor.submit(f"/packages/{ieid}/corrections", title="The atlas", entity_id="sample-1")
        site.idle()
    page = visitor.read(f"/packages/{ieid}")
    assert "Nothing was changed" in page and "Version 2" in page and "'Teh atlas' became 'The atlas'" in page
    assert "Nothing was changed" not in visitor.read(f"/packages/{ieid}")


def test_a_dip_is_asked_for_followed_and_downloaded_by_token_or_mailed_link(site, shelf, script, browser):
    caller = script(shelf.staff)
    number = caller.post(f"/packages/{shelf.flood}/dips").json()["request"]
    job = site.finished(int(number))
    address = f"/packages/{shelf.flood}/downloads/{caller.get(f'/requests/{number}').json()['download']}"
    link = re.search(r"http://\S+/download/\S+", text_of(site.mail(shelf.flood)[-1]))[0]
    for dip in (caller.get(address), browser().get(link)):
        assert hashlib.sha256(dip.content).hexdigest() == DisseminationJournal.of(job).sha256
        assert dip.headers["content-disposition"].startswith("attachment")
    assert browser().get(link, headers={"range": "bytes=512-"}).content == dip.content[512:]
    site.sql("UPDATE links SET expires = now() WHERE ieid = :ieid", ieid=shelf.flood)
    assert browser().get(link).status_code == 404


def test_an_html_report_is_only_ever_a_download(shelf, browser):
    headers = browser(shelf.staff).get(f"/packages/{shelf.flood}/downloads/{shelf.flood}.ingest.html").headers
    assert headers["content-type"] == "application/octet-stream"
    assert headers["content-disposition"].startswith("attachment")


def test_a_download_is_only_a_plain_file_of_that_package(site, shelf, script):
    (site.home / "outgoing" / shelf.account / f"{shelf.diary}-7.tar").symlink_to(site.home / "daitss.toml")
    for name in (f"{shelf.diary}-7.tar", f"{shelf.flood}.ingest.xml", "..%2F..%2Fdaitss.toml", "%00"):
        assert script(shelf.staff).get(f"/packages/{shelf.diary}/downloads/{name}").status_code == 404


def test_downloads_are_listed_by_right(site, shelf, script):
    samples.delivered(site, shelf.diary)

    def kinds(*may):
        listing = script(site.person(shelf.account, may)).get(f"/packages/{shelf.diary}/downloads")
        return {each["kind"] for each in listing.json()}

    assert (kinds("disseminate"), kinds("report"), kinds("deposit")) == (
        {"dip"},
        {"ingest", "dissemination"},
        set(),
    )


def test_a_withdrawal_needs_a_second_person_and_leaves_a_tombstone(site, browser):
    account = site.account()
    ieid, first, second = site.archived(account), browser(site.person(account)), browser(site.person(account))
    first.submit(f"/packages/{ieid}/withdrawals", note="Sent twice.")
    approval = re.search(r'action="(/requests/\w+/approve)"', second.get("/requests").text)[1]
    assert first.submit(approval).status_code == 403
    second.submit(approval)
    site.idle()
    assert f"{second.actor.person.email} approved: Sent twice." in first.read(f"/packages/{ieid}")


def test_the_page_says_what_a_derivative_lacks_however_many_other_warnings_there_are(site, browser, tmp_path):
    (tmp_path / "gift").mkdir()
    for number in range(12):
        (tmp_path / f"gift/{number}.txt").write_text("With no checksum.\n")
    (tmp_path / "gift/picture.grid").write_bytes(toys.content("Grid", "12", "34"))
    with site.planned("grid", HEAD + action("migrate", "grid-to-mesh", more="options.fault = 'trimming'")):
        [record] = site.json("ingest", "--plain", tmp_path / "gift", "--account", site.account())
    shown = words(browser(site.person()).get(f"/packages/{record['ieid']}"))
    said = "Migrated to Mesh. The result lacks its margins."
    assert f"picture.grid : {said}" in shown
    assert f"Conversion {said}" in shown and f"How it was made {said}" in shown
