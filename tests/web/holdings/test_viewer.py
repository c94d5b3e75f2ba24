"""The tree of files, the viewer and the API's access copies, with the running daemon making them."""

import html
import re
from types import SimpleNamespace

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.support import sips
from tests.support.commands import eventually
from tests.support.pictures import colour_at, encoded
from tests.support.recordings import recorded
from tests.support.updating import update
from tests.web.chromium import chromium, signed_in
from tests.web.visitors import words

PAGE = b"<!doctype html><title>Secret name</title><script>alert(1)</script>"


def ids(site, ieid):
    return {file.path: file.id for file in site.show(ieid).files}


def ready(client, address, **options):
    eventually(lambda: client.get(address).status_code != 202)
    return client.get(address, **options)


@pytest.fixture(scope="module")
def mixed(_shared_site):
    site, account = _shared_site, _shared_site.account()
    files = {
        "report.pdf": encoded("PDF", "red", "blue"),
        "film.avi": recorded("avi", seconds=20),
        "talk.wav": recorded("wav", video=False, seconds=20),
        "page.html": PAGE,
        "noise.bin": bytes(range(256)),
    }
    ieid = site.archived(account, files)
    return SimpleNamespace(account=account, ieid=ieid, ids=ids(site, ieid), files=files)


def turned_through(visitor, address):
    """The headings, from this file to the last."""
    while address:
        eventually(lambda address=address: not re.search("being (read|prepared)", visitor.get(address).text))
        page = visitor.get(address).text
        yield " ".join(re.sub("<[^>]*>", "", re.search('id="file-name">(.*?)</h2>', page)[1]).split())
        address = (found := re.search(r'href="([^"#]*)#viewer"[^>]*>Next file', page)) and found[1]


def test_pages_turn_in_the_order_of_the_structmap_and_keep_to_one_form(site, browser):
    account, names = site.account(), ["a.png", "b.png", "c.png", "a.txt", "b.txt", "c.txt"]
    sip = site.sip(account, {name: encoded("PNG") if "png" in name else b"Words\n" for name in names})
    pages = "".join(
        f'<div ORDER="{order}" LABEL="{label}"><fptr FILEID="F{n + 3}"/><fptr FILEID="F{n}"/></div>'
        for n, (order, label) in enumerate([(3, "Back"), (1, "Cover"), (2, "Title")])
    )
    descriptor = sip / f"{sip.name}.xml"
    descriptor.write_text(re.sub(r"(<fptr [^>]*>)+", pages, descriptor.read_text()))
    ieid, visitor = site.ingest(sip).ieid, browser(site.person(account))
    start = visitor.get(f"/packages/{ieid}/view").headers["location"]
    assert list(turned_through(visitor, start)) == ["b.png Cover", "c.png Title", "a.png Back"]

    update(site, ieid, {"new.png": encoded("PNG", "blue"), "report.pdf": encoded("PDF")})
    known, unnamed = ids(site, ieid), ["new.png", "report.pdf"]
    for form in ("png", "txt"):
        seen = turned_through(visitor, f"/packages/{ieid}/view/{known[f'c.{form}']}")
        assert list(seen)[:3] == [f"c.{form} Title", f"a.{form} Back", "new.png"]
    assert list(turned_through(visitor, start))[3:] == unnamed


def test_with_no_structmap_names_are_in_natural_order(site, browser, script, tmp_path):
    account, names = site.account(), ["Page 1.txt", "page 2.txt", "page 10.txt"]
    bag = sips.make_bag(tmp_path / "bag", {name: name.encode() for name in sorted(names, reverse=True)})
    ieid, staff = site.ingest(bag, account, "PRJ").ieid, site.person(account)
    visitor = browser(staff)
    assert list(turned_through(visitor, visitor.get(f"/packages/{ieid}/view").headers["location"])) == names
    listed = script(staff).get(f"/packages/{ieid}/access-copies").json()
    assert [each["path"].rpartition("/")[2] for each in listed["files"]] == names


