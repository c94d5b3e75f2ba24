import hashlib

import pytest

from daitss.config.deposits import Limits
from tests.sip.archives import members_of, zipped
from tests.support.journals import elsevier, issue_in_parts, jats, md5sums
from tests.support.parsing import mutations
from tests.support.sips import make_bag

OTHER = {"t999.xml": jats("t999")}
LEFTOVERS = "delivery (other files)"


def files_of(taken):
    return {name: sorted(each.files) for name, each in taken.items()}


@pytest.mark.parametrize(
    ("reference", "paths"),
    [
        ("pic.tif", ["pic.tif"]),
        ("pic", ["pic.gif", "pic.tif"]),
        ("pic.eps", ["pic.tif"]),
        ("PIC.TIF", ["pic.tif"]),
        ("my%20pic.tif", ["my pic.tif"]),
        ("pic.v2", ["pic.v2.tif"]),
        ("e\u0301.tif", ["é.tif"]),
        ("pic", ["graphics/large/pic.tif", "graphics/small/pic.gif"]),
        ("C:\\work\\pic.tif", ["art/pic.tif"]),
        ("info:doi/10.1371/journal.pone.0012345.g001", ["pone.0012345.g001.tif"]),
        ("pii:S0000/gr1", ["gr1.jpg"]),
        ("https://publisher.example/art/pic2020.jpg", ["pic2020.jpg"]),
    ],
)
def test_a_file_is_gathered_however_the_text_names_it(deliver, reference, paths):
    taken = deliver({"t101.xml": jats("t101", reference), **OTHER, **{path: path.encode() for path in paths}})
    assert files_of(taken) == {"t101": sorted(["t101.xml", *paths]), "t999": ["t999.xml"]}
    assert all(taken["t101"].marks[path] == [("daitss reference", reference)] for path in paths)
    assert not taken["t101"].warnings


def test_an_entity_stands_for_its_file(deliver):
    text = jats("t101", "one", entities='<!ENTITY one SYSTEM "art/plate.tif" NDATA TIFF>')
    taken = deliver({"t101.xml": text, "art/plate.tif": b"plate", **OTHER})
    assert taken["t101"].marks["art/plate.tif"] == [("daitss reference", "one")]


def test_an_article_never_takes_its_neighbours_file_of_the_same_name(deliver):
    files = {"S1001/main.xml": elsevier("S1001", "gr1"), "S1002/main.xml": elsevier("S1002", "gr1", "gr2")}
    files |= {"S1001/gr1.jpg": b"1", "S1001/gr2.jpg": b"unused", "art/S1002/gr1.jpg": b"2"}
    first, second = deliver(files).values()
    assert sorted(first.files) == ["gr1.jpg", "gr2.jpg", "main.xml"]
    assert second.files["art/S1002/gr1.jpg"] == b"2" and len(second.files) == 2
    assert second.warnings == {("file-missing", "gr2")}


def test_a_shared_file_goes_to_each_and_an_unclaimed_one_is_kept(deliver):
    files = {"t101.xml": jats("t101", "logo"), "t1012.xml": jats("t1012", "logo"), "logo.gif": b"logo"}
    files |= {"t101.pdf": b"1", "t1012_suppl.doc": b"2", "cover.tif": b"cover", "README.txt": b"Hello"}
    taken = deliver(files | {"index.pdf": b"index"})
    assert files_of(taken) == {
        "t101": ["logo.gif", "t101.pdf", "t101.xml"],
        "t1012": ["logo.gif", "t1012.xml", "t1012_suppl.doc"],
        LEFTOVERS: ["cover.tif", "index.pdf"],
    }
    assert taken["t1012"].paperwork == {"README.txt"}
    assert ("undescribed-file", "cover.tif") in taken[LEFTOVERS].warnings


def test_a_link_to_another_work_is_not_missed_and_takes_no_text(deliver):
    links = '<ext-link xlink:href="t999.xml"/><ext-link xlink:href="AB123"/><self-uri xlink:href="t101.pdf"/>'
    taken = deliver({"t101.xml": jats("t101", body=links), **OTHER})
    assert files_of(taken) == {"t101": ["t101.xml"], "t999": ["t999.xml"]}
    assert taken["t101"].warnings == {("file-missing", "t101.pdf")}


