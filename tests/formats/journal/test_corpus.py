"""Real articles, and random ones made from the real DTDs, must give proved JATS that is valid."""

import re
import tarfile
import zipfile

import pytest
from lxml import etree

from daitss.schema_catalog import SchemaCatalog
from tests.formats.journal.converting import convert
from tests.formats.journal.generated import Generator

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
