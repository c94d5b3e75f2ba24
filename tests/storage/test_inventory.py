import dataclasses
import unicodedata
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daitss.storage.content_paths import ContentPaths
from daitss.storage.inventory import Inventory
from tests.storage.samples import FIRST, ID, SECOND
from tests.support.parsing import mutations


@pytest.fixture
def inventory(archive):
    return Inventory.empty(ID).extended(archive.version(FIRST)).extended(archive.version(SECOND, 2))


def test_the_serialisation_never_changes(inventory):
    assert inventory.sha256 == "df5dbdcd613b03722bfb06e1af95efd7da25bdf52083a7d08005f41bff9e948d"


def test_the_order_of_entries_does_not_matter(archive):
    files = {"b": b"same", "a": b"same", "A": b"other"}
    one, other = (
        Inventory.empty(ID).extended(archive.version(f)) for f in (files, dict(sorted(files.items())))
    )
    assert one.sha256 == other.sha256


def test_an_inventory_reads_back_and_gives_its_predecessors(archive, inventory):
    read = Inventory.parse(b"".join(inventory.chunks()).decode())
    assert read == inventory
    assert read.at(1).sha256 == Inventory.empty(ID).extended(archive.version(FIRST)).sha256


@pytest.mark.parametrize("size", [7, 100_000])
def test_an_inventory_is_read_in_pieces_whatever_its_names_hold(archive, size):
    files = {'a": [': b"twin", "{": b"twin", "line\nbreak, \u00e9": b"other"}
    inventory = Inventory.empty(ID).extended(archive.version({})).extended(archive.version(files, 2))
    text = b"".join(inventory.chunks()).decode()
    assert Inventory.parse(text[at : at + size] for at in range(0, len(text), size)) == inventory


def test_a_damaged_inventory_is_refused_or_has_another_digest(inventory):
    sound = b"".join(inventory.chunks())
    for damaged in mutations(sound, 300):
        with suppress(ValueError):
            read = Inventory.parse(damaged.decode())
            assert read == inventory or read.sha256 != inventory.sha256


@pytest.mark.parametrize("path", ['"v1/content/descriptor.xml', '"descriptor.xml'])
def test_an_inventory_cannot_name_a_path_outside_its_object(inventory, path):
    with pytest.raises(ValueError, match="do not fit"):
        Inventory.parse(b"".join(inventory.chunks()).decode().replace(path, '"v1/../../x'))


@pytest.mark.parametrize("paths", [["a", "a/b/c"], ["../a"], ["/a"], ["a//b"]])
def test_logical_paths_that_ocfl_forbids_are_refused(archive, paths):
    with pytest.raises(ValueError, match=r"both a file and a folder|not a relative path"):
        Inventory.empty(ID).extended(archive.version(dict.fromkeys(paths, b"")))


def test_new_bytes_need_a_source(archive):
    version = archive.version(FIRST)
    entries = [dataclasses.replace(entry, source=None) for entry in version.entries]
    with pytest.raises(ValueError, match="has no source"):
        Inventory.empty(ID).extended(dataclasses.replace(version, entries=entries))


@pytest.mark.parametrize("path", ["sip-files/Page 1 (é).tif", ".hidden", "日本語/a%FFb", "console.log"])
def test_portable_names_are_kept(path):
    assert ContentPaths().assign(path, "digest") == path


@pytest.mark.parametrize("path", ["a:b", "a./b", "NUL.txt", "é" * 101, "a/" * 300 + "b", "tombstone/x"])
def test_other_names_give_way_to_the_digest(path):
    assert ContentPaths().assign(path, "digest") == "by-digest/digest"


SEGMENTS = st.sampled_from(["a", "A", "\u00e9", "e\u0301", "\u00c9", "ß", "SS", "By-Digest", "0"])


@given(st.lists(st.lists(SEGMENTS, min_size=1, max_size=3).map("/".join), unique=True, max_size=12))
def test_content_paths_never_clash_where_case_and_unicode_form_are_ignored(logical_paths):
    paths = ContentPaths()
    assigned = [paths.assign(path, str(number)) for number, path in enumerate(logical_paths)]
    folders = {path[:at] for path in assigned for at, mark in enumerate(path) if mark == "/"}
    folded = [unicodedata.normalize("NFC", path).casefold() for path in (*assigned, *folders)]
    assert len(set(folded)) == len(folded)
