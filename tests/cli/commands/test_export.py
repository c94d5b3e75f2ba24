import os
from collections import Counter
from dataclasses import replace
from unittest import mock

import bagit
import pytest
from lxml import etree

from daitss import disk
from daitss.access.collections import arranging
from daitss.access.holdings.embargoes import embargoed
from daitss.access.rights import statements
from daitss.model import Origin, UsageError, export
from daitss.model.rights import embargo
from daitss.sip.metadata.describer import described_by
from tests.aip.test_descriptor import official  # noqa: F401
from tests.support import old_aips
from tests.support.eager_site import call, stocked
from tests.support.eark_validation import eark_errors
from tests.support.pictures import encoded
from tests.support.sips import write_files
from tests.support.site import tree
from tests.support.updating import erase

FORMATS = ["bagit", "eark"]
ODD = (
    "caf\udce9\n.txt",
    "100%.txt",
    "a%0Ab ",
    "$HOME/\u00e9",
    "$HOME/e\u0301",
    "caf__.txt",
    "METS.xml/bagit.txt",
)


def exported(site, format, out, *what, status=0):
    return site.records("export", *what, "--format", format, "--out", out, status=status)


def assert_valid(folder, format):
    if format == "bagit":
        bagit.Bag(str(folder)).validate()
    else:
        assert eark_errors(folder) == []


@pytest.fixture
def rich(eager_site, tmp_path):
    """A package with something of everything."""
    site, files = eager_site, {name: os.fsencode(name) for name in ODD}
    folder = write_files(
        tmp_path / "papers", files | {"photo.bmp": encoded("BMP", "red"), "notes.txt": b"Notes\n"}
    )
    os.utime(folder / "notes.txt", (10**9, 10**9))
    (folder / "empty" / "inner").mkdir(parents=True)
    (folder / "latest").symlink_to("notes.txt")
    arranging.add_collection(site.actor, "MS 1", site.account, "Okafor papers")
    arranging.add_collection(site.actor, "MS 1/2", site.account, "Letters", "MS 1")
    described = "--title", "Papers <1901>", "--set", "creator=Mary Okafor", "--set", "identifier=doi:10.1/x"
    place = "--account", site.account, "--project", "PRJ", "--collection", "MS 1/2"
    [deposit] = site.records("ingest", folder, "--plain", *place, *described)
    call(site, "describe", deposit["ieid"], "--file", "notes.txt", "--set", "title=Her notes")
    call(site, "rights", "add", deposit["ieid"], "--until", "2999-01-01", "--file", "photo.bmp")
    site.dip(deposit["ieid"])
    return site.show(deposit["ieid"])


def originals(view):
    return [replace(file, id="", verdict=None) for file in view.files if file.origin is Origin.DEPOSITOR]


def history(view, events):
    digests = {file.id: file.sha256 for file in view.files}
    return Counter(
        (e.type, e.outcome, e.time, e.detail, e.note, e.agents, *map(digests.get, e.files + e.outputs))
        for e in events
    )


