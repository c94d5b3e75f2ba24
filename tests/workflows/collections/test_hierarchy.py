"""Collections from the command line, and in the stores."""

import itertools
import json
import shutil

import pytest

from daitss.access.collections import arranging
from daitss.access.doctor import collections as doctor
from daitss.access.reports import overview
from daitss.access.stores import recovery
from daitss.catalog.collections import units
from daitss.model import Refused, State, UsageError
from daitss.model.hierarchy import hierarchy_ieid
from daitss.workflows.recovery import backup
from tests.support.eager_site import call
from tests.support.finding_aids import c, ead
from tests.support.sips import descriptor, file_entry, write_files
from tests.support.site import STORES


@pytest.fixture
def arranged(eager_site):
    """The package `plain` is in the file F, of the series S, of the fonds A. The fonds B is empty."""
    site = eager_site
    for id, parent in (("A", ""), ("B", ""), ("S", "A"), ("F", "S")):
        arranging.add_collection(site.actor, id, site.account, f"Title of {id}", parent)
    call(site, "describe", site.plain, "--collection", "F")
    site.work()
    return site


def listed(site, *keys):
    return [tuple(each[key] for key in keys) for each in site.records("collection", "list")]


def held_in(site, id, *options):
    return [each["ieid"] for each in site.records("list", "--collection", id, *options)]


def test_a_series_moves_with_its_packages_and_gives_them_no_version(arranged):
    site, version = arranged, arranged.show(arranged.plain).holding.version
    assert (held_in(site, "A"), held_in(site, "B")) == ([site.plain], [])
    call(site, "collection", "move", "S", "--parent", "B")
    assert listed(site, "id", "level", "parent", "packages") == [
        ("A", "fonds", None, 0),
        ("B", "fonds", None, 1),
        ("S", "series", "B", 1),
        ("F", "file", "S", 1),
    ]
    [shown] = site.records("show", site.plain)
    assert (shown["collection"], [each["id"] for each in shown["collections"]]) == ("F", ["B", "S", "F"])
    assert shown["version"] == version
    call(site, "disseminate", site.plain, "--out", site.folder / "out")
    assert "Title of B / Title of S" in (site.folder / "out" / site.plain / "index.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("move", "A", "--parent", "F"), "into a part of itself"),
        (("move", "A", "--parent", "Z"), "no collection 'Z'"),
        (("remove", "A", "--with-parts"), "holds 1 package"),
        (("describe", "A", "--set", "colour=red"), "no field 'colour'"),
        (("describe", "A", "--title", " "), "needs a title"),
    ],
)
def test_a_change_that_cannot_be_made_changes_nothing(arranged, arguments, message):
    before = arranged.records("collection", "list")
    with pytest.raises((Refused, UsageError), match=message):
        call(arranged, "collection", *arguments)
    assert arranged.records("collection", "list") == before


def test_two_accounts_may_use_one_id(arranged):
    site, other = arranged, arranged.new_account()
    with pytest.raises(Refused, match="no collection 'F'"):
        call(site, "ingest", site.sip(other), "--account", other, "--collection", "F")
    assert not site.records("list", "--account", other)
    [unnamed] = site.records("ingest", site.sip(other), "--collection", "F", status=1)
    assert [each["code"] for each in unnamed["errors"]] == ["collection-unknown"]
    call(site, "collection", "add", "F", "--account", other, "--title", "Theirs")
    [theirs] = site.records("ingest", site.sip(other), "--collection", "F")
    assert (held_in(site, "F", "--account", other), held_in(site, "A")) == ([theirs["ieid"]], [site.plain])
    with pytest.raises(UsageError, match="and the account"):
        call(site, "collection", "remove", "F")