def test_an_issue_in_several_archives_is_joined(deliver):
    taken = deliver({f"{kind}.zip": data for kind, data in issue_in_parts().items()})
    assert files_of(taken) == {
        "t101": ["t101.pdf", "t101.xml", "t101f1.png"],
        "t102": ["t102.pdf", "t102.xml"],
    }
    assert "img.zip/t101f1.png" in taken["t101"].events[-2].note


def test_an_archive_for_each_article_is_unpacked_and_a_supplement_is_not(deliver):
    data = zipped({"table.csv": b"1,2", "inner.xml": jats("inner")})
    text = jats("a", "gr1", body='<supplementary-material xlink:href="data.zip"/>')
    first = zipped({"main.xml": text, "gr1.tif": b"1", "data.zip": data, "more.zip": zipped({"x.csv": b"3"})})
    second = zipped({"main.xml": jats("b", "gr1"), "gr1.tif": b"2"})
    taken = deliver({"e1001.zip": first, "e1002.zip": second})
    assert files_of(taken) == {
        "e1001": ["data.zip", "gr1.tif", "main.xml", "more.zip"],
        "e1002": ["gr1.tif", "main.xml"],
    }
    assert (taken["e1001"].files["data.zip"], taken["e1002"].files["gr1.tif"]) == (data, b"2")


def test_a_damaged_or_altered_archive_is_rejected_by_itself(deliver):
    parts = {f"{kind}.zip": data for kind, data in issue_in_parts().items()}
    sums = md5sums(parts | {"pdf.zip": b"another"})
    taken = deliver(parts | {"md5sums.txt": sums, "late.zip": zipped(OTHER)[:-30]})
    assert {name: {code for code, _ in each.errors} for name, each in taken.items()} == {
        "t101": set(),
        "t102": set(),
        "late.zip": {"package-unreadable"},
        "pdf.zip": {"checksum-mismatch"},
    }
    assert any(each.detail == "Compared xml.zip with md5sums.txt." for each in taken["t102"].events)


@pytest.mark.parametrize("spoilt", [None, "i3.zip.002"])
def test_each_volume_of_a_split_archive_is_held_to_its_own_checksum(deliver, spoilt):
    whole = zipped({"t101.xml": jats("t101"), "t102.xml": jats("t102")})
    volumes = {"i3.zip.001": whole[:300], "i3.zip.002": whole[300:]}
    sums = md5sums(volumes | ({spoilt: b"another"} if spoilt else {}))
    taken = deliver(volumes | OTHER | {"md5sums.txt": sums})
    assert ({"t101", "t102"} <= taken.keys()) == (not spoilt)
    assert any(each.errors for each in taken.values()) == bool(spoilt)


def test_an_archive_past_the_limit_is_not_unpacked(deliver):
    bomb = zipped({"t5.xml": jats("t5"), "zeros": bytes(1 << 20)})
    taken = deliver({"big.zip": bomb, **OTHER}, limits=Limits(unpacked_bytes=1 << 19))
    assert {code for code, _ in taken["big.zip"].errors} == {"limit-exceeded"} and not taken["t999"].errors


def dataset(files, measure):
    items = "".join(
        f"<journal-item><doi>10.5555/{name.partition('/')[0]}</doi><collection-title>Tides</collection-title>"
        f"<files-info><ml><pathname>{name}</pathname>{measure(data)}</ml></files-info></journal-item>"
        for name, data in files.items()
    )
    return f'<dataset xmlns="urn:example">{items}</dataset>'.encode()


