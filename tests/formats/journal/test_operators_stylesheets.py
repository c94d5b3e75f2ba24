"""A stylesheet that is not ours: what it may reach, and what it is proved by."""

import pytest

from daitss.model import UsageError
from daitss.plugin import TransformationFailed
from daitss.preserve.plan_files import load_plans
from tests.formats.journal.converting import convert
from tests.support.articles import PAPER, PAPER_PLAN, jats, paper_stylesheet, stylesheet


def run(folder, text, article=PAPER, **options):
    (path := folder / "own sheet.xsl").write_text(text)
    return convert(folder, article, stylesheet=str(path), **options)


def test_it_is_proved_by_its_text_and_by_the_counts_that_its_plan_names(tmp_path):
    done = run(tmp_path, paper_stylesheet(), authors="//by")
    assert not done.unpreserved and "Herons wade." in done.page.text_content()
    assert ("authors", 2, 2) in [(each.property, each.source, each.result) for each in done.comparisons]
    assert "count its references, figures, tables, formulas" in " ".join(done.made.notes)


def test_text_that_it_drops_fails_it_unless_the_plan_says_so(tmp_path):
    careless = paper_stylesheet('<xsl:template match="by[2]"/>')
    found = run(tmp_path, careless, authors="//by").unpreserved
    assert "Ben Sedge" in found["passages of text"].lacks and not found["passages of text"].loss
    assert (found["authors"].source, found["authors"].result) == (2, 1)
    assert not run(tmp_path, careless, ignore="by").unpreserved


def test_one_of_two_like_paragraphs_cannot_be_dropped(tmp_path):
    twice = PAPER.replace(b"</paper>", b"<text>Herons wade.</text></paper>")
    found = run(tmp_path, paper_stylesheet('<xsl:template match="text[2]"/>'), twice).unpreserved
    assert "passages of text" in found


def test_an_empty_element_that_it_never_names_is_told(tmp_path):
    found = run(tmp_path, paper_stylesheet(), PAPER.replace(b"wade.", b'wade.<film src="a"/>')).unpreserved
    assert "film" in found["all markup"].lacks


def test_it_can_build_on_one_of_ours(tmp_path):
    own = '<xsl:import href="daitss:nlm-to-jats.xsl"/>'
    own += '<xsl:template match="sc"><bold><xsl:apply-templates/></bold></xsl:template>'
    assert run(tmp_path, stylesheet(own), jats("<p><sc>x</sc></p>")).jats.findtext(".//bold") == "x"


def test_it_can_read_a_table_in_itself(tmp_path):
    own = """<t:name xmlns:t="urn:t">Heron</t:name>
        <xsl:template match="/"><r><xsl:value-of select="document('')/*/*[1]"/></r></xsl:template>"""
    assert run(tmp_path, stylesheet(own)).jats.text == "Heron"


@pytest.mark.parametrize(
    "action",
    [
        """<xsl:copy-of select="document('private.xml')"/>""",
        """<xsl:copy-of select="document('file://{folder}/private.xml')"/>""",
        '<xsl:document href="{folder}/written"><a/></xsl:document>',
    ],
)
def test_it_can_neither_read_nor_write_other_files(tmp_path, action):
    (tmp_path / "private.xml").write_text("<private/>")
    template = f'<xsl:template match="/"><r>{action.format(folder=tmp_path)}</r></xsl:template>'
    with pytest.raises(TransformationFailed):
        run(tmp_path, stylesheet(template))
    assert not (tmp_path / "written").exists()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (None, "There is no stylesheet 'paper.xsl'"),
        ("<xsl:stylesheet", "is not well-formed"),
        (stylesheet('<xsl:template match="a["/>'), "is not XSLT 1.0"),
        (stylesheet('<xsl:include href="gone.xsl"/>'), "gone.xsl cannot be read"),
        (stylesheet('<xsl:include href="https://example.invalid/a.xsl"/>'), "nothing is fetched"),
    ],
)
def test_a_faulty_one_is_refused_when_its_plan_is_loaded(tmp_path, text, complaint):
    (tmp_path / "paper.toml").write_text(PAPER_PLAN)
    if text:
        (tmp_path / "paper.xsl").write_text(text)
    with pytest.raises(UsageError, match=complaint):
        load_plans(tmp_path)
