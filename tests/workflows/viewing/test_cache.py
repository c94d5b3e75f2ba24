"""What enters the cache of access copies, and what leaves it."""

import json
import shutil
import threading

import pytest

from daitss.access.accounts import accounts
from daitss.access.actor import NotFound
from daitss.access.holdings import viewing
from daitss.access.holdings.access_copy_cache import cache_size
from daitss.access.requests import requests
from daitss.config.policy import Policy
from daitss.model import Refused
from daitss.plugin.discovery import Plugins
from daitss.workflows.viewing import cache, lanes, viewers
from tests.support import toy_viewers
from tests.support.commands import eventually
from tests.support.eager_site import call
from tests.support.pictures import colour_at, encoded


def ids(site, ieid):
    return {file.path: file.id for file in site.show(ieid).files}


def settle(site):
    """Do the scheduler's duty until nothing is being prepared."""
    duty = lanes.Lanes()
    eventually(lambda: duty.attend(site.archive) or not cache_size(site.actor).preparing)
    for thread in threading.enumerate():
        if thread.name.startswith("access copies"):
            thread.join()


def viewed(site, ieid, path, page=1):
    viewing.view(site.actor, ieid, id := ids(site, ieid)[path], page)
    settle(site)
    return viewing.view(site.actor, ieid, id, page)


def cached(site):
    return sorted(
        path for path in (site.home / "work").rglob("*") if path.is_file() and "access-copies" in path.parts
    )


def test_a_long_document_is_drawn_only_where_it_is_read(eager_site):
    site = eager_site
    ieid = site.archived(site.account, {"book.pdf": encoded("PDF", *["red"] * 19, "blue", size=(20, 20))})
    last = viewed(site, ieid, "book.pdf", 20)
    assert (last.pages, colour_at(last.path.read_bytes()), len(cached(site))) == (20, (0, 0, 255), 4)
    with pytest.raises(NotFound, match="has 20 pages"):
        viewing.view(site.actor, ieid, last.file.id, 21)


def test_the_least_recently_used_go_first(eager_site):
    site = eager_site
    ieid = site.archived(site.account, {f"{name}.txt": name.encode() * 40_000 for name in "abc"})
    site.configure({"viewing": {"cache_megabytes": 0.1}})
    first, second = viewed(site, ieid, "a.txt"), viewed(site, ieid, "b.txt")
    site.sql("UPDATE access_copies SET used = used - interval '1 minute'")
    viewing.view(site.actor, ieid, first.file.id)
    third = viewed(site, ieid, "c.txt")
    assert cached(site) == sorted([first.path, third.path]) and not second.path.exists()
    assert 80_000 < cache_size(site.actor).bytes <= 100_000

    site.configure({"viewing": {"cache_megabytes": 0.02}})
    cache.tidy(site.archive)
    assert cached(site) == []
    assert "raise viewing.cache_megabytes" in viewed(site, ieid, "b.txt").note


def test_a_failure_is_remembered_only_until_the_settings_change(eager_site):
    site, duty = eager_site, lanes.Lanes()
    ieid = site.archived(site.account, {"a.txt": b"a" * 40_000})
    site.configure({"viewing": {"cache_megabytes": 0.02}})
    duty.attend(site.archive)
    failed = viewed(site, ieid, "a.txt")
    duty.attend(site.archive)
    assert "larger than the whole cache" in viewing.view(site.actor, ieid, failed.file.id).note
    site.configure({"viewing": {"cache_megabytes": 1}})
    duty.attend(site.archive)
    assert viewing.view(site.actor, ieid, failed.file.id).is_preparing
    assert viewed(site, ieid, "a.txt").state == "ready"


def test_a_copy_is_made_only_from_bytes_that_verify(eager_site):
    site = eager_site
    site.file(site.plain, "copy-1", "one.txt").write_bytes(b"Eno\n")
    assert viewed(site, site.plain, "one.txt").path.read_text() == "One\n"
    for store in ("copy-1", "copy-2"):
        site.file(site.plain, store, "two.txt").write_bytes(b"Owt\n")
    assert viewed(site, site.plain, "two.txt").note == "No store has a sound copy of it."


def test_a_store_that_was_offline_is_tried_again_and_is_not_named(eager_site):
    site = eager_site
    with site.unmounted("copy-1"), site.unmounted("copy-2"):
        failed = viewed(site, site.plain, "one.txt")
    assert failed.state == "failed" and "copy-1" not in failed.note
    site.sql("UPDATE access_copies SET retry = retry - interval '1 minute'")
    assert viewed(site, site.plain, "one.txt").state == "ready"


def test_a_deleted_folder_is_made_again_and_one_without_a_row_is_removed(eager_site):
    site = eager_site
    viewed(site, site.plain, "one.txt")
    shutil.rmtree(site.home / "work" / "access-copies")
    assert viewed(site, site.plain, "one.txt").path.read_text() == "One\n"
    site.sql("DELETE FROM access_copies")
    cache.tidy(site.archive)
    assert cached(site) == []


