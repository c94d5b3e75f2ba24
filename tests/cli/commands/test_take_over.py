import shutil
from unittest import mock

import pytest

from daitss.access.deposits import deposits
from daitss.workflows.preprocessing import intake
from tests.support import old_aips
from tests.support.eager_site import call
from tests.support.old_aips import IEID, tarred, uuid_of
from tests.support.sips import make_bag, write_files
from tests.support.site import tree


@pytest.fixture
def old(tmp_path):
    (folder := tmp_path / "old").mkdir()
    return folder


def take_over(site, folder, *more, status=0):
    options = "--account", site.account, "--project", "PRJ"
    *lines, last = site.records("take-over", folder, *options, *more, status=status)
    return lines, last


def outcomes(lines):
    return sorted(each["outcome"] for each in lines)


def states(site):
    return sorted(each["state"] for each in site.records("list"))


def test_a_mixed_folder_is_archived_once_and_the_totals_agree(eager_site, old, tmp_path):
    site, made, quad = eager_site, tmp_path / "made", old / "AIPsStore" / "1a2b" / "3c4d"
    bag = old_aips.archivematica(made)
    stored = tarred(bag, quad / f"{bag.name}.tar.bz2", "bz2")
    old_aips.pointer(old / "pointers", "letters", stored.read_bytes())
    tarred(bag, old / "replica" / f"{bag.name}.tar.gz", "gz")
    tarred(old_aips.daitss2(made), old / f"{IEID}.000")
    old_aips.eark(old)
    old_aips.roda(old / "aip", "letter", above="series")
    old_aips.roda(old / "aip", "series", above="fonds", level="series")
    old_aips.roda(old / "aip", "fonds", level="fonds")
    before = tree(old)
    lines, last = take_over(site, old)
    assert outcomes(lines) == ["archived"] * 6 + ["duplicate"] and last["complete"]
    by_id = {each["identifier"]: each for each in lines if each["outcome"] == "archived"}
    assert all(each["offered"] == each["archived"] for each in by_id.values())
    assert by_id[uuid_of("letters")]["offered"] == {"files": 9, "bytes": sum(map(len, tree(bag).values()))}
    totals = last["totals"]
    assert totals["offered"] == {key: n + totals["duplicate"][key] for key, n in totals["archived"].items()}
    events = site.show(by_id[uuid_of("letters")]["ieid"]).events
    assert any("pointer." in each.detail for each in events) and any(e.type == "compression" for e in events)
    assert [each.label for each in site.show(by_id[uuid_of("letter")]["ieid"]).collections] == [
        "Fonds",
        "Series",
    ]
    held = states(site)
    site.new_database()
    site.rebuild()
    again, same = take_over(site, old.rename(tmp_path / "moved"))
    assert same == last and states(site) == held and tree(tmp_path / "moved") == before
    assert all(each["earlier"] for each in again if each["outcome"] == "archived")


def test_a_reject_is_not_sent_again_until_it_is_mended(eager_site, old):
    site, aip = eager_site, old_aips.daitss2(old, letter=old_aips.LETTER.upper())
    [first], _ = take_over(site, old, status=1)
    [second], _ = take_over(site, old, status=1)
    assert (second["outcome"], second["ieid"], second["errors"]) == (
        "rejected",
        first["ieid"],
        first["errors"],
    )
    (aip / "sip-files" / "letter.txt").write_bytes(old_aips.LETTER)
    [mended], _ = take_over(site, old)
    assert take_over(site, old)[0][0]["ieid"] == mended["ieid"] != first["ieid"]
    assert states(site).count("rejected") == 1


def test_a_reject_for_want_of_a_project_is_tried_again(eager_site, old):
    old_aips.eark(old)
    [first, _] = eager_site.records("take-over", old, "--account", eager_site.account, status=1)
    assert [each["code"] for each in first["errors"]] == ["account-unknown"]
    assert outcomes(take_over(eager_site, old)[0]) == ["archived"] and not eager_site.records(
        "rejects", "list"
    )


