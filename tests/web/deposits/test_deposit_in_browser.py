"""The deposit form's script, in a real browser."""

import os
from datetime import UTC, datetime

from selenium.webdriver.common.by import By

from daitss.access.auth import sessions
from daitss.access.collections import arranging
from daitss.access.deposits import resumable
from daitss.web.cookies import SESSION
from tests.support.commands import eventually
from tests.support.sips import write_files
from tests.web.chromium import chromium, signed_in


def test_a_folder_survives_a_dropped_connection_and_a_reloaded_page(site, url, tmp_path):
    staff = site.person(account := site.account())
    arranging.add_collection(staff, "MS 7", account, "Harbour board")
    files = {"a note.txt": b"Note\n", "in/noise.bin": os.urandom(4_000_000), "in/é.txt": b"Last\n"}
    folder = write_files(tmp_path / "box", files)
    os.utime(folder / "a note.txt", (0, (date := datetime(1998, 3, 4, tzinfo=UTC)).timestamp()))

    with chromium(tmp_path) as page:

        def shown():
            return page.execute_script("return document.querySelector('main')?.innerText ?? ''")

        def send():
            page.find_element(By.NAME, "folder").send_keys(str(folder))
            eventually(lambda: "3 files, 4.0 MB" in shown())
            page.find_element(By.ID, "send").click()

        def received():
            return sum(each.received for each in resumable.list_uploads(staff))

        page.get(f"{url}/sign-in")
        page.add_cookie({"name": SESSION, "value": sessions.begin(staff)})
        page.get(f"{url}/deposit")
        page.find_element(By.NAME, "title").send_keys("Tide <tables>")
        page.find_element(By.NAME, "collection").send_keys("harb")
        eventually(lambda: page.find_elements(By.CSS_SELECTOR, "option[value='MS 7']"))
        page.find_element(By.NAME, "collection").send_keys("our board")
        slow = {"latency": 0, "download_throughput": 10**7, "upload_throughput": 400_000}
        page.set_network_conditions(**slow)
        send()
        eventually(received)
        page.set_network_conditions(offline=True, **slow)
        eventually(lambda: "Trying again" in shown())
        before = received()
        page.set_network_conditions(offline=False, **slow)
        eventually(lambda: received() > before)

        page.refresh()
        assert "choose the same files again" in shown()
        [unfinished] = resumable.list_uploads(staff)
        page.delete_network_conditions()
        page.find_element(By.NAME, "package").send_keys(str(folder / "a note.txt"))
        page.find_element(By.ID, "send").click()
        eventually(lambda: "not the files of the unfinished upload" in shown())
        page.find_element(By.ID, "clear").click()
        send()
        eventually(lambda: "It is archived" in shown())
        assert "Tide <tables>" in shown() and "It is in Harbour board" in shown()
        ieid = page.current_url.rpartition("/")[2]

    assert resumable.complete(staff, unfinished.id) == ieid
    stored = site.stored(ieid)
    assert {path: stored[f"sip-files/{path}"] for path in files} == files
    assert [file.modified for file in site.show(ieid).files if file.path == "a note.txt"] == [date]


def test_files_that_share_a_path_are_all_kept(site, url, tmp_path):
    sent = {
        "1/DCIM/a.txt": b"One\n",
        "1/DCIM/back\\slash.txt": b"Odd\n",
        "2/DCIM/a.txt": b"Two\n",
        "p/scan.txt": b"Ppp\n",
        "q/scan.txt": b"Qqq\n",
    }
    folder = write_files(tmp_path / "up", sent)
    for path in sent:
        os.utime(folder / path, (10**9, 10**9))

    with chromium(tmp_path) as page:

        def shown():
            return page.execute_script("return document.querySelector('main')?.innerText ?? ''")

        signed_in(page, url, site.person(site.account())).get(f"{url}/deposit")
        for field, path, said in (
            ("folder", "1/DCIM", "2 files"),
            ("folder", "2/DCIM", "the later folder is called “DCIM (2)”"),
            ("folder", "2/DCIM", "“DCIM (2)” was chosen twice"),
            ("package", "p/scan.txt", "4 files"),
            ("package", "q/scan.txt", "the later file is called “scan (2).txt”"),
            ("package", "p/scan.txt", "“scan.txt” was chosen twice"),
        ):
            page.find_element(By.NAME, field).send_keys(str(folder / path))
            eventually(lambda said=said: said in shown())
        page.find_element(By.ID, "send").click()
        eventually(lambda: "It has 5 deposited files" in shown())
        ieid = page.current_url.rpartition("/")[2]

    stored = site.stored(ieid)
    kept = {file.path: stored[file.logical_path] for file in site.show(ieid).files if file.role == "content"}
    names = ("DCIM/a.txt", "DCIM/back\\slash.txt", "DCIM (2)/a.txt", "scan.txt", "scan (2).txt")
    assert kept == dict(zip(names, sent.values(), strict=True))