def test_a_deposited_page_is_only_ever_text(site, mixed, browser):
    visitor, viewer = (
        browser(site.person(mixed.account)),
        f"/packages/{mixed.ieid}/view/{mixed.ids['page.html']}",
    )
    copy = ready(visitor, f"{viewer}/pages/1")
    assert copy.headers["content-type"] == "text/plain; charset=utf-8"
    page = visitor.get(viewer).text
    assert "<script>alert" not in page and PAGE.decode() in html.unescape(page)


def test_a_file_that_cannot_be_shown_says_so(site, mixed, browser, script):
    staff, id = site.person(mixed.account), mixed.ids["noise.bin"]
    said = browser(staff).read(f"/packages/{mixed.ieid}/view/{id}")
    assert "cannot be shown The archive has no viewer" in said
    assert script(staff).get(f"/packages/{mixed.ieid}/access-copies/{id}").json()["state"] == "failed"
    assert script(staff).get(f"/packages/{mixed.ieid}/access-copies/{id}/pages/1").status_code == 409
    assert browser(staff).get(f"/packages/{mixed.ieid}/view/99%00").status_code == 404


def test_a_visit_is_logged_once_and_by_id_whatever_its_pages_and_ranges(site, mixed, script):
    staff = site.person(mixed.account)
    caller, copies = script(staff), f"/packages/{mixed.ieid}/access-copies"
    film, report = (f"{copies}/{mixed.ids[name]}" for name in ("film.avi", "report.pdf"))
    whole = ready(caller, f"{film}/pages/1")
    part = caller.get(f"{film}/pages/1", headers={"range": "bytes=100-199"})
    assert (part.status_code, part.content) == (206, whole.content[100:200])
    for address in (f"{film}/thumbnail", f"{report}/thumbnail", f"{report}/pages/1"):
        assert colour_at(ready(caller, address).content) == (255, 0, 0)
    assert colour_at(ready(caller, f"{report}/pages/2").content) == (0, 0, 255)
    logged = "SELECT note FROM activity WHERE action = 'view' AND person = :person ORDER BY id"
    assert [note for (note,) in site.sql(logged, person=staff.person.email)] == [
        f"file id {mixed.ids['film.avi']}",
        "thumbnails",
        f"file id {mixed.ids['report.pdf']}",
    ]


def test_an_embargo_closes_a_file_and_its_thumbnail_though_they_are_cached(site, browser, script):
    ieid = site.archived(
        account := site.account(), {"1.png": encoded("PNG"), "2.png": encoded("PNG", "blue")}
    )
    staff, (closed, open, *_) = site.person(account), (ids(site, ieid)[name] for name in ("1.png", "2.png"))
    visitor, viewer = browser(staff), f"/packages/{ieid}/view"
    assert ready(visitor, f"{viewer}/{closed}/thumbnail").status_code == 200
    site.sql("INSERT INTO embargoes (ieid, file) VALUES (:ieid, :file)", ieid=ieid, file=closed)
    for ending in ("", "/thumbnail", "/pages/1"):
        assert visitor.get(f"{viewer}/{closed}{ending}").status_code == 403
        assert script(staff).get(f"/packages/{ieid}/access-copies/{closed}{ending}").status_code == 403
    page = visitor.get(f"/packages/{ieid}")
    assert "under embargo" in words(page) and f"{viewer}/{closed}" not in page.text
    assert list(turned_through(visitor, visitor.get(viewer).headers["location"])) == ["2.png"]
    assert f"{viewer}/{open}" in page.text and "`" not in words(page)
    assert "1 file just before this one is under embargo" in visitor.read(f"{viewer}/{open}")
    assert ready(browser(site.person()), f"{viewer}/{closed}/thumbnail").status_code == 200


