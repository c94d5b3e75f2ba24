"""Uploads of several files and of folders, whole or in pieces."""

import hashlib
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from daitss.access.collections import arranging
from daitss.workflows.recovery import housekeeping
from tests.support.sips import make_bag
from tests.support.site import tree

FILES = {"box/a.txt": b"First\n", "box/empty.txt": b"", 'box/in/é "b".txt': b"Second file\n"}
DATE = "1998-03-04T12:00:00+00:00"


@pytest.fixture
def staff(site):
    return site.person(site.account())


def plan(files, **said):
    listed = [{"path": path, "size": len(content), "modified": DATE} for path, content in files.items()]
    return {"plain": True, "files": listed, **said}


def send(api, files, **said):
    begun = api.post("/uploads", json=plan(files, **said))
    assert begun.status_code == 201, begun.text
    address = f"/uploads/{begun.json()['id']}"
    api.put(address, content=b"".join(files.values()))
    return api.post(f"{address}/deposit").json()["ieid"]


def sent_files(site, ieid):
    stored = site.stored(ieid).items()
    return {path.removeprefix("sip-files/"): each for path, each in stored if path.startswith("sip-files/")}


def test_pieces_may_be_lost_or_repeated_and_make_one_deposit(site, staff, script):
    api, stream = script(staff), b"".join(FILES.values())
    arranging.add_collection(staff, "A", staff.accounts()[0], "Fonds")
    said = {"title": "Box", "creator": "Ann", "collection": "Fonds", "embargo_until": "2999-01-01"}
    address = f"/uploads/{api.post('/uploads', json=plan(FILES)).json()['id']}"
    assert api.put(address, content=stream[:8]).json()["received"] == 8
    assert api.put(f"{address}?offset=9", content=stream[9:]).status_code == 409
    assert api.put(f"{address}?offset=8", content=stream).status_code == 400
    assert api.post(f"{address}/deposit").status_code == 409
    assert api.post("/uploads", json=plan(FILES, resume=True, **said)).json()["received"] == 8
    assert api.put(f"{address}?offset=3", content=stream[3:]).json()["received"] == len(stream)
    [ieid] = {api.post(f"{address}/deposit").json()["ieid"] for _ in range(2)}
    assert site.result(ieid).outcome == "archived" and api.get("/uploads").json() == []
    assert sent_files(site, ieid) == {path.removeprefix("box/"): each for path, each in FILES.items()}
    shown = api.get(f"/packages/{ieid}").json()
    assert (shown["name"], shown["title"], shown["collection"]) == ("box", "Box", "A")
    assert {file["modified"] for file in shown["files"] if file["origin"] == "depositor"} == {DATE}
    assert [each["end"] for each in shown["description"]["rights"]] == ["2999-01-01"]


@pytest.mark.parametrize("path", ["a.txt", "box/a.txt"])
def test_a_checksum_that_was_stated_is_verified(site, staff, script, path):
    api, wrong = script(staff), hashlib.sha256(b"Other").hexdigest()
    begun = api.post("/uploads", json={"plain": True, "files": [{"path": path, "size": 5, "sha256": wrong}]})
    api.put(f"/uploads/{begun.json()['id']}", content=b"First")
    ieid = api.post(f"/uploads/{begun.json()['id']}/deposit").json()["ieid"]
    assert [each.code for each in site.result(ieid).errors] == ["checksum-mismatch"]


@pytest.mark.parametrize(
    ("paths", "said", "status", "message"),
    [
        (["../a.txt"], {}, 400, "not a path"),
        (["/a.txt"], {}, 400, "not a path"),
        (["a" * 256], {}, 400, "too long"),
        (["a", "a/b"], {}, 400, "twice"),
        (["a/b", "a"], {}, 400, "twice"),
        ([], {}, 400, "no file name"),
        (["a"], {"collection": "nowhere"}, 404, "no collection"),
        (["a"], {"embargo_until": "soon"}, 400, "not a date"),
        (["a"], {"into": "b"}, 400, "being updated"),
        (["a"], {"files": [{"path": "a", "size": 10**15}]}, 400, "an upload may have"),
        (["a"], {"files": [{"path": "a"}]}, 400, "files.0.size"),
    ],
)
def test_what_can_be_refused_is_refused_before_any_byte(staff, script, paths, said, status, message):
    api = script(staff)
    answer = api.post("/uploads", json=plan(dict.fromkeys(paths, b"x")) | said)
    assert (answer.status_code, message in answer.json()["message"]) == (status, True), answer.text
    assert api.get("/uploads").json() == []


