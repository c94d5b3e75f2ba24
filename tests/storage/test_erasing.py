from dataclasses import replace

import pytest

from daitss.model import Refused, Unavailable
from tests.storage.samples import CONSENT, FIRST, SECOND, Archive, assert_valid_ocfl, leased, tree

LEFT = {path: data for path, data in SECOND.items() if data != b"bravo"} | {"descriptor.xml": b"<third/>"}
PLACE = "v1/content/sip-files/deep/b.txt"


@pytest.fixture
def archive(tmp_path):
    made = Archive(tmp_path, {"a": {}, "b": {}})
    made.write(FIRST)
    made.write(SECOND, 2)
    return made


def test_the_bytes_go_though_damaged_or_copied_and_no_other_stray_does(archive):
    folder = archive.copy("a")
    (folder / PLACE).write_bytes(b"bravO")
    (folder / "v2/content/again.txt").write_bytes(b"bravo")
    (folder / "v2/content/stray.txt").write_bytes(b"Somebody's only copy")

    assert archive.erase(b"bravo", LEFT, 3) == {"a": [PLACE, "v2/content/again.txt"], "b": [PLACE]}

    assert [copy.strays for copy in archive.audit().copies] == [("v2/content/stray.txt",), ()]
    assert_valid_ocfl(archive.root("b"))


@pytest.mark.parametrize("wrong", [{"approved_by": CONSENT.requested_by.upper()}, {"approved_by": ""}])
def test_nothing_changes_without_two_people(archive, wrong):
    before = tree(archive.root("a"))
    with pytest.raises(Refused, match="Two people"):
        archive.erase(b"bravo", LEFT, 3, replace(CONSENT, **wrong))
    assert tree(archive.root("a")) == before


def test_bytes_that_the_committed_inventory_still_names_are_never_deleted(archive):
    erasure = archive.erase(b"bravo", LEFT, 3, purge=False)
    needed = "v1/content/sip-files/a.txt"

    archive.stores.purge(erasure, [needed], archive.names, archive.digest, leased)

    assert archive.fetch(["a"]) == LEFT and not (archive.copy("a") / PLACE).exists()


def test_no_copy_is_purged_while_another_lacks_the_new_inventory(archive):
    erasure = archive.erase(b"bravo", LEFT, 3, purge=False)
    (archive.copy("b") / "inventory.json").write_bytes(b"Rotten")

    with pytest.raises(Unavailable, match="audit --repair"):
        archive.stores.purge(erasure, [PLACE], archive.names, archive.digest, leased)

    assert (archive.copy("a") / PLACE).exists()


def test_until_the_purge_the_version_before_is_whole_and_the_new_one_can_be_discarded(archive):
    before = tree(archive.root("a"))
    archive.erase(b"bravo", LEFT, 3, purge=False)

    archive.discard(3)

    assert tree(archive.root("a")) == before
