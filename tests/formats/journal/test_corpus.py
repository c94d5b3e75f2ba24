"""Real articles, and random ones made from the real DTDs, must give proved JATS that is valid."""

import re
import tarfile
import zipfile

import pytest
from lxml import etree

from daitss.schema_catalog import SchemaCatalog
from tests.formats.journal.converting import convert
from tests.formats.journal.generated import Generator
from tests.support.articles import elsevier, jats

pytestmark = pytest.mark.corpus


@pytest.fixture(scope="module")
def dtds(corpus):
    return corpus / "journals" / "dtds"


@pytest.fixture(scope="module")
def schemas(dtds, tmp_path_factory):
    catalog = SchemaCatalog(tmp_path_factory.mktemp("schemas"))
    for folder in sorted(dtds.iterdir()):
        catalog.add(sorted(path for path in folder.rglob("*") if path.is_file()))
    return catalog.folder


def articles_in(folder):
    for path in sorted(folder.rglob("*")):
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                yield from ((name, archive.read(name)) for name in archive.namelist() if ".xml" in name)
        elif path.suffix == ".tar":
            with tarfile.open(path) as archive:
                yield from (
                    (m.name, archive.extractfile(m).read()) for m in archive if m.name.endswith(".xml")
                )
        elif path.parent.name == "articles":
            yield path.name, path.read_bytes()


def require_proved_and_valid(done, dtds, name):
    """The DTD is read here from the corpus, with none of the archive's code."""
    assert not done.unpreserved, name
    tree = etree.parse(done.made.main)
    dtd = etree.DTD(str(dtds / "jats-1.3" / tree.docinfo.system_url))
    assert dtd.validate(tree), (name, dtd.error_log)
    assert done.made.notes[0] == "It is valid against the JATS DTD."


def test_every_nlm_jats_and_elsevier_article_gives_proved_valid_jats(corpus, dtds, schemas, tmp_path):
    found = [
        each for each in articles_in(corpus / "journals") if re.search(b"<item-info|<article-meta", each[1])
    ]
    assert len(found) >= 15
    for name, article in found:
        done = convert(tmp_path, article, schemas)
        require_proved_and_valid(done, dtds, name)
        assert set(done.page.xpath("//@href[starts-with(., '#')]")) <= {
            f"#{id}" for id in done.page.xpath("//@id")
        }


@pytest.mark.parametrize(
    ("dtd", "root"),
    [
        *(
            ("elsevier-5.0.2/art502.dtd", root)
            for root in ("article", "simple-article", "book-review", "exam")
        ),
        ("nlm-2.3/journalpublishing.dtd", "article"),
        ("jats-1.3/JATS-archivearticle1-3.dtd", "article"),
        ("jats-1.3/JATS-journalpublishing-oasis-article1-3.dtd", "article"),
    ],
)
def test_so_does_whatever_their_dtds_allow(dtds, schemas, tmp_path, dtd, root):
    generator = Generator(dtds / dtd)
    for seed in range(12):
        require_proved_and_valid(convert(tmp_path, generator.article(root, seed), schemas), dtds, seed)


def test_so_does_what_later_versions_of_elseviers_dtd_added(dtds, schemas, tmp_path):
    words = "<ce:keywords><ce:keyword><ce:text>k</ce:text></ce:keyword></ce:keywords>"
    about = f"""<ce:label>1</ce:label><ce:caption><ce:simple-para>c</ce:simple-para></ce:caption>
        <ce:alt-text>a</ce:alt-text><ce:source>s</ce:source><ce:copyright year="1">o</ce:copyright>{words}"""
    link = '<ce:link locator="x"/>'
    floats = f"""<ce:figure>{about}{link}<ce:figure>{about}{link}</ce:figure></ce:figure>
        <ce:table>{about}{link}</ce:table><ce:e-component>{about}{link}</ce:e-component>
        <ce:textbox>{about}<ce:textbox-body><ce:sections><ce:para>p</ce:para></ce:sections></ce:textbox-body>
        </ce:textbox>"""
    address = "<sa:affiliation><sa:city>Ely</sa:city></sa:affiliation>"
    head = f"""<ce:author-group><ce:collaboration><ce:text>Team</ce:text><ce:author-group><ce:author>
        <ce:surname>Li</ce:surname><ce:alt-name>李</ce:alt-name><ce:contributor-role>r</ce:contributor-role>
        </ce:author><ce:footnote><ce:label>1</ce:label><ce:note-para>n</ce:note-para></ce:footnote>
        </ce:author-group><ce:e-address>t@example.org</ce:e-address></ce:collaboration>
        <ce:correspondence><ce:text>To</ce:text>{address}</ce:correspondence></ce:author-group>
        <ce:data-availability><ce:para>None.</ce:para></ce:data-availability>"""
    body = """<ce:para><ce:bold><ce:grant-sponsor>g</ce:grant-sponsor></ce:bold><ce:displayed-quote>
        <ce:source>s</ce:source><ce:simple-para>q</ce:simple-para></ce:displayed-quote></ce:para>"""
    tail = """<ce:bibliography><ce:intro><ce:para>i</ce:para></ce:intro><ce:bibliography-sec>
        <ce:bib-reference><sb:reference><sb:contribution><sb:authors><sb:author><ce:surname>A</ce:surname>
        </sb:author><sb:ellipsis/></sb:authors></sb:contribution><sb:host><sb:e-host>
        <sb:version>2</sb:version><sb:date-accessed year="2020" month="1" day="2"/></sb:e-host></sb:host>
        </sb:reference><ce:source-text>t</ce:source-text></ce:bib-reference></ce:bibliography-sec>
        </ce:bibliography>"""
    require_proved_and_valid(convert(tmp_path, elsevier(body, head, floats, tail), schemas), dtds, "5.6")


def test_an_unknown_element_leaves_the_jats_valid(schemas, tmp_path):
    odd = "<odd>a <italic>b</italic></odd>"
    body = f"<p>{odd}</p><sec><title>t</title></sec>{odd}<odd><title>t</title><p>p</p></odd>"
    done = convert(tmp_path, jats(body, meta=odd, back="<odd><title>t</title><p>p</p></odd>"), schemas)
    assert list(done.unpreserved) == ["all markup"]
