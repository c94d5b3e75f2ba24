import io
import zipfile
from shutil import copytree
from unittest import mock

import pytest
from PIL import Image

from daitss.access.deposits import triage, updates
from daitss.access.holdings.versions import list_versions
from daitss.access.requests import requests
from daitss.access.rights import retention
from daitss.catalog.planning import evidence
from daitss.model import Refused, UsageError
from daitss.workflows.ingest import storing
from daitss.workflows.journals import ReadOnlyJournal
from daitss.workflows.recovery import housekeeping
from daitss.workflows.steps import Queue, Step, submit
from tests.support.eager_site import call
from tests.support.sips import make_bag
from tests.support.site import text_of
from tests.support.updating import content, folder_of, send_update, update

FIRST = {"one.txt": b"One\n", "two.txt": b"Two\n"}


def picture(colour, kind="BMP"):
    Image.new("RGB", (16, 16), colour).save(data := io.BytesIO(), kind)
    return data.getvalue()


def codes(problems):
    return [each.code for each in problems]


def listed(site):
    return sorted((each["ieid"], each["state"]) for each in site.records("list"))


def marked(site, status, files, objid="letters-1", header="", title="A sample package"):
    """A METS package with this RECORDSTATUS."""
    sip = site.sip(site.account, files, title=title)
    [path] = sip.glob("sip-*.xml")
    top = f'OBJID="{objid}"><metsHdr RECORDSTATUS="{status}">{header}</metsHdr>'
    path.write_text(path.read_text().replace('OBJID="sample-1">', top))
    return sip


def test_an_update_adds_replaces_and_removes_and_earlier_versions_stay_readable(eager_site):
    site, ieid, before = eager_site, eager_site.plain, listed(eager_site)
    sent = folder_of(site, {"one.txt": b"One, corrected\n", "new/three.txt": b"Three\n"})

    [line] = site.records("ingest", sent, "--update", ieid.lower(), "--remove", "two.txt")

    assert (line["path"], line["outcome"], line["ieid"], line["version"]) == (str(sent), "archived", ieid, 2)
    assert content(site, ieid) == {"one.txt": b"One, corrected\n", "new/three.txt": b"Three\n"}
    assert content(site, ieid, 1) == FIRST
    [shown] = site.records("show", ieid)
    assert shown["title"] == "A sample package"
    assert {file["path"] for file in shown["files"] if file["role"] == "content"} == {
        "one.txt",
        "new/three.txt",
    }
    assert listed(site) == before
    first, second = site.records("versions", ieid)
    assert (first["added"], first["by"]) == (["one.txt", "two.txt"], ["tester"])
    assert (second["added"], second["replaced"], second["removed"]) == (
        ["new/three.txt"],
        ["one.txt"],
        ["two.txt"],
    )
    assert "version 2 of" in text_of(site.mail(ieid)[-1])
    assert list((site.home / "work").glob("E*")) == []


def test_an_updated_package_is_rebuilt_refreshed_audited_and_deposited_again_as_it_is(eager_site, tmp_path):
    site = eager_site
    ieid = site.archived(site.account, {"a.bmp": picture("red"), "b.bmp": picture("blue"), "c.txt": b"C\n"})
    update(site, ieid, {"a.bmp": picture("green"), "d.bmp": picture("white")}, remove=("b.bmp",))
    files = [file for file in site.show(ieid).files if not file.superseded]
    derived_from = {file.source for file in files if file.source}
    assert derived_from == {file.id for file in files if file.path.endswith(".bmp")}

    dip = site.dip(ieid)
    assert site.show(ieid).holding.version == 2
    assert site.records("check", dip)[0]["errors"] == []
    known, versions = site.catalog(), site.records("versions", ieid)
    site.new_database()
    site.rebuild()
    assert (site.catalog(), site.records("versions", ieid)) == (known, versions)
    assert not site.audit(ieid)[ieid].damage


def test_the_dip_of_an_updated_bag_is_a_sound_deposit_though_the_bags_manifest_is_now_stale(
    eager_site, tmp_path
):
    site = eager_site
    ieid = site.ingest(make_bag(tmp_path / "bag", FIRST), site.account, "PRJ").ieid
    update(site, ieid, {"data/one.txt": b"Another\n"}, remove=("data/two.txt",))

    assert site.records("check", site.dip(ieid), status=None)[0]["errors"] == []


