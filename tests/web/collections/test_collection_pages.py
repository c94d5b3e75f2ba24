"""Collections in the console and the API."""

import re
from urllib.parse import quote

import pytest

from tests.support.finding_aids import c, ead
from tests.web.visitors import words

ODD = "MS 1/../a?b#c&é"


@pytest.fixture
def staff(site):
    yield site.person(site.account())
    site.idle()


def account_of(actor):
    return actor.accounts()[0]


def test_a_finding_aid_is_imported_browsed_and_given_a_package(site, staff, browser):
    visitor, account = browser(staff), account_of(staff)
    aid = ead(ODD, c("<i>Letters</i>", *(c(f"Folder {n}") for n in range(200))))
    fields = {"csrf": visitor.csrf, "account": account}
    trial = visitor.post(
        "/collections/import", data={**fields, "trial": "true"}, files={"file": ("a.xml", aid)}
    )
    assert "202 added" in words(trial) and "No collections yet" in visitor.read("/collections")
    done = visitor.post("/collections/import", data=fields, files={"file": ("a.xml", aid)})
    page = visitor.get(done.headers["location"])
    assert "&lt;i&gt;Letters" in page.text and "Folder 1" not in page.text
    assert "Papers / <i>Letters</i> Folder 177" in visitor.read("/collections", q="folder 177")

    ieid = site.archived(account)
    assert visitor.submit(f"/packages/{ieid}/collection", collection="folder 7").status_code == 303
    site.idle()
    assert "Collections / Papers / <i>Letters</i> / Folder 7 /" in visitor.read(f"/packages/{ieid}")
    assert "Packages 1 Files 2" in visitor.read("/collections/view", id=ODD)
    assert ieid in visitor.get("/collections/export", params={"id": ODD}).text


def test_the_description_form_changes_only_what_was_changed(staff, browser, script):
    api, address = script(staff), f"/accounts/{account_of(staff)}/collections"
    made = api.post(
        address, json={"id": ODD, "title": "Old", "fields": {"note": ["One", "Two"], "date": "1900"}}
    )
    assert made.status_code == 201
    browser(staff).submit("/collections/describe", id=ODD, title="New", note="One\r\n\r\nTwo", date="")
    shown = api.get(f"{address}/{quote(ODD, safe='')}").json()
    assert (shown["title"], shown["fields"]) == ("New", [["note", "One"], ["note", "Two"]])


def test_the_description_form_keeps_what_a_colleague_changed_meanwhile(staff, browser, script):
    api, visitor, address = script(staff), browser(staff), f"/accounts/{account_of(staff)}/collections"
    api.post(address, json={"id": "both", "title": "Old", "fields": {"internal-acquisition": "Bought"}})
    form = visitor.get("/collections/describe", params={"id": "both"}).text
    assert "Source of acquisition (staff only)" in form
    shown = {"id": "both", "stamp": re.search('name="stamp" value="(.*?)"', form)[1], "title": "Old"}
    api.patch(f"{address}/both", json={"title": "Theirs", "fields": {"date": "1900"}})
    assert visitor.submit("/collections/describe", **shown, date="", note="Mine").status_code == 303
    refused = visitor.submit("/collections/describe", **shown, date="1950", extent="A box")
    assert refused.status_code == 409 and "Dates is now: 1900" in words(refused)
    assert ">1950</textarea>" in refused.text and ">A box</textarea>" in refused.text
    now = api.get(f"{address}/both").json()
    fields = {"date": "1900", "internal-acquisition": "Bought", "note": "Mine"}
    assert (now["title"], dict(now["fields"])) == ("Theirs", fields)
    assert "Source of acquisition (staff only) Bought" in visitor.read("/collections/view", id="both")


def test_a_doubtful_import_is_refused_until_it_has_an_id(staff, browser, script):
    visitor, account = browser(staff), account_of(staff)
    visitor.submit("/collections", account=account, id="MS-9", title="By hand")
    files, fields = (
        {"file": ("a.xml", ead("MS-9", title="Other"))},
        {"csrf": visitor.csrf, "account": account},
    )
    assert script(staff).post(f"/accounts/{account}/finding-aids", files=files).status_code == 409
    assert "or a new id" in words(visitor.post("/collections/import", data=fields, files=files))
    done = visitor.post("/collections/import", data={**fields, "id": "MS-9"}, files=files)
    assert "Other: title, identifier" in words(done)


def test_a_title_that_several_have_is_not_guessed_at(site, staff, browser):
    visitor, account = browser(staff), account_of(staff)
    for id in "ab":
        visitor.submit("/collections", account=account, id=id, title="Letters")
    refused = visitor.submit(f"/packages/{site.archived(account)}/collection", collection="Letters")
    assert refused.status_code == 400 and "one of their ids: a, b" in words(refused)
