"""Our stylesheets, on articles whose DTD is not at hand."""

import pytest

from tests.formats.journal.converting import convert
from tests.support.articles import NLM_2_3, elsevier, jats


def test_named_characters_survive_without_the_dtd(tmp_path):
    body = "<ce:para>&alpha;&mdash;&agr;&OHacgr;&b.beta;&z.Rlarr;&Afr;&lt;&LT;</ce:para>"
    done = convert(tmp_path, elsevier(body))
    assert done.jats.findtext("body/p") == "α—αΏ𝛃⥂𝔄<<" and not done.unpreserved
    assert "validity as JATS was not checked" in done.made.notes[0]


def test_an_entity_that_nothing_defines_is_left_by_name_and_told(tmp_path):
    done = convert(tmp_path, jats("<p>a &ourlogo; b</p>"))
    assert done.jats.findtext("body/p") == "a &ourlogo; b"
    [lost] = done.unpreserved.values()
    assert lost.loss == "characters" and "ourlogo" in lost.lacks


def test_an_article_with_no_doctype_may_leave_its_prefixes_unbound(tmp_path):
    lines = jats("<p><mml:math><mml:mi>x</mml:mi></mml:math></p>").splitlines()
    done = convert(tmp_path, b"".join(line for line in lines if b"DOCTYPE" not in line))
    assert done.page.findtext(".//math/mi") == "x" and not done.unpreserved


def test_a_part_of_the_text_in_another_file_is_read_or_told_of(tmp_path):
    article = elsevier("&part;", entities='<!ENTITY part SYSTEM "part.xml">')
    assert "part" in convert(tmp_path, article).unpreserved["all characters"].lacks
    (tmp_path / "part.xml").write_text("<ce:para>Egrets &amp; &beta;</ce:para>")
    assert convert(tmp_path, article).jats.findtext("body/p") == "Egrets & β"


@pytest.mark.parametrize("encoding", ["utf-16", "iso-8859-1", "windows-1252", "utf-8-sig"])
def test_an_article_is_read_in_its_own_encoding(tmp_path, encoding):
    stated = encoding.removesuffix("-sig")
    text = jats("<p>Héron &alpha;</p>").decode().replace('"1.0"', f'"1.0" encoding="{stated}"', 1)
    assert convert(tmp_path, text.encode(encoding)).jats.findtext("body/p") == "Héron α"


@pytest.mark.parametrize(
    "article",
    [
        jats("<p>A <novelty>rare bird</novelty>.</p>"),
        jats("<novelty><p>rare bird</p></novelty>"),
        jats(meta="<novelty>rare bird</novelty>"),
        jats("<table-wrap><table><tr><td/><novelty>rare bird</novelty></tr></table></table-wrap>"),
        elsevier("<ce:para>A <ce:novelty>rare bird</ce:novelty>.</ce:para>"),
        elsevier("<ce:novelty><ce:para>rare bird</ce:para></ce:novelty>"),
        elsevier(head="<ce:novelty>rare bird</ce:novelty>"),
        elsevier(tail='<x:novelty xmlns:x="urn:x">rare bird</x:novelty>'),
    ],
)
def test_an_unknown_element_keeps_its_text_and_is_told(tmp_path, article):
    done = convert(tmp_path, article)
    [lost] = done.unpreserved.values()
    assert lost.loss == "markup" and "novelty" in lost.lacks
    assert "rare bird" in "".join(done.jats.itertext()) and "rare bird" in done.page.text_content()


def test_what_nlm_3_renamed_gets_its_present_name(tmp_path):
    meta = "<copyright-year>1999</copyright-year><grant-num>G7</grant-num><license><p>Free.</p></license>"
    back = '<ref-list><ref><citation citation-type="book">Reed, Birds</citation></ref></ref-list>'
    done = convert(tmp_path, jats(meta=meta, back=back, dtd=NLM_2_3))
    [permissions] = done.jats.iter("permissions")
    assert [each.tag for each in permissions.iter()][1:] == ["copyright-year", "license", "license-p"]
    assert done.jats.findtext(".//funding-group/award-group/award-id") == "G7"
    assert done.jats.find(".//mixed-citation").get("publication-type") == "book"


def test_a_cals_table_keeps_each_cell_in_its_column(tmp_path):
    columns = "".join(f'<colspec colname="c{number}"/>' for number in (1, 2, 3))
    rows = (
        '<row><entry morerows="1">a</entry><entry namest="c2" nameend="c3">b</entry></row>'
        '<row><entry colname="c3">c</entry></row><row><entry colname="c2">d</entry></row>'
    )
    table = f'<ce:table><tgroup cols="3">{columns}<tbody>{rows}</tbody></tgroup></ce:table>'
    done = convert(tmp_path, elsevier(floats=table))
    cells = [[(td.text, td.get("colspan"), td.get("rowspan")) for td in tr] for tr in done.jats.iter("tr")]
    gap = (None, None, None)
    assert cells == [[("a", None, "2"), ("b", "2", None)], [gap, ("c", None, None)], [gap, ("d", None, None)]]
    assert not done.unpreserved


def test_a_long_table_is_converted(tmp_path):
    rows = '<row><entry morerows="1" colname="a">a</entry><entry>b</entry></row><row><entry>c</entry></row>'
    table = (
        f'<ce:table><tgroup cols="2"><colspec colname="a"/><tbody>{rows * 1000}</tbody></tgroup></ce:table>'
    )
    done = convert(tmp_path, elsevier(floats=table), rendition=False)
    assert len(done.jats.findall(".//tr")) == 2000 and not done.unpreserved


def test_a_glyph_keeps_its_name(tmp_path):
    done = convert(tmp_path, elsevier('<ce:para>C<ce:glyph name="tbnd"/>N<ce:glyph name="camb"/></ce:para>'))
    assert done.jats.xpath("body/p/*/@vocab-term | body/p/private-char/@name") == ["tbnd", "camb"]
    assert "C≡N" in done.page.text_content()
