"""Every page of the console in Chromium. They come from the walk, so a new one is included by itself."""

import re
from urllib.parse import quote, urlencode

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By

from daitss.access.holdings.access_copy_cache import make_ahead
from tests.support.databases import sqlite_file
from tests.support.pictures import encoded
from tests.support.recordings import recorded
from tests.web import inspection, samples
from tests.web.chromium import chromium, signed_in
from tests.web.test_walk import VISITS, is_api, values_of, world  # noqa: F401
from tests.web.visitors import Browser

# The last visit to a route is the one that names the most.
PAGES = {visit.route: visit for visit in VISITS if visit.route.startswith("GET") and not is_api(visit)}
LONG = "Correspondence_of_the_honorary_secretary_with_the_county_surveyor_1887"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("chromium")) as page:
        yield page


@pytest.mark.parametrize("route", PAGES)
def test_a_page_can_be_used_on_any_screen_by_keyboard_and_by_screen_reader(route, world, url, page):  # noqa: F811
    visit, path = PAGES[route], route.split()[1]
    values = values_of(visit, world)
    query = urlencode({key: value for key, value in values.items() if f"{{{key}}}" not in path}, doseq=True)
    address = path.format(**{key: quote(str(value), safe="") for key, value in values.items()}) + f"?{query}"
    actor = world.actors["operator"] if "stranger" in visit.refused else None
    with Browser(url, actor, follow_redirects=True) as client:
        answer = client.get(address)
    assert answer.status_code == (visit.status or 200)
    if answer.headers["content-type"].startswith("text/html"):
        signed_in(page, url, actor).get(url + address)
        faults = inspection.faults(page, re.sub(r"\W+", "-", path).strip("-") or "home")
        assert not faults, "\n".join(faults)


@pytest.fixture(scope="module")
def addresses(world):  # noqa: F811
    """Of the forms that a package's pages take, which one visit to each route does not show."""
    files = {
        f"{LONG}/{LONG}/{LONG}.pdf": encoded("PDF", "red", "blue"),
        "letters/1.txt": f"{LONG * 5}\n".encode(),
        "interview.wav": recorded("wav", video=False),
        "procession.avi": recorded("avi"),
        "loans.db3": sqlite_file(f"CREATE TABLE {LONG!r} (n); CREATE VIEW v AS SELECT '{LONG * 5}'"),
        "unknown.bin": bytes(range(256)),
    }
    site = world.site
    package = f"/packages/{(ieid := site.archived(world.account, files, title=LONG))}"
    list(make_ahead(site.actor, ieid))
    viewed = {file.path[-3:]: f"{package}/view/{file.id}" for file in site.show(ieid).files}
    rejected = f"/packages/{samples.rejected(site, world.account)}"
    return {
        **viewed,
        "package": package,
        "folder": f"{package}?folder=sip-files/{LONG}",
        "rejected": rejected,
    }


@pytest.mark.parametrize("name", ["package", "folder", "rejected", "pdf", "txt", "wav", "avi", "db3", "bin"])
def test_so_can_each_kind_of_package_and_of_file(name, addresses, world, url, page):  # noqa: F811
    signed_in(page, url, world.actors["staff"]).get(url + addresses[name])
    faults = inspection.faults(page, f"kind-{name}")
    assert not faults, "\n".join(faults)


def test_on_a_narrow_screen_the_menu_opens_by_keyboard(world, url, page):  # noqa: F811
    signed_in(page, url, world.actors["operator"]).get(url)
    inspection.emulate(page, inspection.NARROW)
    entry = page.find_element(By.CSS_SELECTOR, "nav a[href='/packages']")
    assert not entry.is_displayed()
    page.find_element(By.XPATH, "//button[.='Menu']").send_keys(Keys.ENTER)
    assert entry.is_displayed()


def test_the_inspection_finds_the_faults_that_it_looks_for(url, page):
    signed_in(page, url, None).get(f"{url}/sign-in")
    page.execute_script("""
        const button = document.querySelector("main button");
        const field = document.querySelector("[type=password]");
        Object.assign(button.style, {outline: "none", minWidth: "500px"});
        field.tabIndex = -1;
        document.querySelector("img").removeAttribute("alt");
    """)
    found = "\n".join(inspection.faults(page, "spoiled"))
    for fault in ("no focus shows on <button", "Tab does not reach <input", "too wide", "image-alt"):
        assert fault in found
