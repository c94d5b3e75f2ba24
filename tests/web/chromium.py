"""A headless Chromium from PATH, which downloads nothing and reports to nobody."""

import os
import shutil
from contextlib import contextmanager
from unittest import mock

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from daitss.access.auth import sessions
from daitss.web.cookies import SESSION

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1360,900",
)
_OFFLINE = {"SE_OFFLINE": "true", "SE_AVOID_STATS": "true"}


@contextmanager
def chromium(folder):
    """Downloads go to `folder/downloads`."""
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    assert binary and driver, "Install Chromium: apt-get install chromium chromium-driver"
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    for flag in (*_FLAGS, *as_root, f"--user-data-dir={folder / 'profile'}"):
        options.add_argument(flag)
    preferences = {
        "download.default_directory": str(folder / "downloads"),
        "credentials_enable_service": False,
        "profile.password_manager_leak_detection": False,
    }
    options.add_experimental_option("prefs", preferences)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with (
        mock.patch.dict(os.environ, _OFFLINE),
        webdriver.Chrome(options, webdriver.ChromeService(driver)) as page,
    ):
        yield page


def signed_in(page, url, actor):
    """The same browser, with a session of the person of `actor`, or with none."""
    page.execute_cdp_cmd("Network.clearBrowserCookies", {})
    if actor:
        page.execute_cdp_cmd(
            "Network.setCookie", {"name": SESSION, "value": sessions.begin(actor), "url": url}
        )
    return page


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
