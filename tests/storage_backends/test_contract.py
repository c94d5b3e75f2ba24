"""What every backend must do. To hold a new one to it, add its options to `SETTINGS`."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from daitss.config.storage import Store
from daitss.plugin import MissingKey, Tier
from daitss.plugin.discovery import STORAGE_BACKENDS, discover
from daitss.storage import Damage, Fault
from daitss.storage.backends import backend_maker
from daitss.storage.layout import object_folder
from tests.storage.samples import FIRST, ID, SECOND, TOMBSTONE, Archive
from tests.storage_backends import servers

FOLDER = "abc/def/012/info%3ax"
LARGE = random.Random(0).randbytes(9 * 2**20 + 1)


class Broke(Exception):
    pass


# By backend, with any variety in brackets. Each is given a function that gets a fixture, such as a
# server, and a folder of its own.
SETTINGS = {
    "filesystem": lambda fixture, folder: {},
    "s3": lambda fixture, folder: servers.s3_settings(fixture("s3"), folder) | {"part_bytes": 2**23},
    "s3 (SeaweedFS)": lambda fixture, folder: (
        servers.s3_settings(fixture("seaweedfs"), folder) | {"part_bytes": 2**23}
    ),
    "s3 (SeaweedFS, with versions)": lambda fixture, folder: servers.s3_settings(
        fixture("seaweedfs"), folder, versioned=True
    ),
    "sftp": lambda fixture, folder: fixture("sshd").settings(),
    "command": lambda fixture, folder: servers.tape_settings(folder),
}


def test_every_backend_of_our_own_is_held_to_this_contract():
    loaded = discover(STORAGE_BACKENDS).loaded
    own = {name for name, kind in loaded.items() if kind.__module__.startswith("daitss_storage_backends.")}
    assert own == {name.partition(" (")[0] for name in SETTINGS}


@pytest.fixture(params=SETTINGS)
def settings(request, tmp_path):
    return {"backend": request.param} | SETTINGS[request.param](request.getfixturevalue, tmp_path)


@pytest.fixture
def backend(settings, tmp_path):
    with closing(backend_maker("a", Store(**settings), tmp_path)()) as backend:
        backend.put("", [("marker", [b"here"])])
        yield backend


def put(backend, files, folder=FOLDER):
    backend.put(folder, ((name, pieces(data)) for name, data in files.items()))


def pieces(data):
    return (data[at : at + 2**20] for at in range(0, len(data), 2**20))


def held(backend, folder=FOLDER):
    return {name: b"".join(backend.get(folder, name)) for name in backend.names(folder)}


def test_files_come_back_whatever_their_names(backend):
    files = {"empty": b"", "a/b/c": b"deep", "é 日本/+&=#%20'$x; -": b"odd", "n" * 200 + "/x": b"long"}
    put(backend, files)
    put(backend, {})
    assert held(backend) == files
    assert b"".join(backend.get("", "marker")) == b"here"


def test_a_large_file_comes_back_in_bounded_chunks(backend):
    put(backend, {"large": LARGE})
    chunks = list(backend.get(FOLDER, "large"))
    assert b"".join(chunks) == LARGE
    assert max(map(len, chunks)) <= 4 * 2**20


def test_what_is_absent_is_missing_rather_than_an_error(backend):
    put(backend, {"file": b"x"})
    for folder, name in [
        (FOLDER, "other"),
        (FOLDER, "file/below"),
        ("no/such/folder", "file"),
        ("", "other"),
    ]:
        with pytest.raises(MissingKey):
            list(backend.get(folder, name))
    assert list(backend.names("no/such/folder")) == []
    backend.delete("no/such/folder", ["file"])


def test_a_file_is_replaced_whole_or_not_at_all(backend):
    def breaking(data):
        yield from pieces(data)
        raise Broke

    put(backend, {"file": b"first"})
    put(backend, {"file": b"second"})
    for name, data in [("file", LARGE), ("new/file", b"small")]:
        with pytest.raises(Broke):
            backend.put(FOLDER, [(name, breaking(data))])
    assert held(backend) == {"file": b"second"}


def test_delete_takes_only_what_it_is_given(backend):
    put(backend, {"keep": b"old", "a/drop": b"1", "a/keep": b"2"})
    put(backend, {"keep": b"new", "a/drop": b"3"})
    put(backend, {"a/drop": b"4"}, FOLDER + "y")
    backend.delete(FOLDER, ["a/drop", "absent"])
    assert held(backend) == {"keep": b"new", "a/keep": b"2"}
    assert held(backend, FOLDER + "y") == {"a/drop": b"4"}


def test_a_purge_keeps_the_listed_files_that_it_is_not_given(backend):
    put(backend, {"keep": b"1", "a/drop": b"2"})
    backend.purge(FOLDER, ["a/drop", "absent"])
    assert held(backend) == {"keep": b"1"}


def test_folders_are_listed_once_each_until_they_are_emptied(backend):
    assert list(backend.folders(4)) == []
    folders = [FOLDER, FOLDER + "-2", "fff/def/012/other"]
    for folder in folders:
        put(backend, {"a": b"", "v1/b": b""}, folder)
    assert sorted(backend.folders(4)) == folders
    backend.delete(FOLDER, ["a", "v1/b"])
    assert sorted(backend.folders(4)) == folders[1:]


def test_the_root_shows_its_files_and_folders_and_nothing_before_it_is_made(settings, tmp_path):
    with closing(backend_maker("a", Store(**settings), tmp_path)()) as backend:
        assert list(backend.top_names()) == []
        put(backend, {"marker": b"", "extensions/a/b": b""}, "")
        put(backend, {"v1/file": b""})
        assert sorted(backend.top_names()) == ["abc", "extensions", "marker"]


def test_files_that_were_put_are_not_links(backend):
    put(backend, {"a": b"same", "v1/b": b"same"})
    assert backend.links(FOLDER) == backend.links("no/such/folder") == {}


@pytest.mark.parametrize(
    ("options", "tier", "limit"),
    [
        ({}, Tier.LOCAL, 7),
        ({"backend": "s3", "bucket": "b", "endpoint": "http://127.0.0.1:1"}, Tier.REMOTE, 19),
        ({"backend": "sftp", "host": "127.0.0.1", "port": 1, "user": "u", "path": "p"}, Tier.REMOTE, 19),
        (
            {"backend": "command"}
            | dict.fromkeys(["put", "get", "list", "delete"], ("false", "{key}{file}")),
            Tier.TAPE,
            19,
        ),
    ],
)
def test_the_tier_and_the_time_limit_are_known_without_the_store(tmp_path, options, tier, limit):
    backend = backend_maker("a", Store(**options, seconds=7), tmp_path)()
    assert (backend.tier(), backend.time_limit()) == (tier, limit)


def test_files_are_read_by_several_threads_and_during_a_put(backend):
    files = {str(number): LARGE[number : number + 100_000] for number in range(6)}
    put(backend, files)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda name: b"".join(backend.get(FOLDER, name)), files)) == [*files.values()]
    backend.put(FOLDER, [("copy", backend.get(FOLDER, "0"))])
    assert b"".join(backend.get(FOLDER, "copy")) == files["0"]


def test_a_package_lives_its_whole_life_in_the_store(settings, tmp_path):
    archive = Archive(tmp_path, {"a": settings, "spare": {}})
    archive.write(FIRST)
    archive.write(SECOND | {"aip-files/discarded": b"x"}, 2)
    archive.discard(2)
    archive.write(SECOND, 2)

    damage = Damage("a", "v1/content/sip-files/a.txt", Fault.CHANGED)
    with closing(backend_maker("a", Store(**settings), tmp_path)()) as backend:
        put(backend, {damage.path: b"rotten"}, object_folder(ID))
    assert archive.repair().repaired == (damage,)
    assert archive.fetch(["a"]) == SECOND

    left = {path: data for path, data in SECOND.items() if data != b"bravo"} | {"descriptor.xml": b"<third/>"}
    assert archive.erase(b"bravo", left, 3)["a"] == ["v1/content/sip-files/deep/b.txt"]
    assert [(copy.sound, copy.strays) for copy in archive.audit().copies] == [(True, ())] * 2
    assert archive.fetch(["a"]) == left

    archive.withdraw()
    assert [(found.object_id, found.tombstone) for found in archive.objects("a")] == [(ID, True)]
    assert [(copy.sound, copy.strays) for copy in archive.audit().copies] == [(True, ())] * 2
    assert archive.fetch(["a"]) == TOMBSTONE
