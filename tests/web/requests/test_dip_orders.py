"""A collection's DIPs and a package's export, in the console and the API."""

import io
import tarfile

import bagit

from daitss.access.collections import arranging
from daitss.access.requests import requests
from tests.support.eager_site import call
from tests.web.visitors import Browser, Script, words


def test_a_collections_dips_are_asked_for_followed_and_taken_as_one_tar(eager_site, eager_site_url):
    site, person = eager_site, eager_site.person(eager_site.account)
    arranging.add_collection(site.actor, "MS 12", site.account, "Okafor <papers>")
    for ieid in (site.plain, site.revised):
        site.finished(requests.correct_description(site.actor, ieid, {}, collection="MS 12"))
    browser, script = Browser(eager_site_url, person), Script(eager_site_url, person)
    assert "Ask for 2 DIPs" in browser.read("/collections/view", id="MS 12")
    browser.submit("/dip-orders", account=site.account, id="MS 12")
    site.work()
    [order] = script.get("/dip-orders").json()
    assert (order["total"], order["finished"]) == (2, 2)
    assert "2 of 2 packages finished" in browser.read("/requests")
    assert "Download 2 DIPs as one tar" in words(browser.get(f"/dip-orders/{order['request']}"))
    call(site, "rights", "add", site.revised, "--until", "2999-01-01")
    taken = script.get(f"/dip-orders/{order['request']}/download")
    with tarfile.open(fileobj=io.BytesIO(taken.content)) as tar:
        assert tar.getnames() == [f"{order['request']}/{site.plain}-0.tar"]
    assert taken.headers["daitss-missing-files"] == "1"


def test_an_export_leaves_out_what_an_embargo_closes(eager_site, eager_site_url, tmp_path):
    site, script = eager_site, Script(eager_site_url, eager_site.person(eager_site.account))
    call(site, "rights", "add", site.plain, "--until", "2999-01-01", "--file", "one.txt")
    taken = script.get(f"/packages/{site.plain}/export", params={"format": "bagit"})
    with tarfile.open(fileobj=io.BytesIO(taken.content)) as tar:
        tar.extractall(tmp_path / "taken")
    bagit.Bag(str(tmp_path / "taken" / site.plain)).validate()
    assert list(tmp_path.glob("taken/**/two.txt")) and not list(tmp_path.glob("taken/**/one.txt"))
    assert "INCOMPLETE" in taken.headers["content-disposition"]
    call(site, "rights", "add", site.plain, "--until", "2999-01-01")
    assert script.get(f"/packages/{site.plain}/export").status_code == 403