@pytest.mark.parametrize("kept", STORES)
def test_a_rebuild_from_one_store_restores_it_all(arranged, kept):
    site = arranged
    (aid := site.folder / "aid.xml").write_bytes(ead("MS 1", c("Empty", date="1900"), c("Other")))
    call(site, "collection", "import", aid, "--account", site.account)
    call(site, "collection", "move", "F", "--parent", "MS 1", "--position", "2")
    call(site, "collection", "describe", "F", "--title", "Renamed", "--set", "Scope and content=<Maps>")
    call(site, "collection", "remove", "S")
    before = [site.records("collection", "show", id) for (id,) in listed(site, "id")], site.catalog()
    site.new_database()
    [lost] = set(STORES) - {kept}
    with site.unmounted(lost):
        assert site.records("rebuild")[0]["restored"] == 3
        after = [site.records("collection", "show", id) for (id,) in listed(site, "id")]
        assert after == before[0]
        assert [each["collections"] for each in site.catalog()] == [each["collections"] for each in before[1]]
    site.rebuild()
    assert site.records("collection", "import", aid, "--account", site.account)[0]["added"] == 0
    call(site, "collection", "add", "late", "--account", site.account, "--title", "After the rebuild")
    assert site.records("account", "list")[0]["projects"] == ["PRJ"]


def test_it_is_audited_and_repaired_but_is_no_package(arranged):
    site, ieid = arranged, hierarchy_ieid(arranged.account)
    stored = site.file(ieid, STORES[0], "collections-1.jsonl")
    assert [json.loads(line)["id"] for line in stored.read_text().splitlines()] == ["A", "S", "F", "B"]
    assert len(site.records("list")) == 3 and overview.survey(site.actor).states[State.ARCHIVED].packages == 2
    assert "JSON Lines" not in str(site.records("profile"))
    with pytest.raises(Refused, match="no package"):
        call(site, "withdraw", ieid, "--note", "No", "--by", site.person().person.email)
    sound = stored.read_bytes()
    stored.write_bytes(b"Ruined")
    assert site.records("audit", status=1)[-1]["damaged"] == 1
    shutil.rmtree(site.object(ieid, STORES[0]) / "v1" / "content" / "aip-files", ignore_errors=True)
    call(site, "audit", "--repair")
    assert stored.read_bytes() == sound
    call(site, "collection", "remove", "B")
    assert site.records("audit")[-1]["damaged"] == 0 and len(site.stored(ieid)) == 2


def test_a_change_waits_for_a_store_that_is_down(arranged):
    site = arranged
    with site.unmounted(STORES[0]):
        [added] = site.records("collection", "add", "C", "--account", site.account, "--title", "C", status=1)
        assert not added["stored"] and not site.records("collection", "show", "C")[0]["stored"]
    [found] = doctor.examine(site.archive)
    assert f"{site.account}'s collections" in found.message and hierarchy_ieid(site.account) in found.message
    call(site, "held", "resume", hierarchy_ieid(site.account))
    site.work()
    assert not list(doctor.examine(site.archive))
    site.new_database()
    site.rebuild()
    assert ("C",) in listed(site, "id")


def test_a_restore_does_not_bring_back_what_was_removed_after_the_backup(arranged):
    site, made = arranged, recovery.back_up(arranged.actor)
    call(site, "describe", site.plain, "--collection", "B")
    call(site, "collection", "remove", "A", "--with-parts")
    recovery.restore(site.actor, backup.read(made))
    site.rebuild()
    site.work()
    assert listed(site, "id", "packages") == [("B", 1)]


def test_a_rebuild_leaves_no_package_in_a_collection_that_is_gone(arranged):
    site = arranged
    with site.archive.transaction() as session:
        units.remove(session, site.account, ["F"])
    site.rebuild()
    assert ("F", "S", 1) in listed(site, "id", "parent", "packages")


def test_a_position_past_the_end_is_the_last(arranged):
    call(arranged, "collection", "move", "A", "--position", str(10**30))
    assert listed(arranged, "id")[:2] == [("B",), ("A",)]


