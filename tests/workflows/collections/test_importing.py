"""What a revised finding aid changes."""

import random

import pytest
from lxml import etree

from daitss.model.hierarchy import Unit, in_tree_order
from daitss.sip.finding_aids.reading import read_finding_aid
from daitss.sip.finding_aids.writing import write_finding_aid
from daitss.workflows.collections.importing import revise
from tests.support.finding_aids import c, ead


class Hierarchy:
    def __init__(self, folder):
        self.path, self.units = folder / "aid.xml", {}

    def take(self, content, holding=()):
        self.path.write_bytes(content)
        revision = revise(list(self.units.values()), holding, read_finding_aid(self.path).components)
        self.units |= {each.id: each for each in (*revision.added, *revision.updated, *revision.reordered)}
        for each in revision.removed:
            del self.units[each.id]
        return revision

    def paths(self):
        """By id, in the tree's order: the titles from below the top down to each."""
        found = {}
        for depth, unit in in_tree_order(self.units.values()):
            found[unit.id] = f"{found[unit.parent]}/{unit.title}".lstrip("/") if depth else ""
        return found


@pytest.fixture
def hierarchy(tmp_path):
    return Hierarchy(tmp_path)


LETTERS, PHOTOS, MISC = c("Letters"), c("Photographs"), c("Miscellany")
REVISIONS = {
    "inserted, with no ids": ([LETTERS, PHOTOS], [MISC, LETTERS, PHOTOS], {}),
    "reordered, with titles that repeat": (
        [c("Work", LETTERS, PHOTOS), c("Home", LETTERS, PHOTOS)],
        [c("Home", PHOTOS, LETTERS), c("Work", MISC, LETTERS, PHOTOS)],
        {},
    ),
    "ids numbered afresh": (
        [c("Letters", id="ref1"), c("Photographs", id="ref2")],
        [c("Diaries", id="ref1"), c("Letters", id="ref2"), c("Photographs", id="ref3")],
        {},
    ),
    "series renumbered": (
        [c("Work", LETTERS, code="1"), c("Home", LETTERS, code="2")],
        [c("School", LETTERS, code="1"), c("Work", LETTERS, code="2"), c("Home", LETTERS, code="3")],
        {},
    ),
    "retitled and reordered under lasting ids": (
        [c("Letters", id="a"), c("Photographs", id="b")],
        [c("Images", id="b"), c("New", id="c"), c("Post", id="a")],
        {"Letters": "Post", "Photographs": "Images"},
    ),
    "retitled in its place": ([MISC, LETTERS, PHOTOS], [MISC, c("Post"), PHOTOS], {"Letters": "Post"}),
    "retitled beside a new one": (
        [LETTERS, PHOTOS],
        [c("Diaries"), c("Letters received"), PHOTOS],
        {"Letters": "Letters received"},
    ),
    "a series retitled, moved and added to": (
        [c("Work", LETTERS, PHOTOS), MISC],
        [MISC, c("School"), c("Career", LETTERS, PHOTOS, c("Bills"))],
        {"Work": "Career", "Work/Letters": "Career/Letters", "Work/Photographs": "Career/Photographs"},
    ),
    "moved to another series": (
        [c("Work", LETTERS, MISC), c("Home", PHOTOS)],
        [c("Work", MISC), c("Home", PHOTOS, LETTERS)],
        {"Work/Letters": "Home/Letters"},
    ),
    "put under a new series": ([LETTERS], [c("Work", LETTERS)], {"Letters": "Work/Letters"}),
}


@pytest.mark.parametrize("name", REVISIONS)
def test_each_collection_is_recognised_in_a_revision(hierarchy, name):
    before, after, renamed = REVISIONS[name]
    hierarchy.take(ead("MS 1", *before))
    old = hierarchy.paths()
    revision = hierarchy.take(ead("MS 1", *after), holding=old)
    new = hierarchy.paths()
    assert {id: new[id] for id in old} == {id: renamed.get(path, path) for id, path in old.items()}
    stated = read_finding_aid(hierarchy.path).components
    assert [hierarchy.units[id].title for id in new] == [each.title for each in stated]
    assert not revision.kept and not hierarchy.take(ead("MS 1", *after)).changes


def test_folders_of_one_title_are_told_apart_by_their_dates(hierarchy):
    def years(*dates):
        return ead("MS 1", *(c("Letters", date=date) for date in dates))

    hierarchy.take(years("1901", "1902"))
    before = {id: unit.values("date") for id, unit in hierarchy.units.items()}
    assert len(hierarchy.take(years("1900", "1902", "1901")).added) == 1
    assert before == {id: hierarchy.units[id].values("date") for id in before}


def test_what_is_dropped_goes_only_if_it_came_from_there_and_is_empty(hierarchy):
    hierarchy.take(ead("MS 1", c("Minutes 1901", id="m1901"), c("Work", c("Full", id="full1")), MISC))
    hierarchy.units["own"] = Unit("own", "Added here", parent="MS 1", position=9)
    revision = hierarchy.take(ead("MS 1", c("Minutes 1950"), MISC), holding=["full1"])
    assert [each.title for each in revision.removed] == ["Minutes 1901"]
    assert {each.title for each in revision.kept} == {"Work", "Full"}
    assert [*hierarchy.paths().values()] == [
        "",
        "Minutes 1950",
        "Miscellany",
        "Work",
        "Work/Full",
        "Added here",
    ]


@pytest.mark.parametrize(
    ("second", "is_same"),
    [
        ({"code": "MS 1", "eadid": "one", "title": "Renamed"}, True),
        ({"code": "MS 001", "eadid": "one", "title": "Papers"}, True),
        ({"code": "MS 1", "eadid": "one-revised", "title": "Papers"}, True),
        ({"code": "MS 2", "eadid": "one", "title": "From the same template"}, False),
        ({"code": "MS 1", "eadid": "two", "title": "Of another repository"}, False),
        ({"code": "MS 2", "eadid": "two", "title": "Papers"}, False),
    ],
)
def test_a_finding_aid_is_known_by_two_of_its_three_names(hierarchy, second, is_same):
    part = c("Letters", id="ref1")
    hierarchy.take(ead("MS 1", part, eadid="one"))
    hierarchy.take(ead(second["code"], part, eadid=second["eadid"], title=second["title"]))
    assert len(hierarchy.units) == (2 if is_same else 4)


@pytest.mark.corpus
def test_real_finding_aids_survive_an_export_and_a_rough_revision(corpus, tmp_path):
    for path in sorted((corpus / "ead").glob("*.xml")):
        hierarchy, chance = Hierarchy(tmp_path), random.Random(1)
        hierarchy.take(path.read_bytes())
        exported = "".join(write_finding_aid(list(hierarchy.units.values()), {}, "Archive")).encode()
        assert not hierarchy.take(exported).changes, path.name
        before, root = dict(hierarchy.units), etree.parse(path).getroot()
        parts = list(root.iter("{*}c", "{*}c01", "{*}c02", "{*}c03"))
        for number, part in enumerate(chance.sample(parts, 8)):
            part.addprevious(etree.fromstring(c(f"Inserted {number}")))
            part.getparent().append(part)
        revision = hierarchy.take(etree.tostring(root))
        assert (len(revision.added), revision.updated, revision.removed) == (8, [], []), path.name
        assert len(hierarchy.units) == len(before) + 8