@pytest.mark.parametrize(
    ("listing", "code"),
    [
        (lambda files: {"checksums.md5": md5sums(files)}, "checksum-mismatch"),
        (
            lambda files: {"dataset.xml": dataset(files, lambda d: f"<filesize>{len(d)}</filesize>")},
            "size-mismatch",
        ),
        (
            lambda files: {
                "dataset.xml": dataset(files, lambda d: f"<md5>{hashlib.md5(d).hexdigest()}</md5>")
            },
            "checksum-mismatch",
        ),
        (
            lambda files: {
                "manifest.xml": dataset(
                    files, lambda d: f'<checksum type="SHA-1">{hashlib.sha1(d).hexdigest()}</checksum>'
                )
            },
            "checksum-mismatch",
        ),
    ],
)
@pytest.mark.parametrize("alone", [False, True])
def test_the_deliverys_own_checksums_are_verified(deliver, listing, code, alone):
    files = {"S1001/main.xml": elsevier("S1001"), "S1001/main.pdf": b"sound"}
    files |= {} if alone else {"S1002/main.xml": elsevier("S1002")}
    listed = listing(files | {"S1001/gone.pdf": b"gone"})
    first, *others = deliver(files | listed | {"S1001/main.pdf": b"damaged"}).values()
    assert [found for found, _ in first.errors] == [code]
    assert [found for found, _ in first.warnings] == ["file-missing"]
    assert not any(each.errors or each.warnings for each in others)


@pytest.mark.parametrize("length", [0, 150])
def test_a_manifest_that_is_cut_short_is_not_passed_in_silence(deliver, length):
    files = {"S1001/main.xml": elsevier("S1001"), "S1002/main.xml": elsevier("S1002")}
    taken = deliver(files | {"dataset.xml": dataset(files, lambda _: "")[:length]})
    assert taken["S1002"].warnings == {("checksum-unverified", "dataset.xml")}


def test_a_bag_is_taken_apart_and_its_manifest_verified(deliver, tmp_path):
    bag = members_of(make_bag(tmp_path / "bag", {"t101.xml": jats("t101"), "t101.pdf": b"sound", **OTHER}))
    taken = deliver(bag | {"data/t101.pdf": b"wrong"})
    assert {name: each.errors for name, each in taken.items()} == {
        "t101": {("checksum-mismatch", "t101.pdf")},
        "t999": set(),
    }


def test_the_issues_own_file_places_its_articles(deliver):
    files = {"S1234567920/main.xml": elsevier("S1234567920"), "S1002/main.xml": elsevier("S1002")}
    issue = b"""<serial-issue><vol-first>7</vol-first><iss-first>2</iss-first><iss-last>3</iss-last>
        <cover-date><start-date>202003</start-date></cover-date><include-item><doi>10.5555/gone</doi></include-item>
        <include-item><doi>10.5555/S1234567920</doi><first-page>9</first-page></include-item></serial-issue>"""
    taken = deliver(files | {"issue.xml": issue, "dataset.xml": dataset(files, lambda _: "")})
    first = taken["S1234567920"]
    assert [(each.id, each.description.title) for each in first.collections] == [
        ("tides", "Tides"),
        ("tides-v7-i2-3", "Tides, volume 7, issue 2-3"),
    ]
    assert [first.field(each) for each in ("date", "Pages", "ISSN")] == [["2020-03"], ["9"], ["1234-5679"]]
    assert first.warnings == {("article-missing", "10.5555/gone")}
    assert not taken["S1002"].description.volume and len(taken) == 2


def test_a_header_or_an_earlier_version_never_displaces_the_full_text(deliver):
    header = jats("t101").replace(b"<p>Text.</p>", b"")
    files = {
        "t101-v10.xml": jats("t101"),
        "t101-v9.xml": jats("t101", body="<p>Longer.</p>"),
        "t101_meta.xml": header,
    }
    taken = deliver(files | OTHER)["t101-v10"]
    assert taken.files == files and list(taken.marks) == ["t101-v10.xml"]


def test_two_reviews_with_one_title_and_doi_stay_apart(deliver):
    review = jats("t101", title="Book review")
    _, second = deliver({"r1.xml": review, "r2.xml": review.replace(b">Author<", b">Other<")}).values()
    assert not second.follows and second.warnings == {("doi-repeated", "r2.xml")}


def test_an_empty_text_is_reported_as_an_article(deliver):
    taken = deliver({"t101.xml": b"", "t101.pdf": b"print", **OTHER})["t101"]
    assert len(taken.files) == 2 and taken.warnings == {("article-unreadable", "t101.xml")}


