"""Other systems' AIPs, deposited as any package is."""

import pytest

from daitss.access import serializers
from daitss.access.holdings.embargoes import embargoed
from daitss.access.requests import requests
from daitss.model.erasing import erased_with
from tests.support import old_aips
from tests.support.eager_site import call
from tests.support.old_aips import IEID, uuid_of

AM_LETTER, AM_COPY = "data/objects/Dear_Ann.txt", "data/objects/Dear_Ann-copy.txt"
THUMBNAIL = f"data/thumbnails/{uuid_of('original')}.txt"
R1, R2 = "representations/r1/data/letter.txt", "representations/r2/data/copy.txt"
REP1 = "representations/rep1/data/1901/letter.txt"

# Its title, its old identifier, each derivative's kind and source, and each event's files and outputs.
READINGS = {
    old_aips.archivematica: (
        "Letters",
        uuid_of("letters"),
        {AM_COPY: ("preservation", AM_LETTER), THUMBNAIL: ("thumbnail", AM_LETTER)},
        {"virus check": ([AM_LETTER], []), "normalization": ([AM_LETTER], [AM_COPY]), "deletion": ([], [])},
    ),
    old_aips.daitss2: (
        "A letter",
        IEID,
        {"aip-files/1-norm-1.txt": ("normalized", "sip-files/letter.txt")},
        {
            "ingest": ([], []),
            "normalize": (["sip-files/letter.txt"], ["aip-files/1-norm-1.txt"]),
            "obsolete": ([], []),
        },
    ),
    old_aips.roda: (
        "Letter",
        uuid_of("letter"),
        {"representations/rep2/data/1901/letter.md": ("derivative", REP1)},
        {"virus check": ([REP1], [])},
    ),
    old_aips.eark: ("A letter", uuid_of("eark"), {R2: ("migrated", R1)}, {"migration": ([R1], [R2])}),
}


def archived(site, path):
    result = site.ingest(path, site.account, "PRJ")
    assert result.outcome == "archived", result.errors
    return site.show(result.ieid)


def lineage_of(view):
    paths = {file.id: file.path for file in view.files}
    records = [serializers.file_record(file) for file in view.files if file.derived_as]
    events = (each for each in view.events if each.stated_in)
    return (
        {each["path"]: (each["derived_as"], paths[each["source"]]) for each in records},
        {
            each.type: ([paths[id] for id in each.files], [paths[id] for id in each.outputs])
            for each in events
        },
    )


@pytest.mark.parametrize("make", READINGS)
def test_it_keeps_identifier_history_and_derivatives_through_a_refresh_and_a_rebuild(
    eager_site, tmp_path, make
):
    site, (title, identifier, *lineage) = eager_site, READINGS[make]
    view = archived(site, make(tmp_path))
    assert view.holding.description.title == title
    assert identifier in [each.value for each in view.holding.description.identifiers]
    assert list(lineage_of(view)) == lineage
    assert not {file.id for file in view.files if file.derived_as} & set(view.representations["original"])
    assert not {each.code for each in view.warnings} & {"file-missing", "undescribed-file"}
    site.finished(*requests.request_refresh(site.actor, [view.holding]))
    site.retitle(view.holding.ieid, "Another")
    site.new_database()
    site.rebuild()
    assert list(lineage_of(site.show(view.holding.ieid))) == lineage
    assert "by an earlier repository" in call(site, "show", view.holding.ieid).output


@pytest.mark.parametrize("make", READINGS)
def test_a_file_that_differs_from_the_old_record_is_rejected_whatever_a_manifest_says(
    eager_site, tmp_path, make
):
    result = eager_site.ingest(make(tmp_path, letter=old_aips.LETTER.upper()), eager_site.account, "PRJ")
    assert result.outcome == "rejected" and {each.code for each in result.errors} == {"checksum-mismatch"}


@pytest.mark.parametrize("namespace", [old_aips.PREMIS_2, old_aips.PREMIS_3])
def test_a_file_that_only_the_bag_vouches_for_is_said_to_be_unverified(eager_site, tmp_path, namespace):
    view = archived(eager_site, old_aips.archivematica(tmp_path, namespace=namespace))
    said = [(each.code, each.file) for each in view.warnings if each.code.startswith(("fixity", "checksum"))]
    assert said == [("fixity-unverified", "data/objects/note.txt")]
    [transfer] = (each for each in view.events if each.type == "transfer")
    assert (transfer.outcome, transfer.measures["files_verified"]) == ("warning", 2)
    [deletion] = (each for each in view.events if each.type == "deletion")
    assert "first-copy.txt" in deletion.note
    [letter] = (file for file in view.files if file.path == AM_LETTER)
    assert letter.description.fields == (("original name", "objects/Dear Ann.txt"),)


def test_an_embargo_or_an_erasure_of_an_original_takes_in_what_was_derived_from_it(eager_site, tmp_path):
    site, view = eager_site, archived(eager_site, old_aips.archivematica(tmp_path))
    ieid, ids = view.holding.ieid, {file.path: file.id for file in view.files}
    family = {ids[AM_LETTER], ids[AM_COPY], ids[THUMBNAIL]}
    call(site, "rights", "add", ieid, "--until", "2999-01-01", "--file", AM_LETTER)
    with site.archive.transaction() as session:
        assert set(filter(embargoed(session, ieid).covers, ids.values())) == family
    assert erased_with(view.files, [ids[AM_LETTER]]) == family


def test_a_daitss_2_aip_takes_the_account_that_it_is_sent_for_and_its_sips_description(eager_site, tmp_path):
    stored = old_aips.tarred(old_aips.daitss2(tmp_path), tmp_path / f"{IEID}.000")
    holding = archived(eager_site, stored).holding
    assert (holding.account, holding.project) == (eager_site.account, "PRJ")
    assert {("creator", "Mary Okafor"), ("identifier", "UF001")} <= set(holding.description.fields)


@pytest.mark.corpus
@pytest.mark.parametrize("name", ["archivematica-aip", "archivematica-aip.tar", "archivematica-aip.7z"])
def test_real_aips_have_every_event_tied_to_a_file_and_nothing_unverified(eager_site, corpus, name):
    view = archived(eager_site, corpus / "foreign" / name)
    assert all(each.files or each.outputs for each in view.events if each.stated_in)
    assert [each.outcome for each in view.events if each.type == "transfer"] == ["success"]