@pytest.mark.parametrize("format", FORMATS)
def test_it_is_valid_and_a_second_archive_gets_everything(site, eager_site, rich, tmp_path, format):
    ieid, out, stores = rich.holding.ieid, tmp_path / "out", tree(eager_site.home / "stores")
    with eager_site.unmounted("copy-1"):
        [line] = exported(eager_site, format, out, "--collection", "MS 1")
    assert line["outcome"] == "exported" and os.listdir(out) == [ieid]
    assert tree(eager_site.home / "stores") == stores
    assert eager_site.sql("select subject from activity where action = 'export'") == [(ieid,)]
    assert_valid(out / ieid, format)
    assert next(out.rglob("notes.txt")).stat().st_mtime == 10**9
    for record in (out / ieid / "metadata" / "descriptive").iterdir():
        said = described_by(etree.parse(record).getroot())
        assert said.title == "Papers <1901>" and {("creator", "Mary Okafor"), ("identifier", ieid)} <= {
            *said.fields
        }

    with stocked(site, tmp_path / "second") as second:
        [deposit] = second.records("ingest", out / ieid, "--account", second.account, "--project", "PRJ")
        there = second.show(deposit["ieid"])
        assert originals(there) == originals(rich) and there.links == rich.links
        assert {each.code for each in there.warnings} <= {each.code for each in rich.warnings}
        ours, theirs = rich.holding.description, there.holding.description
        assert theirs.title == ours.title and {*ours.fields, ("identifier", ieid)} <= set(theirs.fields)
        assert [each.label for each in there.collections] == ["Okafor papers", "Letters"]
        stated = [each for each in there.events if each.stated_in]
        assert history(there, stated[:-1]) == history(rich, rich.events) and "Exported" in stated[-1].detail
        [made], [came] = [f for f in rich.files if f.source], [f for f in there.files if f.derived_as]
        [photo] = (file for file in there.files if file.path == "photo.bmp")
        assert (came.sha256, came.derived_as, came.derived_from) == (made.sha256, made.role, photo.id)
        with second.archive.transaction() as session:
            assert set(embargoed(session, deposit["ieid"]).last_days) == {photo.id, came.id}
        call(second, "get", deposit["ieid"], "--out", tmp_path / "back")
        assert (tmp_path / "back" / deposit["ieid"] / "sip-files" / "empty" / "inner").is_dir()


@pytest.mark.corpus
@pytest.mark.parametrize("format", FORMATS)
def test_its_mets_and_premis_meet_the_official_schemas(eager_site, rich, tmp_path, official, format):  # noqa: F811
    exported(eager_site, format, tmp_path / "out", rich.holding.ieid)
    records = [path for path in (tmp_path / "out").rglob("*.xml") if path.name in ("METS.xml", "premis.xml")]
    for path in filter(os.path.isfile, records):
        official.assertValid(etree.parse(path))


@pytest.mark.parametrize("format", FORMATS)
def test_what_came_from_elsewhere_moves_on_twice_unchanged(eager_site, tmp_path, format):
    site = eager_site
    views = [site.show(site.ingest(old_aips.archivematica(tmp_path), site.account, "PRJ").ieid)]
    for _ in range(2):
        [line] = exported(site, format, tmp_path / "out", views[-1].holding.ieid)
        views.append(site.show(site.ingest(tmp_path / "out" / line["ieid"], site.account, "PRJ").ieid))
    first, last = views[0], views[-1]
    assert originals(last) == originals(first) and any(file.derived_from for file in last.files)
    assert not history(first, first.events) - history(last, last.events)


def test_e_ark_keeps_an_earlier_systems_derivatives_apart_from_the_originals(eager_site, tmp_path):
    ieid = eager_site.ingest(old_aips.daitss2(tmp_path), eager_site.account, "PRJ").ieid
    exported(eager_site, "eark", tmp_path / "out", ieid)
    assert_valid(folder := tmp_path / "out" / ieid, "eark")
    places = [
        next(folder.rglob(name)).relative_to(folder).parts[1] for name in ("letter.txt", "1-norm-1.txt")
    ]
    assert places == ["original", "derived-earlier"]


def test_it_names_and_keeps_earlier_exports_of_what_has_been_destroyed(eager_site, tmp_path):
    site, out = eager_site, tmp_path / "out"
    other = site.ingest(old_aips.eark(tmp_path), site.account, "PRJ").ieid
    exported(site, "bagit", out, "--account", site.account)
    site.withdraw(site.revised)
    erase(site, site.plain, "one.txt")
    before = tree(out)
    said = call(site, "export", other, "--format", "bagit", "--out", out).stderr
    assert f"{site.revised} has been withdrawn" in said and f"{site.plain}: It has 1 file that" in said
    assert tree(out) == before
    said = call(site, "export", "--account", site.account, "--format", "bagit", "--out", out).stderr
    assert site.revised in said and site.plain not in said and not list((out / site.plain).rglob("one.txt"))


def test_the_scratch_folder_of_a_run_that_was_just_killed_is_cleared(eager_site, tmp_path):
    write_files(tmp_path / "out" / ".daitss-export.1.scratch", {"locking": b""})
    exported(eager_site, "bagit", tmp_path / "out", eager_site.plain)
    assert os.listdir(tmp_path / "out") == [eager_site.plain]


