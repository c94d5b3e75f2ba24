"""Other systems' AIPs, deposited as any package is."""

from datetime import date

import pytest

from daitss.access import serializers
from daitss.access.holdings.embargoes import embargoed
from daitss.access.requests import requests
from daitss.model.erasing import erased_with
from daitss.model.rights import embargoes_in
from tests.support import old_aips
from tests.support.eager_site import call
from tests.support.old_aips import IEID, uuid_of
from tests.support.sips import make_bag, write_files
from tests.support.site import tree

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


def test_a_derivative_of_doubtful_source_goes_with_each_file_that_it_may_be_from(eager_site, tmp_path):
    names = "rep1/data/p.tif", "rep1/data/p.txt", "rep2/data/p.pdf", "rep2/data/all.pdf"
    aip = write_files(old_aips.roda(tmp_path), {f"representations/{name}": name.encode() for name in names})
    site, view = eager_site, archived(eager_site, aip)
    ids = {file.path.rpartition("/")[2]: file.id for file in view.files}
    call(
        site,
        "rights",
        "add",
        view.holding.ieid,
        "--until",
        "2999-01-01",
        "--file",
        f"representations/{names[1]}",
    )
    with site.archive.transaction() as session:
        covers = embargoed(session, view.holding.ieid).covers
    assert {name for name, id in ids.items() if covers(id)} == {"p.txt", "p.pdf", "all.pdf"}
    assert erased_with(view.files, [ids["p.tif"]]) == {ids["p.tif"], ids["p.pdf"]}


def ead(notes):
    did = '<did><unittitle>Letter</unittitle><unitdate normal="1901-04-05/1901-04-05"/></did>'
    return f'<ead><archdesc level="item">{did}{notes}</archdesc></ead>'.encode()


UNTIL_2040 = "<accessrestrict><head>Access</head><p>Closed until 1 January 2040</p></accessrestrict>"


@pytest.mark.parametrize(
    ("record", "ends", "is_warned"),
    [
        (ead(UNTIL_2040), [2040], False),
        (ead(UNTIL_2040.replace(">", ' audience="internal">', 1)), [2040], False),
        (b"<simpledc><title>A</title><rights>Closed until 1 January 2040</rights></simpledc>", [2040], False),
        (ead("<accessrestrict><p>Closed.</p></accessrestrict>"), [], True),
        (ead("<userestrict><p>Copying is restricted until 2040.</p></userestrict>"), [], False),
        (ead(f"<dsc><c>{UNTIL_2040}</c></dsc>"), [], False),
    ],
    ids=["ead", "staff only", "dublin core", "no date", "use", "component"],
)
def test_words_that_close_it_are_enforced_or_warned_of(eager_site, tmp_path, record, ends, is_warned):
    view = archived(
        eager_site, write_files(old_aips.roda(tmp_path), {"metadata/descriptive/ead2002.xml": record})
    )
    assert [each.end.year for each in embargoes_in(view.holding.description)] == ends
    assert ("rights-not-enforced" in {each.code for each in view.warnings}) == is_warned
    assert b"internal" not in record or "January" not in repr(view.holding.description)


def test_ead_gives_its_notes_and_a_representations_own_record_closes_its_files(eager_site, tmp_path):
    notes = "<scopecontent><p>Ice</p></scopecontent><userestrict><p>Copyright Okafor</p></userestrict>"
    records = {"metadata/descriptive/ead2002.xml": ead(notes)}
    records["representations/rep1/metadata/descriptive/ead.xml"] = ead(UNTIL_2040)
    view = archived(eager_site, write_files(old_aips.roda(tmp_path), records))
    said = {("date", "1901-04-05"), ("description", "Ice"), ("rights", "Copyright Okafor")}
    assert said <= set(view.holding.description.fields)
    assert [file.path for file in view.files if embargoes_in(file.description)] == [REP1]


def test_an_earkweb_aip_has_the_title_of_its_submission(eager_site, tmp_path):
    mets = old_aips.eark(tmp_path) / "METS.xml"
    mets.write_text(mets.read_text().replace("A letter", "METS file describing the AIP matching the OBJID."))
    submitted = {
        "METS.xml": f"<mets {old_aips.NAMESPACES}><structMap><div/></structMap></mets>".encode(),
        "metadata/descriptive/dc.xml": old_aips.dublin_core("Einstein papers").encode(),
    }
    write_files(mets.parent / "submission", submitted)
    assert archived(eager_site, mets.parent).holding.description.title == "Einstein papers"


def test_a_superseded_statement_of_rights_is_not_enforced(eager_site, tmp_path):
    def closed(status, end):
        statement = (
            f'<rightsStatement xmlns="{old_aips.PREMIS_3}"><rightsBasis>Donor</rightsBasis><rightsGranted>'
            "<act>Disseminate</act><restriction>Disallow</restriction><termOfRestriction><startDate>"
            f"2015-01-01</startDate><endDate>{end}</endDate></termOfRestriction></rightsGranted></rightsStatement>"
        )
        return old_aips.section("rightsMD", status, statement, f' STATUS="{status}"')

    files = {str(path): data for path, data in tree(old_aips.archivematica(tmp_path) / "data").items()}
    name, after = f"METS.{uuid_of('letters')}.xml", '<digiprovMD ID="event1_0"'
    stated = closed("superseded", "OPEN") + closed("current", "2035-06-30")
    files[name] = files[name].replace(after.encode(), (stated + after).encode())
    view = archived(eager_site, make_bag(tmp_path / "bag", files))
    assert [each.end for file in view.files for each in embargoes_in(file.description)] == [date(2035, 6, 30)]


@pytest.mark.corpus
@pytest.mark.parametrize("name", ["archivematica-aip", "archivematica-aip.tar", "archivematica-aip.7z"])
def test_real_aips_have_every_event_tied_to_a_file_and_nothing_unverified(eager_site, corpus, name):
    view = archived(eager_site, corpus / "foreign" / name)
    assert all(each.files or each.outputs for each in view.events if each.stated_in)
    assert [each.outcome for each in view.events if each.type == "transfer"] == ["success"]
