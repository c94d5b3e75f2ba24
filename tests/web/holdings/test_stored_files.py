import html
import io
import re
import tarfile
import tracemalloc
from unittest import mock

import pytest

from daitss.access.holdings import retrieval
from daitss.model import Unavailable
from tests.support.commands import eventually
from tests.support.site import tree, untar
from tests.web.visitors import Browser, Script

ONE = "v1/content/sip-files/one.txt"


@pytest.fixture
def api(eager_site, eager_site_url):
    with Script(eager_site_url, eager_site.person(eager_site.account)) as script:
        yield script
    eventually(lambda: not list((eager_site.home / "work").glob("*.scratch")))


def members(response):
    with tarfile.open(fileobj=io.BytesIO(response.content)) as tar:
        return {each.name.partition("/")[2]: tar.extractfile(each).read() for each in tar if each.isfile()}


def test_every_link_on_the_page_gives_its_file_as_an_attachment_with_a_harmless_name(
    eager_site, eager_site_url
):
    names = ["page.html", "in/a #?;\\ b.svg", 'x"\r\nSet-Cookie: a=b.txt', "caf\udce9", "50%0A", "日本.txt"]
    files = {
        name: f"<html><script>alert({number})</script></html>".encode() for number, name in enumerate(names)
    }
    ieid = eager_site.archived(eager_site.account, files)

    with Browser(eager_site_url, eager_site.person(eager_site.account)) as browser:
        links = re.findall(r'href="([^"]+)" aria-label="Download ', browser.get(f"/packages/{ieid}").text)
        answers = [browser.get(html.unescape(link)) for link in links]
    with Browser(eager_site_url, eager_site.person(eager_site.account, ["report"])) as browser:
        assert f"{ieid}/files" not in browser.get(f"/packages/{ieid}").text

    assert set(files.values()) < {answer.content for answer in answers}
    for headers in (answer.headers for answer in answers):
        assert re.fullmatch(
            r"attachment; filename=\"[\w .()+-]+\"; filename\*=UTF-8''[\w.%~-]+",
            headers["content-disposition"],
            re.ASCII,
        )
        assert (headers["content-type"], headers["x-content-type-options"]) == (
            "application/octet-stream",
            "nosniff",
        )
        assert "set-cookie" not in headers


def test_a_package_a_folder_and_an_earlier_version_come_as_tars(eager_site, api, tmp_path):
    sip = eager_site.sip(
        eager_site.account, {"in/caf\udce9.txt": b"Odd\n", "in/nothing": b"", "out.txt": b"Out\n"}
    )
    (sip / "in" / "empty").mkdir()
    ieid, stores = eager_site.ingest(sip).ieid, tree(eager_site.home / "stores")

    folder = api.get(f"/packages/{ieid}/files/in/")
    (tmp_path / "in.tar").write_bytes(folder.content)
    untar(tmp_path / "in.tar", tmp_path)

    assert tree(tmp_path / ieid) == {"sip-files/in/caf\udce9.txt": b"Odd\n", "sip-files/in/nothing": b""}
    assert (tmp_path / ieid / "sip-files/in/empty").is_dir() and folder.headers["daitss-missing-files"] == "0"
    assert members(api.get(f"/packages/{eager_site.plain}/files")) == eager_site.stored(eager_site.plain)
    earlier = members(api.get(f"/packages/{eager_site.revised}/files", params={"version": 1}))
    assert b"Second title" not in earlier["descriptor.xml"] and tree(eager_site.home / "stores") == stores
    assert len(eager_site.sql("SELECT 1 FROM activity WHERE action = 'download' AND door = 'api'")) == 3


def test_a_line_break_in_a_name_may_be_encoded_as_in_any_url(eager_site, api):
    assert api.get(f"/packages/{eager_site.revised}/files/caf%25E9 %26 %0A.txt").content == b"Odd\n"


def test_a_download_of_a_file_can_be_resumed(eager_site, api):
    address = f"/packages/{eager_site.plain}/files/one.txt"
    rest = api.get(address, headers={"range": "bytes=2-", "if-range": api.get(address).headers["etag"]})
    assert (rest.status_code, rest.content) == (206, b"e\n")


def test_wrong_bytes_are_never_sent_and_a_folder_says_what_it_lacks(eager_site, api):
    files = f"/packages/{eager_site.plain}/files"
    eager_site.ruin(eager_site.plain, ONE, ["copy-1"])
    assert api.get(f"{files}/one.txt").content == b"One\n"
    with eager_site.unmounted("copy-2"):
        waiting = api.get(f"{files}/one.txt")
    eager_site.ruin(eager_site.plain, ONE)

    lost, folder = api.get(f"{files}/one.txt"), api.get(f"{files}/sip-files")

    assert (waiting.status_code, lost.status_code) == (503, 409) and "one.txt is lost" in lost.text
    assert str(eager_site.folder) not in waiting.text + lost.text
    assert (
        folder.headers["daitss-missing-files"] == "1"
        and "-INCOMPLETE.tar" in folder.headers["content-disposition"]
    )
    held = members(folder)
    assert b"sip-files/one.txt: No store has a sound copy." in held["MISSING-FILES.txt"]
    assert held["sip-files/two.txt"] == b"Two\n" and "sip-files/one.txt" not in held


def test_nothing_but_the_packages_own_files_can_be_named(eager_site, api):
    for path in ("three.txt", "..%2F..%2Fdaitss.toml", "%2Fetc%2Fpasswd", "%00", "one.txt?version=9"):
        assert api.get(f"/packages/{eager_site.plain}/files/{path}").status_code == 404, path
    assert api.get(f"/packages/{eager_site.gone}/files").status_code == 409


def test_a_large_file_is_never_in_memory_and_a_reader_who_leaves_leaves_no_scratch(eager_site, api):
    size = 40 * 2**20
    files = f"/packages/{eager_site.archived(eager_site.account, {'large.bin': bytes(size)})}/files"
    tracemalloc.start()
    try:
        for address in (files, f"{files}/large.bin"):
            with api.stream("GET", address) as answer:
                assert sum(map(len, answer.iter_raw())) >= size
            with api.stream("GET", address) as answer:
                next(answer.iter_raw())
        assert tracemalloc.get_traced_memory()[1] < size / 2
    finally:
        tracemalloc.stop()


def test_a_download_that_would_fill_the_disk_waits(eager_site):
    with (
        mock.patch("shutil.disk_usage", return_value=mock.Mock(free=3)),
        pytest.raises(Unavailable, match="no room"),
        retrieval.download(eager_site.actor, eager_site.plain, "one.txt", None),
    ):
        pass


def test_a_withdrawal_removes_a_download_that_is_under_way(eager_site):
    with retrieval.download(eager_site.actor, eager_site.plain, "", None) as fetched:
        eager_site.withdraw(eager_site.plain)
        assert not fetched.folder.exists()