@pytest.mark.parametrize(
    ("text", "pdf"),
    [
        ("journal.pone.001234{}.xml", "pone.001234{}.pdf"),
        ("1{}-Article Text-55-1-10-20200101.xml", "1{}-Article Text-66-1-10-20200101.pdf"),
        ("1{}-55-1-PB.xml", "1{}-66-2-PB.pdf"),
    ],
)
def test_a_pdf_is_known_by_the_habits_of_large_platforms(deliver, text, pdf):
    files = {
        name.format(n): jats(f"t{n}") if name is text else b"%d" % n for n in (1, 2) for name in (text, pdf)
    }
    assert [set(each.files) for each in deliver(files).values()] == [
        {text.format(n), pdf.format(n)} for n in (1, 2)
    ]


def test_an_archive_that_fails_its_checksum_is_the_only_reject(deliver):
    [taken] = deliver(
        {"i3.zip": zipped({"t101.xml": jats("t101"), **OTHER}), "i3.zip.md5": md5sums({"i3.zip": b""})}
    ).values()
    assert taken.errors == {("checksum-mismatch", "i3.zip")} and not taken.warnings


def test_the_dtd_that_came_with_it_goes_to_each_article(deliver):
    dtd = {"dtd/JATS-journalpublishing1-3.dtd": b"<!-- -->", "dtd/iso/isolat1.ent": b"<!-- ISO -->"}
    taken = deliver({"t101.xml": jats("t101"), **OTHER, **dtd})
    assert len(taken) == 2 and all(each.files.items() >= dtd.items() for each in taken.values())


def test_one_article_in_two_dtds_is_one_package(deliver):
    header = b"""<Publisher><Journal><Article><ArticleInfo><ArticleDOI>10.5555/tides.t101</ArticleDOI>
        </ArticleInfo></Article></Journal></Publisher>"""
    taken = deliver({"a/t101.xml.Meta": header, "a/t101_nlm.xml": jats("t101"), **OTHER})
    assert files_of(taken)["t101"] == ["t101.xml.Meta", "t101_nlm.xml"]
    assert taken["t101"].marks == {"t101_nlm.xml": [("daitss article", "10.5555/tides.t101")]}


def test_two_articles_with_one_doi_do_not_replace_each_other(deliver):
    first, second = deliver(
        {"t101.xml": jats("t101"), "t102.xml": jats("t102", doi="10.5555/tides.t101")}
    ).values()
    assert first.follows and not second.follows
    assert second.warnings == {("doi-repeated", "t102.xml")}


def test_files_that_come_later_go_to_their_articles(deliver):
    earlier = {
        "10.5555/tides.t101": "t1011/t101.xml",
        "10.5555/b": "b/main.xml",
        "10.5555/2020": "2020/2020.xml",
    }
    taken = deliver(
        {"t101f1.tif": b"1", "t1011.pdf": b"2", "main.pdf": b"3", "2020_cover.jpg": b"4"}, earlier
    )
    assert files_of(taken) == {"t101": ["t101f1.tif"], LEFTOVERS: ["2020_cover.jpg", "main.pdf", "t1011.pdf"]}
    assert taken["t101"].follows.identifiers == ("10.5555/tides.t101",)


def test_a_delivery_with_no_article_is_kept_and_told(deliver):
    [taken] = deliver({"a.pdf": b"1", "data.xml": b"<table><title>Heights</title></table>"}).values()
    assert len(taken.files) == 2 and taken.warnings == {("no-article", None)}


def test_a_publishers_naming_rules_are_data(deliver):
    files = {"t101.xml": jats("t101", "fig:3"), **OTHER, "art/plate-3.tif": b"3", "print/7_1.pdf": b"pdf"}
    rules = {"article_references": r"fig:(\d+) -> art/plate-\1.*", "article_files": "print/{doi_suffix}-*"}
    taken = deliver(files | {"print/tides.t101-final.pdf": b"final"}, **rules)
    assert files_of(taken)["t101"] == ["art/plate-3.tif", "print/tides.t101-final.pdf", "t101.xml"]
    assert not taken["t101"].warnings


def test_a_damaged_text_never_raises_or_holds_back_the_others(deliver):
    for damaged in mutations(jats("t101", "pic"), 25):
        taken = deliver({"t101.xml": damaged, "pic.tif": b"pic", **OTHER})
        assert any("t999.xml" in each.files and not each.errors for each in taken.values())