def test_an_account_that_turns_viewing_off_has_no_copies_and_gets_none(site, browser):
    ieid = site.archived(account := site.account(), {"1.png": encoded("PNG")})
    operator, viewer = browser(site.person()), f"/packages/{ieid}/view/{ids(site, ieid)['1.png']}"
    assert ready(operator, f"{viewer}/pages/1").status_code == 200
    operator.submit(f"/accounts/{account}/access-copies")
    page = operator.get(f"/packages/{ieid}")
    assert "turned viewing off" in words(page) and "/view" not in page.text
    assert operator.get(f"{viewer}/thumbnail").status_code == 409
    download = f'href="/packages/{ieid}/files/sip-files/1.png"'
    assert download in operator.get(viewer).text
    eventually(lambda: download in operator.get(f"/packages?q=1.png&account={account}").text)
    assert viewer not in operator.get(f"/packages?q=1.png&account={account}").text
    assert not (site.home / "work" / "access-copies" / ieid).exists()
    assert site.sql("SELECT * FROM access_copies WHERE ieid = :ieid", ieid=ieid) == []
    operator.submit(f"/accounts/{account}/access-copies", on="true")
    assert ready(operator, f"{viewer}/pages/1").status_code == 200


def test_a_large_package_is_browsed_a_folder_and_a_page_at_a_time(site, browser):
    odd = "caf\udce9 50% & more"
    files = {
        f"{folder}/{n}.txt": f"{folder!a} {n}\n".encode() for folder in ("box 1", odd) for n in range(101)
    }
    ieid = site.archived(account := site.account(), files)
    visitor = browser(site.person(account, ["report"]))
    top = visitor.get(f"/packages/{ieid}")
    assert "box 1 101 files" in words(top) and "/view" not in top.text
    [_, address] = map(html.unescape, re.findall(r'href="([^"]*\?folder=[^"]*)#files"', top.text))
    pages = [visitor.get(f"{address}&page={page}").text for page in (1, 2, 3)]
    listed = [name for page in pages for name in re.findall(r'"title">(\d+)\.txt', page)]
    assert listed == list(map(str, range(101)))
    assert visitor.get(f"/packages/{ieid}?folder=sip-files/none").status_code == 404


def test_a_browser_fills_in_thumbnails_zooms_turns_pages_and_seeks(site, mixed, url, tmp_path):
    with chromium(tmp_path) as page:

        def until(condition):
            WebDriverWait(page, 120, 0.05, [Exception]).until(
                lambda _: page.execute_script(f"return {condition}")
            )

        site.sql("DELETE FROM access_copies WHERE ieid = :ieid", ieid=mixed.ieid)
        signed_in(page, url, site.person(mixed.account)).get(f"{url}/packages/{mixed.ieid}")
        until(
            "[...document.querySelectorAll('.thumbnail img')].filter((each) => each.naturalWidth).length == 2"
        )
        page.find_element(By.LINK_TEXT, "report.pdf").click()
        until("document.querySelector('.stage img').naturalWidth")
        until("document.querySelector('.stage').getBoundingClientRect().bottom <= innerHeight")
        page.find_element(By.PARTIAL_LINK_TEXT, "Next page").send_keys(Keys.ENTER)
        until("location.search.includes('page=2') && document.activeElement.dataset.turn == 'next page'")
        page.find_element(By.PARTIAL_LINK_TEXT, "Previous page").click()
        until("location.search.includes('page=1') && document.activeElement.dataset.turn == 'prev page'")
        fitted = page.find_element(By.CSS_SELECTOR, ".stage img").size["width"]
        ActionChains(page).send_keys("+", Keys.ARROW_RIGHT).perform()
        until("document.querySelector('.stage img').src.endsWith('/2') && document.readyState == 'complete'")
        assert page.find_element(By.CSS_SELECTOR, ".stage img").size["width"] > 1.9 * fitted

        player = "document.querySelector('audio, video')"
        for name in ("film.avi", "talk.wav"):
            page.get(f"{url}/packages/{mixed.ieid}/view/{mixed.ids[name]}")
            until(f"{player}.duration > 19")
            page.execute_script(f"{player}.currentTime = 15")
            until(f"{player}.currentTime == 15 && !{player}.seeking && {player}.readyState >= 2")
        assert page.get_log("browser") == []
