"""The console in a real browser."""

import tarfile

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from daitss.access.accounts import accounts
from daitss.access.auth import passwords
from tests.support.commands import eventually
from tests.web import samples
from tests.web.chromium import chromium

PASSWORD = "four plain words here"


@pytest.fixture
def operator(site):
    """Removed afterwards, for an operator with a password ends the link that `up` printed."""
    actor = site.person()
    with site.archive.transaction() as session:
        passwords.store(session, actor, PASSWORD)
    yield actor
    accounts.remove_person(site.actor, actor.person.email)


def leaving(page, act):
    """Do something that leads to another page, and wait for that."""
    page.execute_script("window.old = true")
    act()
    arrived = "return !window.old && document.readyState == 'complete'"
    WebDriverWait(page, 120, 0.05, [Exception]).until(lambda page: page.execute_script(arrived))


def click(page, label, within="/"):
    leaving(page, page.find_element(By.XPATH, f"{within}/*[self::a or self::button][.='{label}']").click)


def type_keys(page, *keys):
    leaving(page, ActionChains(page).send_keys(*keys).perform)


def shown(page):
    return page.find_element(By.TAG_NAME, "main").text


def test_an_operator_signs_in_triages_a_reject_searches_and_downloads_a_dip(site, url, tmp_path, operator):
    account = site.account()
    title = f"Tide tables of {account} <script>document.title = 'run'</script>"
    reject = samples.rejected(site, account, title=title)
    upload, content = samples.zipped(site.sip(account))
    (tmp_path / upload).write_bytes(content)

    with chromium(tmp_path) as page:
        page.get(url)
        WebDriverWait(page, 120, 0.05).until(lambda page: page.switch_to.active_element.tag_name == "input")
        type_keys(page, operator.person.email, Keys.TAB, PASSWORD, Keys.ENTER)
        assert "Needs a person" in shown(page)

        click(page, "Rejects")
        assert "checksum-mismatch" in shown(page)
        [damaged] = (site.home / "rejects" / reject).glob("*/note.txt")
        damaged.write_bytes(b"Note")
        for box in page.find_elements(By.NAME, "key"):
            if box.is_selected() != (box.get_attribute("value") == reject):
                box.send_keys(Keys.SPACE)
        click(page, "Retry ticked", within=f"//form[.//input[@value='{reject}']]/")
        ieid = page.current_url.rpartition("/")[2]
        assert site.result(ieid).outcome == "archived"

        click(page, "Dashboard")
        page.find_element(By.NAME, "q").send_keys(f"tide {account}")
        type_keys(page, Keys.ENTER)
        leaving(page, page.find_element(By.CSS_SELECTOR, f"a[href$='{ieid}']").click)
        assert page.find_element(By.TAG_NAME, "h1").text == title

        click(page, "Request a DIP")
        site.idle()
        page.refresh()
        page.find_element(By.CSS_SELECTOR, "a[href$='-0.tar']").click()
        dip = tmp_path / "downloads" / f"{ieid}-0.tar"
        eventually(lambda: dip.exists() and not any(dip.parent.glob("*.crdownload")))

        click(page, "Deposit")
        page.find_element(By.NAME, "package").send_keys(str(tmp_path / upload))
        click(page, "Upload and deposit")
        assert site.result(page.current_url.rpartition("/")[2]).outcome == "archived"
        assert page.get_log("browser") == []

    with tarfile.open(dip) as delivered:
        assert delivered.extractfile(f"{ieid}/sip-files/note.txt").read() == b"Note"