def test_an_import_names_what_it_changes(arranged):
    site, aid = arranged, arranged.folder / "aid.xml"
    aid.write_bytes(ead("MS 1", c("Letters", id="ref1"), c("Bills", id="ref2")))
    call(site, "collection", "import", aid, "--account", site.account)
    aid.write_bytes(ead("MS 1", c("Post", id="ref1", date="1900"), c("Maps", id="ref3")))
    for options in (["--dry-run"], []):
        said = call(site, "collection", "import", aid, "--account", site.account, *options).output
        assert [line.strip() for line in said.splitlines()[1:]] == [
            'updated ref1, "Post": title, date',
            'removed ref2, "Bills"',
            'added ref3, "Maps"',
        ]


def test_a_part_of_what_is_for_staff_only_is_exported_as_such(arranged):
    call(arranged, "collection", "describe", "A", "--set", "audience=Internal")
    call(arranged, "collection", "export", "F", "--out", out := arranged.folder / "out.xml")
    assert '<archdesc level="file" audience="internal">' in out.read_text()


def test_collections_that_are_made_before_a_rebuild_join_the_stored_ones(arranged):
    site = arranged
    site.new_database()
    call(site, "account", "add", site.account)
    done = call(site, "collection", "add", "C", "--account", site.account, "--title", "Hasty", status=1)
    assert "rebuild" in done.output
    site.rebuild()
    site.work()
    site.new_database()
    site.rebuild()
    assert sorted(listed(site, "id")) == [("A",), ("B",), ("C",), ("F",), ("S",)]


def test_the_packages_say_where_they_were_if_the_hierarchy_is_lost(arranged):
    site = arranged
    for store in STORES:
        shutil.rmtree(site.object(hierarchy_ieid(site.account), store))
    site.new_database()
    site.rebuild()
    assert listed(site, "id", "title", "parent") == [
        ("A", "Title of A", None),
        ("S", "Title of S", "A"),
        ("F", "Title of F", "S"),
    ]


RECORD = "metadata/descriptive/ead.xml"


def eark(folder, id, level, *ancestors):
    record = ead(id, title=f"The {level}").replace(b'"fonds"', f'"{level}"'.encode())
    content = {"representations/rep1/data/a.txt": b"Text\n"} if level == "item" else {}
    pointers = "".join(f'<mptr LOCTYPE="HANDLE" xlink:href="{each}"/>' for each in ancestors)
    mets = descriptor(
        [file_entry(1, path) for path in content],
        f'<dmdSec ID="d"><mdRef LOCTYPE="URL" MDTYPE="EAD" xlink:href="{RECORD}"/></dmdSec>',
        f'<div LABEL="Ancestors">{pointers}</div>',
    ).replace("sample-1", id)
    write_files(folder / id, {"METS.xml": mets.encode(), RECORD: record, **content})
    return folder / id


def test_packages_that_name_their_ancestors_take_their_places_in_any_order(eager_site, tmp_path):
    site = eager_site
    sips = [
        eark(tmp_path, "f", "fonds"),
        eark(tmp_path, "s", "series", "f"),
        eark(tmp_path, "i", "item", "s"),
    ]
    for order in itertools.permutations(sips):
        account = site.new_account()
        for sip in order:
            call(site, "ingest", sip, "--account", account)
        found = site.records("collection", "list", "--account", account)
        assert [(e["id"], e["title"], e["level"], e["parent"], e["packages"]) for e in found] == [
            ("f", "The fonds", "fonds", None, 3),
            ("s", "The series", "series", "f", 2),
        ]
        assert site.records("collection", "show", "s", "--account", account)[0]["stored"]


def test_a_package_never_moves_a_collection_or_makes_a_ring(arranged, tmp_path):
    site = arranged
    for sip in (("1", "item", "S", "B"), ("2", "item", "x", "y"), ("3", "item", "y", "x")):
        call(site, "ingest", eark(tmp_path, *sip), "--account", site.account, "--project", "PRJ")
    assert dict(listed(site, "id", "parent")) == {
        "A": None,
        "S": "A",
        "F": "S",
        "B": None,
        "y": None,
        "x": "y",
    }