def _darken(site):
    accounts.set_policy(site.actor, site.account, Policy(access_copies=False))


@pytest.mark.parametrize("end", [lambda site: site.withdraw(site.plain), _darken], ids=["withdrawn", "dark"])
def test_no_copy_outlasts_the_right_to_it_even_one_that_was_being_made(end, eager_site, monkeypatch):
    site, add, known = eager_site, cache.add, ids(eager_site, eager_site.plain)
    assert viewed(site, site.plain, "one.txt").path in cached(site)

    def at_the_last_moment(archive, entry, made, *rest):
        # From outside work/, as if the maker had written it just after the sweep of that.
        kept = shutil.copytree(made, site.folder / "late")
        end(site)
        add(archive, entry, kept, *rest)

    monkeypatch.setattr(cache, "add", at_the_last_moment)
    viewing.view(site.actor, site.plain, known["two.txt"])
    settle(site)
    assert (site.folder / "late").exists()
    assert (cached(site), site.sql("SELECT * FROM access_copies")) == ([], [])
    with pytest.raises(Refused, match=r"withdrawn|turned viewing off"):
        viewing.view(site.actor, site.plain, known["one.txt"])


def test_erasing_a_file_removes_its_copies(eager_site):
    site = eager_site
    shown = viewed(site, site.plain, "one.txt")
    request = requests.request_withdrawal(site.person(), site.plain, "A complaint.", ["one.txt"])
    assert site.finished(requests.approve_withdrawal(site.person(), request.id)).state == "done"
    assert cached(site) == []
    assert "erased" in viewing.view(site.actor, site.plain, shown.file.id).note
    assert viewed(site, site.plain, "two.txt").path.read_text() == "Two\n"


def test_a_file_in_which_a_later_scan_found_a_virus_is_not_shown_from_the_cache(eager_site):
    site = eager_site
    viewed(site, site.plain, "one.txt")
    site.sql(
        "UPDATE packages SET warnings = :found", found=json.dumps([["virus-found", "Found.", "one.txt"]])
    )
    refused = viewed(site, site.plain, "one.txt")
    assert refused.path is None and "found a virus" in refused.note
    assert viewed(site, site.plain, "two.txt").state == "ready"


@pytest.mark.parametrize(
    ("viewer", "reason"),
    [
        (toy_viewers.Hanging, "raise viewing.seconds"),
        (toy_viewers.Crashing, "crashed"),
        (toy_viewers.Linking, "did not write its copy"),
        (toy_viewers.Prying, "could not read it"),
    ],
)
def test_a_viewer_that_misbehaves_costs_only_its_copy(viewer, reason, eager_site, monkeypatch):
    site = eager_site
    monkeypatch.setattr(viewers, "installed", lambda: Plugins({"toy": viewer}, {}))
    site.configure({"viewing": {"seconds": 3 if viewer is toy_viewers.Hanging else 60}})
    assert reason in viewed(site, site.plain, "one.txt").note
    assert cached(site) == [] and not list((site.home / "work").glob("*.scratch"))


def test_a_maker_stops_once_its_package_is_withdrawn(eager_site, monkeypatch):
    site, duty = eager_site, lanes.Lanes()
    monkeypatch.setattr(viewers, "installed", lambda: Plugins({"toy": toy_viewers.Hanging}, {}))
    viewing.view(site.actor, site.plain, ids(site, site.plain)["one.txt"])
    eventually(lambda: duty.attend(site.archive) or list((site.home / "work").rglob("begun")))
    [maker] = (each for each in threading.enumerate() if each.name == "access copies: quick")
    site.withdraw(site.plain)
    eventually(lambda: duty.attend(site.archive) or not maker.is_alive())
    assert not list((site.home / "work").rglob(f"{site.plain}.viewing*"))


def test_an_operator_makes_copies_ahead_measures_them_and_clears_them(eager_site):
    site = eager_site
    files = {"book.pdf": encoded("PDF", *["red"] * 9, size=(20, 20)), "cut.png": encoded("PNG")[:20]}
    ieid = site.archived(site.account, files)
    made = site.records("access-copies", "make", ieid, status=1)
    assert {each["path"]: each["state"] for each in made} == {"book.pdf": "ready", "cut.png": "failed"}
    call(site, "access-copies", "make", site.plain)
    [size] = site.records("access-copies", "size")
    # Nine pages in two runs, a thumbnail, two texts, and the order of each package.
    assert (len(cached(site)), size["ready"], size["preparing"]) == (14, 7, 0)
    call(site, "access-copies", "clear", ieid)
    assert len(cached(site)) == 3
    call(site, "access-copies", "clear")
    assert (cached(site), site.records("access-copies", "size")[0]["bytes"]) == ([], 0)