def test_files_are_removed_with_no_path_given(eager_site):
    site, ieid = eager_site, eager_site.plain

    [line] = site.records("ingest", "--update", ieid, "--remove", "./two.txt", "--title", "Less")

    assert (line["path"], line["outcome"], line["ieid"]) == (None, "archived", ieid)
    assert (content(site, ieid), site.show(ieid).holding.description.title) == ({"one.txt": b"One\n"}, "Less")


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (("--remove", "nine.txt"), "update-impossible", 'no file or folder "nine.txt"'),
        (("--remove", "one.txt", "--remove", "two.txt"), "update-impossible", "No content would be left"),
    ],
)
def test_a_removal_that_cannot_be_made_changes_nothing(eager_site, arguments, code, words):
    [line] = eager_site.records("ingest", "--update", eager_site.plain, *arguments, status=1)

    assert (line["outcome"], line["errors"][0]["code"]) == ("rejected", code)
    assert words in line["errors"][0]["message"]
    assert eager_site.show(eager_site.plain).holding.version == 1


def test_wrong_uses_of_update_are_refused_before_anything_is_taken(eager_site):
    site, sent = eager_site, folder_of(eager_site, {"a.txt": b"A\n"})
    for arguments in ((), (sent, "--remove", "one.txt"), ("--update", site.plain)):
        with pytest.raises(UsageError):
            call(site, "ingest", *arguments)
    with pytest.raises(Refused, match="withdrawn"):
        send_update(site, site.gone, sent)
    with pytest.raises(Refused, match="There is no package"):
        send_update(site, site.plain, sent, site.person(site.new_account()))
    with pytest.raises(Refused, match="lacks the right"):
        updates.remove_files(site.person(site.account, ["report"]), site.plain, ["one.txt"])
    assert list((site.home / "work").glob("E*")) == []


def test_an_update_that_changes_nothing_makes_no_version_and_only_what_differs_is_replaced(eager_site):
    site, ieid = eager_site, eager_site.plain

    same = update(site, ieid, FIRST)
    update(site, ieid, {**FIRST, "two.txt": b"2\n"})

    assert (same.outcome, same.version, codes(same.warnings)[0]) == ("archived", 1, "unchanged")
    change = list_versions(site.actor, ieid).changes[-1]
    assert (change.version, change.added, change.replaced, change.removed) == (2, (), ("two.txt",), ())


def test_a_file_that_is_only_localized_again_is_not_said_to_be_replaced(eager_site):
    site = eager_site
    xlink = b'<xs:import namespace="http://www.w3.org/1999/xlink" schemaLocation="%s"/>'
    schema = b'<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">%s</xs:schema>' % xlink
    files = {**FIRST, "a.xsd": schema % b"http://www.loc.gov/standards/xlink/xlink.xsd"}
    ieid = site.archived(site.account, files)

    update(site, ieid, {**files, "two.txt": b"2\n"})

    assert [each.superseded for each in site.show(ieid).files if each.path == "a.xsd"][:1] == [True]
    assert list_versions(site.actor, ieid).changes[-1].replaced == ("two.txt",)


def test_a_single_file_a_zip_of_a_known_folder_and_a_macs_spelling_go_where_they_belong(eager_site, tmp_path):
    site = eager_site
    ieid = site.archived(site.account, {"pages/1.txt": b"1\n", "Caf\u00e9.txt": b"Old\n"})
    for name, member in (("a.zip", "pages/2.txt"), ("b.zip", "wrapping/pages/3.txt")):
        with zipfile.ZipFile(tmp_path / name, "w") as zipped:
            zipped.writestr(member, name)
        update(site, ieid, tmp_path / name)
    (single := tmp_path / "Cafe\u0301.txt").write_bytes(b"New\n")
    update(site, ieid, single)

    assert content(site, ieid) == {
        "pages/1.txt": b"1\n",
        "pages/2.txt": b"a.zip",
        "pages/3.txt": b"b.zip",
        "Cafe\u0301.txt": b"New\n",
    }


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ({"one.txt/inner.txt": b"In\n"}, "update-impossible"),
        ({"a.txt": b"A", "a.txt.md5": b"0" * 32}, "checksum-mismatch"),
    ],
)
def test_a_faulty_update_is_a_reject_of_its_own_and_leaves_the_package_alone(eager_site, files, code):
    site = eager_site

    result = update(site, site.plain, files)

    assert (result.outcome, codes(result.errors)) == ("rejected", [code])
    assert [each.holding.ieid for each in triage.list_rejects(site.actor)] == [result.ieid] != [site.plain]
    assert (site.show(site.plain).holding.version, site.show(site.plain).errors) == (1, [])


def test_two_updates_that_are_prepared_side_by_side_both_arrive(eager_site):
    site, ieid = eager_site, eager_site.plain
    sent = [send_update(site, ieid, {f"{name}.bmp": picture(name)}) for name in ("red", "blue")]
    for queue in (Queue.PREPROCESSING, Queue.PREPROCESSING):
        site.run_next(queue)

    assert [site.result(each).ieid for each in sent] == [ieid, ieid]
    assert set(content(site, ieid)) == {*FIRST, "red.bmp", "blue.bmp"}


