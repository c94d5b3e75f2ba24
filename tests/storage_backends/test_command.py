import re
import subprocess

import pytest

from daitss.model import Unavailable
from daitss.storage import Fault
from daitss.storage.layout import object_folder
from tests.storage.samples import FIRST, ID, REPOSITORY, SECOND, Archive, tree
from tests.storage_backends.servers import tape_settings

MANY = {f"sip-files/{number}": b"%d" % number * 500 for number in range(20)}


def with_tape(home, create=True, **changes):
    return Archive(home, {"tape": tape_settings(home) | changes, "disk": {}}, create=create)


def bundles(archive):
    return sorted((archive.home / "tape" / object_folder(ID)).iterdir())


def test_a_version_is_one_bundle_of_content_and_one_of_inventories(tmp_path):
    archive = with_tape(tmp_path)
    archive.write(MANY)
    assert len(bundles(archive)) == 2
    assert not list((tmp_path / "cache/bundles/tape").iterdir())


def test_a_bundle_ends_once_it_is_large_enough(tmp_path):
    archive = with_tape(tmp_path, bundle_bytes=10_000)
    archive.write(MANY)
    sizes = [path.stat().st_size for path in bundles(archive)]
    assert [size // 1000 for size in sizes[:3]] == [11, 11, 6]
    assert archive.fetch(["tape"]) == MANY


def test_the_manuals_recipe_unpacks_the_bundles_into_a_store(tmp_path):
    archive = with_tape(tmp_path)
    archive.write(FIRST | {"é" * 90: b"long name"})
    archive.write(SECOND, 2)
    [script] = re.findall(r"```sh\n(# unpack.*?)```", (REPOSITORY / "docs/storage.md").read_text(), re.DOTALL)
    subprocess.run(["sh", "-c", script, "unpack", tmp_path / "tape", tmp_path / "out"], check=True)
    assert tree(tmp_path / "out" / object_folder(ID)) == tree(archive.copy("disk"))
    assert tree(tmp_path / "out").keys() == tree(archive.root("disk")).keys()


def test_a_bundle_cut_short_is_damage_that_repair_mends(tmp_path):
    archive = with_tape(tmp_path)
    archive.write(MANY)
    content = bundles(archive)[0]
    content.write_bytes(content.read_bytes()[:15_000])
    done = archive.repair()
    assert 0 < len(done.repaired) < len(MANY)
    assert {damage.fault for damage in done.repaired} == {Fault.MISSING}
    assert archive.fetch(["tape"]) == MANY


def test_withdrawal_removes_the_bytes_even_from_a_spoilt_bundle(tmp_path):
    archive = with_tape(tmp_path)
    archive.write(FIRST)
    archive.write(SECOND, 2)
    content = bundles(archive)[0]
    content.write_bytes(b"spoilt" + content.read_bytes()[6:])
    archive.withdraw()
    left = b"".join(path.read_bytes() for path in bundles(archive))
    assert not [word for word in (b"alpha", b"derived", b"<first/>", b"a.txt") if word in left]


def test_a_delete_program_that_does_nothing_is_noticed(tmp_path):
    archive = with_tape(tmp_path, delete=["true", "{key}"])
    archive.write(FIRST)
    with pytest.raises(Unavailable, match="still listed"):
        archive.withdraw()


def test_a_put_program_that_does_nothing_is_noticed(tmp_path):
    with_tape(tmp_path)
    with pytest.raises(Unavailable, match="did not give back"):
        with_tape(tmp_path, create=False, put=["true", "{file}", "{key}"]).write(FIRST)


def test_each_bundle_is_recalled_once_for_an_audit(tmp_path):
    archive = with_tape(
        tmp_path, get=["sh", "-c", 'echo "$0" >>recalls; cp "tape/$0" "$1"', "{key}", "{file}"]
    )
    archive.write(MANY)
    (tmp_path / "recalls").unlink()
    assert archive.audit().copies[0].sound
    recalls = [key for key in (tmp_path / "recalls").read_text().split() if not key.startswith("root/")]
    assert len(recalls) == len(bundles(archive))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (
            {"get": ["sh", "-c", 'echo "no drive for $TAPE_TOKEN" >&2; exit 9', "{key}", "{file}"]},
            "no drive for ***",
        ),
        ({"get": ["sh", "-c", "sleep 60", "{key}", "{file}"], "seconds": 0.3}, "did not finish"),
        ({"get": ["true", "{key}", "{file}"]}, "did not arrive"),
        ({"get": ["./absent", "{key}", "{file}"]}, "could not be started"),
    ],
)
def test_a_recall_that_fails_makes_the_store_offline_not_damaged(tmp_path, monkeypatch, changes, reason):
    monkeypatch.setenv("TAPE_TOKEN", "hush-hush")
    [copy, _] = with_tape(tmp_path).write(FIRST)
    found = with_tape(tmp_path, create=False, **changes).stores.audit(ID, ["tape"], copy.inventory_sha256)
    assert found.damage == ()
    assert reason in found.copies[0].offline