def test_a_sound_copy_is_taken_where_the_newest_is_damaged(eager_site, old, tmp_path):
    tarred(old_aips.daitss2(tmp_path / "bad", letter=old_aips.LETTER.upper()), old / f"{IEID}.001")
    tarred(old_aips.daitss2(tmp_path / "good"), old / "silo" / "a1b" / "data")
    lines, _ = take_over(eager_site, old, status=1)
    assert [each["outcome"] for each in lines] == ["rejected", "archived"]
    assert eager_site.show(lines[1]["ieid"]).holding.name == IEID


@pytest.mark.parametrize(("module", "name"), [(intake, "register"), (deposits, "results")])
def test_a_run_that_died_is_taken_up_without_a_second_deposit(eager_site, old, module, name):
    old_aips.eark(old)
    old_aips.daitss2(old)
    before = states(eager_site)
    with mock.patch.object(module, name, side_effect=MemoryError), pytest.raises(MemoryError):
        take_over(eager_site, old)
    assert outcomes(take_over(eager_site, old)[0]) == ["archived"] * 2
    eager_site.work()
    assert states(eager_site) == sorted([*before, "archived", "archived"])
    assert not list(eager_site.home.glob("work/E*"))


def test_what_was_deposited_by_hand_or_withdrawn_is_not_brought_in_again(eager_site, old):
    site = eager_site
    kept, gone = (
        site.ingest(make(old), site.account, "PRJ").ieid for make in (old_aips.eark, old_aips.daitss2)
    )
    site.withdraw(gone)
    lines, _ = take_over(site, old)
    assert {each["ieid"]: each["outcome"] for each in lines} == {kept: "archived", gone: "withdrawn"}
    (old / "eark-aip" / "added.txt").write_text("Later")
    assert outcomes(take_over(site, old, status=1)[0]) == ["differs", "withdrawn"]


def test_all_that_is_no_aip_or_is_lacking_is_named(eager_site, old, tmp_path):
    old_aips.archivematica(old, lacking=["objects/Dear_Ann-copy.txt"])
    make_bag(old / "plain-bag", {"a.txt": b"A"})
    old_aips.pointer(old, "absent", b"")
    write_files(old, {"notes.txt": b"Notes", "cut.7z": b"7z\xbc\xaf\x27\x1c\x00\x04"})
    (old / "link").symlink_to(tmp_path)
    lines, last = take_over(eager_site, old, status=1)
    named = {each["path"].removeprefix(f"{old}/") for each in lines if each["outcome"] == "unrecognised"}
    assert named == {"plain-bag", "notes.txt", "cut.7z", "link", f"pointer.{uuid_of('absent')}.xml"}
    assert last["totals"]["offered"]["bytes"] == sum(map(len, tree(old).values()))
    assert last["missing"] == 1 and not last["complete"]
    shown = call(eager_site, "take-over", old, "--account", eager_site.account, status=1).output
    assert "It lacks 1 file." in shown and "notes.txt" in shown


def test_a_compressed_aip_that_differs_from_its_pointer_file_is_rejected(eager_site, old, tmp_path):
    tarred(old_aips.archivematica(tmp_path), old / "letters.tar")
    old_aips.pointer(old, "letters", b"What was stored")
    [line], _ = take_over(eager_site, old, status=1)
    assert [(each["code"], each["file"]) for each in line["errors"]] == [("checksum-mismatch", "letters.tar")]


@pytest.mark.corpus
def test_real_aips_of_archivematica_and_packages_of_roda_reconcile(eager_site, old, corpus):
    for name in ("archivematica-aip", "roda-hierarchy"):
        shutil.copytree(corpus / "foreign" / name, old / name)
    for name in ("archivematica-aip.tar", "archivematica-aip.7z"):
        shutil.copy(corpus / "foreign" / name, old)
    account = eager_site.new_account(profile={"metadata_only": True})
    last = eager_site.records("take-over", old, "--account", account)[-1]
    assert (
        last["totals"]["offered"] == last["totals"]["archived"]
        and last["totals"]["offered"]["packages"] == 14
    )