def test_an_update_that_waits_for_a_store_keeps_no_dip_waiting_and_can_be_given_up(eager_site):
    site, ieid = eager_site, eager_site.plain
    with site.unmounted("copy-2"):
        result = update(site, ieid, {"three.txt": b"Three\n"})
        assert result.outcome == "held"
        assert (site.dip(ieid) / "sip-files" / "one.txt").exists()
    triage.abort_held(site.actor, result.ieid)

    assert codes(site.result(result.ieid).errors) == ["aborted"]
    retried = site.result(triage.retry_reject(site.actor, result.ieid))
    assert (retried.ieid, retried.version, content(site, ieid)["three.txt"]) == (ieid, 2, b"Three\n")


def test_an_update_whose_results_are_lost_after_it_has_gone_over_is_made_again(eager_site):
    site = eager_site
    receipt = send_update(site, site.plain, {"three.txt": b"Three\n"})
    site.run_next(Queue.PREPROCESSING)
    site.run_next(Queue.INGEST)
    for stamp in (site.home / "work" / receipt / "results").glob("by *"):
        stamp.rename(stamp.with_name("by another release"))

    assert site.result(receipt).version == 2


def test_an_update_that_is_still_in_work_when_the_catalog_is_lost_undoes_no_later_one(eager_site, tmp_path):
    site, ieid = eager_site, eager_site.plain
    receipt = send_update(site, ieid, {"one.txt": b"Second\n"})
    copytree(site.home / "work" / receipt, tmp_path / "kept")
    site.result(receipt)
    update(site, ieid, {"one.txt": b"Third\n"})
    site.new_database()
    site.rebuild()
    copytree(tmp_path / "kept", site.home / "work" / receipt)
    housekeeping.tidy(site.archive)

    assert (site.result(receipt).version, content(site, ieid)["one.txt"]) == (3, b"Third\n")


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("known_at", [None, Queue.PREPROCESSING, Queue.INGEST])
def test_a_sealed_update_arrives_once_when_the_catalog_is_put_back(eager_site, known_at, stored):
    """The older catalog knows nothing of its job, or knows it as it was after the step of `known_at`."""
    site, ieid = eager_site, eager_site.plain
    older = site.snapshot()
    receipt = send_update(site, ieid, {"three.txt": b"Three\n"})
    for queue in (Queue.PREPROCESSING, Queue.INGEST):
        site.run_next(queue)
        older = site.snapshot() if queue == known_at else older
    write = storing._write

    def crash(*arguments):
        if stored:
            write(*arguments)
        raise KeyboardInterrupt

    with mock.patch.object(storing, "_write", crash), pytest.raises(KeyboardInterrupt):
        site.run_next(Queue.INGEST)
    site.new_database(older)
    site.rebuild()
    housekeeping.tidy(site.archive)

    result = site.result(receipt)

    assert (result.ieid, result.version, content(site, ieid)["three.txt"]) == (ieid, 2, b"Three\n")


@pytest.mark.parametrize(
    ("status", "left"),
    [("REPLACEMENT", {}), ("Supplement", {"two.txt": b"Two\n"}), ("UPDATE", {"two.txt": b"Two\n"})],
)
def test_a_marked_package_finds_its_predecessor_by_its_identifier(eager_site, status, left):
    site = eager_site
    first = site.ingest(marked(site, "NEW", FIRST)).ieid

    result = site.ingest(marked(site, status, {"one.txt": b"1\n"}, "LETTERS-1", title="Letters"))

    assert (result.ieid, result.version, content(site, first)) == (first, 2, {"one.txt": b"1\n", **left})
    assert site.show(first).holding.description.title == "Letters"
    assert "replaces-nothing" not in codes(result.warnings)


def test_a_predecessor_is_named_by_its_ieid_or_as_the_previous_reference(eager_site):
    site = eager_site
    previous = f'<altRecordID TYPE="PREVIOUSREFERENCECODE">{site.plain}</altRecordID>'

    assert site.ingest(marked(site, "SUPPLEMENT", {"a.txt": b"A\n"}, "other", previous)).ieid == site.plain
    assert site.ingest(marked(site, "SUPPLEMENT", {"b.txt": b"B\n"}, site.plain)).version == 3


def test_with_no_predecessor_or_several_or_only_another_accounts_the_report_says_so(eager_site):
    site = eager_site
    twins = [site.ingest(marked(site, "NEW", {"a.txt": name}, "twin")).ieid for name in (b"A", b"B")]
    several = site.ingest(marked(site, "REPLACEMENT", FIRST, "twin"))
    theirs, site.account = site.plain, site.new_account()
    none = site.ingest(marked(site, "REPLACEMENT", FIRST, theirs))

    for result, words in ((several, ", ".join(twins)), (none, "no archived package")):
        [warning] = (each for each in result.warnings if each.code == "replaces-nothing")
        assert (result.outcome, result.version, words in warning.message) == ("archived", 1, True)
    assert {site.show(each).holding.version for each in (*twins, theirs)} == {1}


