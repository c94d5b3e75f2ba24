"""An archivist's whole day in the browser, from an empty archive, with no command but `daitss up`."""

import re
import subprocess

from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.formats.image.samples import saved
from tests.support.commands import eventually
from tests.support.sips import write_files
from tests.web.chromium import chromium, click, leaving, shown, type_keys

PASSWORD = "four plain words here"
FINDING_AID = """<?xml version="1.0" encoding="UTF-8"?>
<ead xmlns="urn:isbn:1-931666-22-9">
  <eadheader><eadid>MS-7</eadid>
    <filedesc><titlestmt><titleproper>Guide</titleproper></titlestmt></filedesc></eadheader>
  <archdesc level="fonds"><did><unittitle>Harbour papers</unittitle></did>
    <dsc>
      <c01 level="series"><did><unittitle>Correspondence</unittitle></did></c01>
      <c01 level="series"><did><unittitle>Ledgers</unittitle></did></c01>
    </dsc>
  </archdesc>
</ead>
"""


def donation(folder):
    """A PDF and a Word file from LibreOffice, a recording from FFmpeg, a scan and a note."""
    drafts = {
        "minutes.txt": "\ufeffThe Caf\u00e9 Ziegenmelker opened on the quay.\n",
        "reply.txt": "Dear Sir\n",
    }
    write_files(folder / "drafts", {name: text.encode() for name, text in drafts.items()})
    made = write_files(
        folder / "Donation", {"scans/page.tif": saved("TIFF"), "note.txt": b"From the attic\n"}
    )
    for name, kind in (("minutes.txt", "pdf"), ("reply.txt", "docx")):
        profile = f"-env:UserInstallation={(folder / 'office').as_uri()}"
        command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", made / "letters"]
        subprocess.run([*command, folder / "drafts" / name], check=True, capture_output=True)
    subprocess.run(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "sine=d=1", made / "bell.wav"], check=True)
    return made


def fill(page, within="", **fields):
    for name, value in fields.items():
        page.find_element(By.CSS_SELECTOR, f"main {within} [name='{name}']").send_keys(str(value))


def unfold(page, label):
    page.find_element(By.XPATH, f"//summary[starts-with(., '{label}')]").click()


def until(page, words, again=True):
    """Wait for the page to say something. One that does not follow the work by itself is loaded again."""

    def says(page):
        return words in shown(page) or (again and page.refresh())

    WebDriverWait(page, 120, 0.3, [Exception]).until(says)


def set_password(page, link, **fields):
    page.get(link)
    fill(page, **fields, password=PASSWORD, again=PASSWORD)
    click(page, "Set the password and sign in")


def test_from_a_first_deposit_to_a_withdrawal_that_a_hold_stops(own_site, tmp_path):
    site, folder = own_site.up(), donation(tmp_path)
    welcome = re.search(r"http://\S+/welcome/\w+", site.started.stdout + site.started.stderr)[0]
    extra = write_files(tmp_path / "later", {"ead.xml": FINDING_AID.encode(), "postscript.txt": b"P.S.\n"})

    with chromium(tmp_path) as page:
        set_password(page, welcome, email="head@example.org")
        fill(page, code="LIBRARY")
        click(page, "Make the account")

        fill(page, title="A donation", creator="Harbour Board", folder=folder)
        click(page, "Upload and deposit")
        until(page, "It is archived", again=False)
        click(page, "Open the package")
        address = page.current_url

        click(page, "Edit description")
        fill(page, **{"value:title": " of 1901 <i>", "value:date": "1901"})
        click(page, "Save as a new version")
        until(page, "A donation of 1901 <i>")

        click(page, "Collections")
        fill(page, file=extra / "ead.xml")
        click(page, "Import")
        page.get(address)
        unfold(page, "Place it in a collection")
        fill(page, collection="Correspondence")
        click(page, "Save its place")
        until(page, "Harbour papers / Correspondence")
        click(page, "Harbour papers")
        assert re.search(r"Correspondence\n.*\n?– 1 .*\nLedgers\n.*\n?– – –", shown(page))

        click(page, "Dashboard")
        fill(page, q="cafe ziegenmelk")
        type_keys(page, Keys.ENTER)
        until(page, "letters/minutes.pdf")
        assert [each.text for each in page.find_elements(By.TAG_NAME, "mark")] == ["Café", "Ziegenmelker"]
        leaving(page, page.find_element(By.CSS_SELECTOR, "main a[href*='/view/']").click)
        width = "const picture = document.querySelector('.stage img'); return picture && picture.naturalWidth"
        WebDriverWait(page, 120, 0.3, [Exception]).until(lambda page: page.execute_script(width))

        page.find_element(By.PARTIAL_LINK_TEXT, "Download the file").click()
        got = tmp_path / "downloads" / "minutes.pdf"
        eventually(lambda: got.exists() and not any(got.parent.glob("*.crdownload")))
        assert got.read_bytes() == (folder / "letters" / "minutes.pdf").read_bytes()

        click(page, "Add files")
        fill(page, package=extra / "postscript.txt")
        click(page, "Upload and deposit")
        until(page, "at version 4", again=False)
        click(page, "Open the package")
        assert page.current_url == address and "postscript.txt" in shown(page)

        click(page, "Rights")
        unfold(page, "Place a legal hold")
        fill(page, "[action$='/holds']", note="The donor's heirs object")
        click(page, "Place the hold")
        click(page, "Overview")
        unfold(page, "Withdraw")
        fill(page, "[action$='/withdrawals']", note="Unwanted after all")
        click(page, "Request withdrawal")
        assert "cannot be approved while the legal hold stands" in shown(page)

        click(page, "People")
        unfold(page, "Add an operator")
        fill(page, "[action='/people/operators']", email="deputy@example.org")
        click(page, "Make an operator")
        click(page, "Password link", within="//form[input[@value='deputy@example.org']]")
        link = page.find_element(By.CLASS_NAME, "secret").text
        click(page, "Sign out")
        set_password(page, link)
        click(page, "Requests")
        assert page.get_log("browser") == []
        unfold(page, "Approve")
        click(page, "Approve and delete")
        assert "under a legal hold" in shown(page) and "heirs object" in shown(page)

        page.get(f"{address}/versions")
        until(page, "Placed a legal hold")
        assert re.search(r"Version 4\n.*\nhead@example.org\nUpdated.\nAdded\npostscript.txt", shown(page))

    stored = site.stored(address.rpartition("/")[2])
    assert stored["sip-files/postscript.txt"] == b"P.S.\n" and stored["sip-files/letters/minutes.pdf"]
