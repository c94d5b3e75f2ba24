import shutil
from unittest import mock

import pytest

from daitss.access.deposits import deposits
from daitss.access.deposits import take_over as taking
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


@pytest.mark.parametrize("packed", [False, True])
def test_a_copy_of_the_same_size_with_other_content_differs(eager_site, old, tmp_path, packed):
    """The file that differs is one that no record has a checksum for."""
    site, second = eager_site, old_aips.daitss2(tmp_path if packed else old / "2")
    old_aips.daitss2(old / "1")
    (second / "xmlres-0.tar").write_bytes(b"x" * 10240)
    other = tarred(second, old / "2.tar") if packed else second
    assert [each["outcome"] for each in take_over(site, old, status=1)[0]] == ["archived", "differs"]
    site.ingest(other, site.account, "PRJ")
    assert len({each["ieid"] for each in take_over(site, old)[0]}) == 2


def test_a_second_run_reads_only_what_has_been_touched(eager_site, old):
    aip = old_aips.roda(old)
    with mock.patch.object(taking, "read_fingerprint", wraps=taking.read_fingerprint) as read:
        take_over(eager_site, old)
        assert take_over(eager_site, old)[0][0]["earlier"] and not read.called
        next(aip.rglob("letter.txt")).write_bytes(old_aips.LETTER.upper())
        for _ in range(2):
            assert outcomes(take_over(eager_site, old, status=1)[0]) == ["differs"]
        assert read.call_count == 1


def test_what_roda_lists_and_does_not_hold_is_said_and_leaves_the_run_incomplete(eager_site, old):
    shutil.rmtree(old_aips.roda(old, "lost") / "representations" / "rep1")
    listed = {"representations/rep1/data/external_files.jsonl": b'{"name": "far.tif", "location": "file:/x"}'}
    write_files(old_aips.roda(old, "shallow"), listed)
    next(old_aips.roda(old, "cut").rglob("ead2002.xml")).write_bytes(b"<ead><archdesc>")
    shown = call(eager_site, "take-over", old, "--account", eager_site.account, "--project", "PRJ", status=1)
    assert shown.output.count("It lacks 1 file.") == 2 and "1 record of it could not" in shown.output
    assert "data/far.tif" in shown.output and "ead2002.xml" in shown.output
    [lost] = (
        each for each in take_over(eager_site, old, status=1)[0] if each["identifier"] == uuid_of("lost")
    )
    view = eager_site.show(lost["ieid"])
    assert [file.path.rpartition("/")[2] for file in view.files if file.derived_as] == ["letter.md"]
    assert ("file-missing", "representations/rep1") in [(each.code, each.file) for each in view.warnings]


def test_what_is_gone_together_with_its_record_is_missed(eager_site, old):
    emptied = old_aips.roda(old, "emptied") / "representations/rep1"
    shutil.rmtree(emptied)
    (emptied / "data").mkdir(parents=True)
    parts = "".join(
        "<relationship><relationshipType>structural</relationshipType><relationshipSubType>hasPart"
        f"</relationshipSubType><relatedObjectIdentifierValue>urn:roda:premis:file:{name}"
        "</relatedObjectIdentifierValue></relationship>"
        for name in ("letter.txt", "reply.txt")
    )
    record = (
        '<object xmlns="http://www.loc.gov/premis/v3"><objectCategory>representation</objectCategory>'
        f"<objectIdentifier><objectIdentifierValue>rep1</objectIdentifierValue></objectIdentifier>{parts}</object>"
    )
    write_files(
        old_aips.roda(old, "short"), {"representations/rep1/metadata/preservation/rep1.xml": record.encode()}
    )
    lines, _ = take_over(eager_site, old, status=1)
    missed = {each["file"] for line in lines for each in line["warnings"] if each["code"] == "file-missing"}
    assert missed == {"representations/rep1", "representations/rep1/data/reply.txt"}


def test_a_record_that_is_overwritten_with_other_xml_is_damaged(eager_site, old):
    next(old_aips.roda(old).rglob("*letter.txt.xml")).write_bytes(b"<html><body>404</body></html>")
    [line], _ = take_over(eager_site, old, status=1)
    assert [each["code"] for each in line["errors"]] == ["descriptor-malformed"]


@pytest.mark.parametrize("kept", [0, 4, -20])
def test_a_damaged_record_is_rejected_and_a_deposit_by_hand_does_not_hide_it(eager_site, old, kept):
    site, aip = eager_site, old_aips.roda(old)
    record = next(aip.rglob("*letter.txt.xml"))
    record.write_bytes(record.read_bytes()[:kept])
    [line], _ = take_over(site, old, status=1)
    assert [each["code"] for each in line["errors"]] == ["descriptor-malformed"]
    [said] = (each for each in site.ingest(aip, site.account, "PRJ").warnings if "fixity" in each.code)
    assert "is damaged" in said.message
    assert outcomes(take_over(site, old, status=1)[0]) == ["archived"]


def test_a_whole_bag_with_a_truncated_mets_file_is_rejected(eager_site, old, tmp_path):
    data = old_aips.archivematica(tmp_path) / "data"
    files = {str(path): data[:-300] if "METS" in str(path) else data for path, data in tree(data).items()}
    make_bag(old / "bag", files)
    [line], _ = take_over(eager_site, old, status=1)
    assert {each["code"] for each in line["errors"]} == {"descriptor-malformed"}


def test_a_tar_of_several_aips_and_an_unfinished_export_get_advice(eager_site, old, tmp_path):
    old_aips.daitss2(tmp_path / "two")
    old_aips.eark(tmp_path / "two")
    tarred(tmp_path / "two", old / "two.tar")
    old_aips.eark(old / ".daitss-export.1.scratch" / "files")
    write_files(old / ".daitss-export.2.scratch", {"locking": b""})
    unfinished, several = (each["errors"][0]["message"] for each in take_over(eager_site, old, status=1)[0])
    assert "`daitss export` again" in unfinished and "Unpack it" in several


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