def test_a_replacement_waits_for_a_predecessor_that_came_in_the_same_batch(eager_site, tmp_path):
    site, batch = eager_site, tmp_path / "batch"
    batch.mkdir()
    marked(site, "REPLACEMENT", {"one.txt": b"1\n"}).rename(batch / "a-later")
    marked(site, "NEW", FIRST).rename(batch / "b-first")

    later, first = site.records("ingest", batch, "--account", site.account)

    assert (later["ieid"], later["version"]) == (first["ieid"], 2)
    assert content(site, first["ieid"]) == {"one.txt": b"1\n"}
    assert len(list((site.home / "outgoing" / site.account).glob("*.batch.txt"))) == 1


def test_an_update_is_warned_only_of_its_own_faults_and_of_a_file_that_replaced_nothing(eager_site, tmp_path):
    site = eager_site
    first = site.ingest(marked(site, "REPLACEMENT", {**FIRST, "cut.tif": b"II*\0"}))
    assert {"replaces-nothing", "format-invalid"} <= set(codes(first.warnings))

    result = update(site, first.ieid, make_bag(tmp_path / "bag", {"one.txt": b"1\n", "new.txt": b"New\n"}))

    assert [(each.code, each.file) for each in result.warnings if each.file] == [
        ("not-replaced", "data/one.txt")
    ]
    assert "replaces-nothing" not in codes(site.show(first.ieid).warnings)
    assert "not-replaced" in text_of(site.mail(first.ieid)[-1])


def test_a_namesake_that_is_sent_after_a_replacement_does_not_confuse_it(eager_site):
    site = eager_site
    sips = [marked(site, status, {"one.txt": status.encode()}) for status in ("NEW", "REPLACEMENT", "TEST")]

    first, replacement, trial = (line["ieid"] for line in site.records("ingest", *sips))

    assert first == replacement != trial


def test_under_a_hold_files_can_be_added_and_replaced_but_not_removed(eager_site):
    site = eager_site
    ieid = site.ingest(marked(site, "NEW", FIRST)).ieid
    waiting = send_update(site, ieid, {"a.txt": b"A\n"}, remove=("two.txt",))
    site.finished(retention.place_hold(site.actor, ieid, "A case"))

    [line] = site.records("ingest", "--update", ieid, "--remove", "two.txt", status=1)
    replacement = site.ingest(marked(site, "REPLACEMENT", {"one.txt": b"1\n"}))

    assert [line["errors"][0]["code"], *codes(replacement.errors), *codes(site.result(waiting).errors)] == [
        "legal-hold"
    ] * 3
    assert update(site, ieid, {"one.txt": b"1\n", "b.txt": b"B\n"}).outcome == "archived"
    assert set(content(site, ieid)) == {*FIRST, "b.txt"}


def test_a_replaced_file_keeps_its_description_and_an_update_changes_only_the_fields_it_gives(eager_site):
    site, ieid = eager_site, eager_site.plain
    site.finished(requests.correct_description(site.actor, ieid, {"title": "A letter"}, path="one.txt"))
    settings = [("creator", "Ann"), ("subject", "Tides"), ("date", "1901")]
    site.finished(requests.correct_description(site.actor, ieid, {}, settings))

    update(site, ieid, {"one.txt": b"1\n"}, settings=(("creator", "Bea"), ("date", "")))

    view = site.show(ieid)
    [file] = (each for each in view.files if each.path == "one.txt" and not each.superseded)
    assert file.description.title == "A letter"
    assert sorted(view.holding.description.fields) == [("creator", "Bea"), ("subject", "Tides")]
    changes = list_versions(site.actor, ieid).changes
    assert [each.concerning for each in changes] == [(), ("one.txt",), (), ()]
    assert "creator: 'Ann' became 'Bea'" in changes[-1].note


def test_a_later_scan_and_the_advisor_take_only_the_files_that_the_package_still_has(eager_site):
    site = eager_site
    ieid = site.archived(site.account, {"a.bmp": picture("red"), "b.bmp": picture("blue")})
    update(site, ieid, {"c.txt": b"C\n"}, remove=("a.bmp",))
    gone, kept = (file for file in site.show(ieid).files if file.path.endswith(".bmp"))

    with site.archive.transaction() as session:
        held = evidence.held(session, "BMP", [kept.verdict.format.puid], site.account)
        number = submit(session, Step.RESCAN, ReadOnlyJournal(), ieid=ieid, account=site.account)

    assert (held, ReadOnlyJournal.of(site.finished(number)).result.outcome != "unchecked") == (1, True)
    scanned = {
        id for event in site.events(ieid, "virus check") if "again" in event.detail for id in event.files
    }
    assert gone.id not in scanned
