import pytest

from daitss.config.deposits import Profile
from daitss.config.reading import validated
from daitss.model import UsageError
from daitss.sip.journals.parts import deliveries_among
from tests.support.journals import ELSEVIER_5_6, JATS_1_3, elsevier, jats


@pytest.fixture
def article(deliver):
    def article(text, name="a.xml", **keys):
        [taken] = deliver({name: text}, **keys).values()
        return taken

    return article


def test_the_description_and_the_place_are_taken_from_the_text(article):
    taken = article(jats("t101", title="Spring <italic>tides</italic> &ndash; &beta;<xref rid='n'>*</xref>"))
    said = taken.description
    assert (said.title, said.volume, said.issue) == ("Spring tides – β", "7", "2")
    assert [(each.scheme, each.value) for each in said.identifiers] == [("doi", "10.5555/tides.t101")]
    assert [taken.field(each) for each in ("creator", "date", "Journal", "ISSN")] == [
        ["Author, First"],
        ["2020-02-03"],
        ["Journal of Tides"],
        ["1234-5679"],
    ]
    assert [(each.id, each.level) for each in taken.collections] == [
        ("journal-of-tides", "journal"),
        ("journal-of-tides-v7-i2", "issue"),
    ]


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("UTF-8", "utf-8-sig"), ("UTF-16", "utf-16"), ("ISO-8859-1", "latin-1"), ("UTF-8", "cp1252")],
)
def test_any_encoding_is_read(article, declared, encoding):
    text = jats("t101", title="Marées").decode().replace("UTF-8", declared).replace("\n", "\r\n")
    assert article(text.encode(encoding), "T101.XML").description.title == "Marées"


def test_prefixes_that_only_the_dtd_declares_are_no_obstacle(article):
    taken = article(elsevier("S1234567920", "gr1"))
    assert (taken.description.title, taken.field("creator")) == ("On α S1234567920", ["Author, First"])
    assert taken.warnings == {("file-missing", "gr1")}


@pytest.mark.parametrize(
    ("written", "doi"),
    [
        ("https://doi.org/10.5555/a", "10.5555/a"),
        (" doi: 10.5555/a ", "10.5555/a"),
        ("TBA", ""),
        ("10.5555/", ""),
    ],
)
def test_only_a_real_doi_counts(article, written, doi):
    taken = article(jats("t101", doi=written))
    assert (taken.description.entity_id, bool(taken.follows)) == (doi, bool(doi))


def test_an_unknown_dtd_is_read_by_its_usual_names_but_never_from_its_references(article):
    text = """<paper><journal><title>Tides</title><doi>10.5555/journal</doi></journal><head>{}
        <title>On tides</title><author><first-name>First</first-name><last-name>Author</last-name></author>
        </head><references><item><doi>10.5555/cited</doi></item></references></paper>"""
    taken = article(text.format('<id type="DOI">10.5555/own</id>').encode())
    assert (taken.description.title, taken.description.entity_id) == ("On tides", "10.5555/own")
    assert taken.field("creator") == ["Author, First"]
    without = article(text.format("").encode())
    assert not without.follows and without.warnings == {("article-undescribed", "a.xml")}


def test_the_profile_says_where_an_unknown_dtd_keeps_things(article):
    rules = ["title = /stuk/kop", "DOI = concat('10.5555/', /stuk/@nr)"]
    taken = article(
        b'<stuk nr="4"><kop>Getij</kop></stuk>', "4.txt", article_texts="*.txt", article_fields=rules
    )
    assert (taken.description.title, taken.description.entity_id) == ("Getij", "10.5555/4")


def test_an_external_entity_is_never_opened(article, tmp_path):
    (secret := tmp_path / "secret").write_text("hidden")
    text = jats("t101", title="A &s;", entities=f'<!ENTITY s SYSTEM "file://{secret}">')
    assert article(text).description.title == "A [s]"


@pytest.mark.parametrize(
    ("expected", "is_warned"),
    [(JATS_1_3, False), ("*jats*", False), (ELSEVIER_5_6, True), ("*v1.2*", True), ("article 1.3", True)],
)
def test_another_dtd_than_the_profile_expects_is_reported(article, expected, is_warned):
    assert article(jats("t101"), article_dtds=expected).warnings == (
        {("unexpected-dtd", "a.xml")} if is_warned else set()
    )


def test_rules_are_applied_to_the_text_and_say_when_they_fit_nothing(article, tmp_path):
    (tmp_path / "q.sch").write_text(
        '<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern><rule context="article-meta">'
        '<assert test="issue">No issue</assert></rule></pattern></schema>'
    )
    in_namespace = jats("t101", issue="").replace(b"<article ", b'<article xmlns="urn:example" ')
    assert not article(jats("t101"), schematron_errors="q.sch").errors
    assert article(in_namespace, schematron_errors="q.sch").errors == {("rule-failed", "a.xml")}
    without = jats("t101").replace(b"article-meta>", b"other-meta>")
    assert ("rules-unchecked", "a.xml") in article(without, schematron_errors="q.sch").warnings


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("article_fields", "name = //a", "The fields are"),
        ("article_fields", "title = //ce:title", "without prefixes"),
        ("article_references", "fig(\\d+)", "REFERENCE -> FILES"),
        ("article_references", "fig -> \\2", "replacement"),
        ("article_files", "*.pdf", "{stem}"),
        ("article_files", "{name}.pdf", "{stem}"),
        ("delivery_parts", ".*", "the group `delivery`"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_remedy(key, value, remedy):
    with pytest.raises(UsageError) as refusal:
        validated(Profile, {key: value}, "The policy")
    assert remedy in str(refusal.value)


def test_archives_side_by_side_are_one_delivery_if_named_so(tmp_path):
    names = [
        "i9.img.zip",
        "i9.xml.zip",
        "i9_pdf.tar.gz",
        "i10.xml.zip",
        "t101.zip",
        "t102.zip",
        "0930-a.zip",
        "1045-a.zip",
    ]
    paths = [tmp_path / name for name in names]
    for path in paths:
        path.touch()
    assert deliveries_among(paths, Profile(journal_articles=True)) == {paths[0]: ("i9", paths[:3])}
    own = Profile(journal_articles=True, delivery_parts=r"^\d+-(?P<delivery>\w+)")
    assert deliveries_among(paths, own) == {paths[6]: ("a", paths[6:])}
    assert not deliveries_among(paths, Profile())
