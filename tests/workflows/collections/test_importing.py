"""What a revised finding aid changes."""

import random

import pytest
from lxml import etree

from daitss.model import Refused
from daitss.model.hierarchy import Unit, in_tree_order
from daitss.sip.finding_aids.reading import read_finding_aid
from daitss.sip.finding_aids.writing import write_finding_aid
from daitss.workflows.collections.importing import revise
from tests.support.finding_aids import c, ead


class Hierarchy:
    def __init__(self, folder):
        self.path, self.units = folder / "aid.xml", {}

    def take(self, content, holding=(), id=""):
        self.path.write_bytes(content)
        revision = revise(list(self.units.values()), holding, read_finding_aid(self.path).components, id)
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
        ({"code": "MS 2", "eadid": "two", "title": "Papers"}, False),
    ],
)
def test_a_finding_aid_is_known_by_two_of_its_three_names(hierarchy, second, is_same):
    part = c("Letters", id="ref1")
    hierarchy.take(ead("MS 1", part, eadid="one"))
    hierarchy.take(ead(second["code"], part, eadid=second["eadid"], title=second["title"]))
    assert len(hierarchy.units) == (2 if is_same else 4)


SMITH = ead("2019-01", c("Smith diaries"), LETTERS, title="Smith papers")


@pytest.mark.parametrize(
    "other",
    [
        ead("2019-01", c("Ledgers"), title="Jones Ltd records"),
        ead("2019-01", c("Ledgers"), LETTERS, title="Jones papers"),
        ead("2019-01", LETTERS, title="Of another repository", eadid="two"),
        ead("2019.1", title="Jones Ltd records"),
        ead("", c("Ledgers"), title="Smith papers"),
    ],
)
def test_a_doubtful_revision_is_refused_until_an_id_says_which_it_is(hierarchy, other):
    hierarchy.take(SMITH.replace(b"<eadid>", b"<eadid>one"))
    before = dict(hierarchy.units)
    with pytest.raises(Refused, match="2019-01 to update that collection, or a new id"):
        hierarchy.take(other)
    assert hierarchy.take(other, id="new").top.id == "new" and before.items() < hierarchy.units.items()
    assert not hierarchy.take(other).changes and not hierarchy.take(SMITH).added
    assert hierarchy.take(other, id="2019-01").top.id == "2019-01"


@pytest.mark.parametrize(
    ("eadid", "part"), [("template", "Burials"), ("template", "Baptisms"), ("parish", "Burials")]
)
def test_a_title_and_an_eadid_do_not_outweigh_another_reference_code(hierarchy, eadid, part):
    hierarchy.take(ead("P/1", c("Baptisms"), title="Parish registers", eadid=eadid))
    revision = hierarchy.take(ead("P/2", c(part), title="Parish registers", eadid=eadid))
    assert (revision.top.id, len(hierarchy.units)) == ("P/2", 4)


def test_a_collection_that_was_made_by_hand_is_taken_over_only_under_its_own_title(hierarchy):
    hierarchy.units["MS-9"] = Unit("MS-9", "Lee papers", fields=(("description", "By hand"),))
    with pytest.raises(Refused, match="not clear"):
        hierarchy.take(ead("MS-9", LETTERS, title="Something else"))
    assert hierarchy.take(ead("MS-9", LETTERS, title="Ann Lee papers")).top.id == "MS-9"


@pytest.mark.parametrize(
    "revised",
    [
        ead("2019-01", c("Ledgers"), title="Smith papers"),
        ead("2019-01", c("Diaries"), LETTERS, title="Smith family papers"),
    ],
)
def test_a_true_revision_needs_no_id(hierarchy, revised):
    hierarchy.take(SMITH)
    assert hierarchy.take(revised).top.id == "2019-01"


def test_under_a_new_title_and_no_name_it_takes_three_shared_parts(hierarchy):
    hierarchy.take(ead("MS 1", LETTERS, PHOTOS, c("Diaries"), title="Ann Lee papers"))
    with pytest.raises(Refused, match="not clear"):
        hierarchy.take(ead("MS 1", LETTERS, PHOTOS, c("Ledgers"), title="Harbour Board records"))
    revised = ead("MS 1", LETTERS, PHOTOS, c("Diaries"), MISC, title="The Hill Farm archive")
    assert hierarchy.take(revised).top.title == "The Hill Farm archive" and len(hierarchy.units) == 5


def test_the_uris_of_archivesspace_tell_components_apart_but_are_not_their_ids(hierarchy):
    def part(title, number):
        uri = f"/repositories/2/archival_objects/{number}"
        return c(title, code=uri).replace("<unitid>", '<unitid type="aspace_uri">')

    hierarchy.take(ead("MS 1", part("Letters", 1), part("Photographs", 2)))
    hierarchy.take(ead("MS 1", part("Images", 2), part("Post", 1)))
    assert hierarchy.paths() == {"MS 1": "", "MS 1/c2": "Images", "MS 1/c1": "Post"}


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
