"""The console in a real browser."""

import tarfile

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from daitss.access.accounts import accounts
from daitss.access.auth import passwords
from tests.support.commands import eventually
from tests.web import samples
from tests.web.chromium import chromium, click, leaving, shown, type_keys

PASSWORD = "four plain words here"


@pytest.fixture
def operator(site):
    """Removed afterwards, for an operator with a password ends the link that `up` printed."""
    actor = site.person()
    with site.archive.transaction() as session:
        passwords.store(session, actor, PASSWORD)
    yield actor
    accounts.remove_person(site.actor, actor.person.email)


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