def test_an_upload_for_which_there_is_no_room_is_refused(site, staff, script):
    size = shutil.disk_usage(site.home).free * 2
    with site.configured({"web": {"upload_bytes": size}}):
        answer = script(staff).post("/uploads", json={"files": [{"path": "a.zip", "size": size}]})
    assert (answer.status_code, "no room" in answer.text) == (409, True)


def test_an_abandoned_upload_is_tidied_away(site, staff, script):
    api = script(staff)
    old, new = (api.post("/uploads", json=plan(FILES)).json()["id"] for _ in range(2))
    [folder] = site.home.glob(f"work/uploads/*/{old}")
    os.utime(folder, (0, 0))
    housekeeping.tidy(site.archive)
    assert [each["id"] for each in api.get("/uploads").json()] == [new] and not folder.exists()


def post_form(visitor, parts, **fields):
    """As a browser with no script does, which sends a nameless part for an input that was left empty."""
    data = {"csrf": visitor.csrf, "follow": "true", "plain": "true", **fields}
    files = [(name, (path, content)) for name, path, content in parts]
    address = visitor.post("/deposit", data=data, files=files).headers["location"]
    return SimpleNamespace(address=address, ieid=address.partition("?")[0].rpartition("/")[2])


def test_the_form_takes_files_beside_a_folder_without_script(site, staff, browser):
    parts = [("package", "loose.txt", b"Loose\n"), *(("folder", path, each) for path, each in FILES.items())]
    sent = post_form(visitor := browser(staff), parts, title="Odds/ends")
    assert site.result(sent.ieid).outcome == "archived"
    assert sent_files(site, sent.ieid) == {"loose.txt": b"Loose\n", **FILES}
    assert f"Odds/ends It is archived, as {sent.ieid}" in visitor.read(sent.address)


def test_a_bag_is_still_read_as_one_and_its_page_says_what_to_mend(site, staff, browser, tmp_path):
    make_bag(tmp_path / "bag", {"a.txt": b"First\n"})
    (tmp_path / "bag/data/a.txt").write_bytes(b"Other\n")
    parts = [("folder", f"bag/{path}", content) for path, content in tree(tmp_path / "bag").items()]
    sent = post_form(visitor := browser(staff), [("package", "", b""), *parts])
    site.result(sent.ieid)
    wanted = "What to mend A file does not match its checksum checksum-mismatch data/a.txt"
    assert wanted in visitor.read(sent.address)


def test_files_are_added_to_a_package_and_the_page_leads_to_it(site, staff, script, browser):
    api, visitor = script(staff), browser(staff)
    site.result(ieid := send(api, {"box/a.txt": b"One\n", "box/b.txt": b"Two\n"}))
    site.result(send(api, {"box/a.txt": b"Replaced\n"}, update=ieid))
    site.result(send(api, {"more/c.txt": b"Three\n"}, update=ieid))
    sent = post_form(visitor, [("package", "d.txt", b"Four\n")], update=ieid, into="more/deep/")
    site.result(sent.ieid)
    assert sent_files(site, ieid) == {
        "a.txt": b"Replaced\n",
        "b.txt": b"Two\n",
        "more/c.txt": b"Three\n",
        "more/deep/d.txt": b"Four\n",
    }
    page = visitor.get(sent.address).text
    assert "at version 4" in page and f'href="/packages/{ieid}">Open the package' in page


def test_other_files_do_not_go_on_with_an_unfinished_upload(staff, script):
    api = script(staff)
    id = api.post("/uploads", json=plan(FILES)).json()["id"]
    refused = api.post("/uploads", json=plan({**FILES, "box/a.txt": b"Edited\n"}, resume=True, continues=id))
    assert refused.status_code == 409 and '"box/a.txt" has changed' in refused.json()["message"]
    assert api.post("/uploads", json=plan(FILES, resume=True, continues=id)).json()["id"] == id
    assert len(api.get("/uploads").json()) == 1


def test_the_outcome_accounts_for_what_was_sent(site, staff, script, browser, tmp_path):
    site.result(ieid := send(script(staff), FILES))
    assert "It has 3 deposited files (18 " in browser(staff).read(f"/deposit/{ieid}")
    zipped = Path(shutil.make_archive(tmp_path / "one", "zip", make_bag(tmp_path / "one", {"a.txt": b"A\n"})))
    site.result(ieid := send(script(staff), {"box/one.zip": zipped.read_bytes(), "box/notes.txt": b"Hi\n"}))
    assert "paperwork 1 file notes.txt" in browser(staff).read(f"/deposit/{ieid}")