def test_a_second_run_verifies_what_is_there_and_finishes_the_rest(eager_site, tmp_path):
    site, out, sync = eager_site, tmp_path / "out", disk.sync_trees
    steps = iter([sync, mock.Mock(side_effect=MemoryError)])
    with mock.patch.object(disk, "sync_trees", lambda tops: next(steps)(tops)), pytest.raises(MemoryError):
        exported(site, "bagit", out, "--account", site.account)
    assert len(os.listdir(out)) == 1
    assert [each["already_there"] for each in exported(site, "bagit", out, "--account", site.account)] == [
        True,
        False,
    ]
    site.retitle(site.plain, "Corrected")
    again = {
        each["ieid"]: each["already_there"] for each in exported(site, "bagit", out, site.plain, site.revised)
    }
    assert again == {site.plain: False, site.revised: True}
    assert bagit.Bag(str(out / site.plain)).info["Title"] == "Corrected"


def test_an_embargo_that_is_not_stored_yet_goes_with_it(eager_site, tmp_path):
    statements.add_statement(eager_site.actor, eager_site.plain, embargo("Closed.", None), "")
    exported(eager_site, "bagit", tmp_path / "out", eager_site.plain)
    there = eager_site.ingest(tmp_path / "out" / eager_site.plain, eager_site.account)
    assert eager_site.show(there.ieid).holding.description.rights == (embargo("Closed.", None),)


def test_it_replaces_nothing_that_someone_else_put_there(eager_site, tmp_path):
    site, out = eager_site, tmp_path / "out"
    exported(site, "eark", out, site.plain)
    next(out.rglob("one.txt")).write_text("Edited")
    write_files(out / site.revised, {"mine.txt": b"Mine"})
    before = tree(out)
    lines = exported(site, "eark", out, site.plain, site.revised, site.gone, "nothing", status=1)
    assert [each["outcome"] for each in lines] == ["failed"] * 4 and tree(out) == before


@pytest.mark.parametrize("format", FORMATS)
def test_a_lost_file_is_named_and_the_rest_is_delivered(eager_site, tmp_path, format):
    site, out = eager_site, tmp_path / "out"
    exported(site, format, tmp_path / "earlier", site.plain)
    site.ruin(site.plain, "v1/content/sip-files/one.txt")
    [line] = exported(site, format, out, site.plain, status=1)
    assert (line["outcome"], line["missing"]) == ("partial", ["sip-files/one.txt"])
    assert_valid(out / site.plain, format)
    assert "INCOMPLETE" in (out / site.plain / "documentation" / "README.txt").read_text()
    there = site.ingest(out / site.plain, site.account, "PRJ")
    assert ("file-missing", "one.txt") in [(each.code, each.file) for each in there.warnings]
    assert any(line["errors"][0]["message"] in each.message for each in there.warnings)
    # The earlier export now has the only copy.
    assert exported(site, format, tmp_path / "earlier", site.plain, status=1)[0]["outcome"] == "failed"
    assert next((tmp_path / "earlier").rglob("one.txt")).read_bytes() == b"One\n"


@pytest.mark.parametrize("path", ["../../outside.txt", "two.txt", "two.txt/below"])
def test_an_export_whose_descriptor_gives_an_impossible_path_is_rejected(eager_site, tmp_path, path):
    site, folder = eager_site, tmp_path / "out" / eager_site.plain
    exported(site, "bagit", folder.parent, site.plain)
    descriptor = folder / export.DESCRIPTOR
    descriptor.write_text(descriptor.read_text().replace(">one.txt<", f">{path}<"))
    for manifest in folder.glob("tagmanifest-*"):
        manifest.unlink()
    assert [each.code for each in site.ingest(folder, site.account, "PRJ").errors] == ["unsafe-path"]


@pytest.mark.parametrize("what", [(), ("E00000000_000000", "--account", "ACT")])
def test_it_must_be_told_what_to_export(eager_site, tmp_path, what):
    with pytest.raises(UsageError):
        exported(eager_site, "bagit", tmp_path, *what)
