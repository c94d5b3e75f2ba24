import pytest
from lxml import html
from PIL import Image

from tests.formats.journal.converting import convert
from tests.support.articles import elsevier, jats

HOSTILE = """<p onclick="alert(1)" style="background: url(//example.invalid/a)">
<ext-link xlink:href=" JavaScript:alert(1)">one</ext-link> <uri>data:text/html,x</uri>
<ext-link xmlns:r="urn:daitss:rendition" r:href="javascript:alert(1)">two</ext-link>
<script xmlns="http://www.w3.org/1999/xhtml">three</script>
<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"><image href="//example.invalid/a"/></svg>
<styled-content style="background: url(//example.invalid/a)">four</styled-content>
<inline-graphic xlink:href="https://example.invalid/a.png"/>
<mml:math href="javascript:alert(1)" style="color: red"><mml:semantics><mml:mi onclick="alert(1)">x</mml:mi>
<mml:annotation-xml encoding="text/html"><img xmlns="http://www.w3.org/1999/xhtml" src="//example.invalid/a"/>
</mml:annotation-xml></mml:semantics><mml:mglyph src="//example.invalid/a"/></mml:math>
<tex-math>\\href{javascript:alert(1)}{y} \\style{color:red}{z}</tex-math></p>"""


def test_a_publishers_markup_can_neither_run_nor_fetch(tmp_path):
    [main] = convert(tmp_path, jats(HOSTILE)).page.iter("main")
    assert not {each.tag for each in main.iter()} & {"script", "svg", "img", "style", "annotation-xml"}
    assert not main.xpath(".//@*[starts-with(name(), 'on') or name() = 'style' or name() = 'src']")
    assert main.xpath(".//@href") == ["article.xml"]
    assert all(word in main.text_content() for word in ("one", "two", "three", "four", "Missing graphic"))


@pytest.mark.parametrize(
    ("tex", "tag"),
    [
        (r"$\frac{a}{b}$", "mfrac"),
        (r"\documentclass{minimal}\begin{document}$$\sqrt{x}$$\end{document}", "msqrt"),
        (r"\begin{eqnarray*} a &amp;=&amp; \Biggl[ b \Biggr] \nonumber\\ c \end{eqnarray*}", "mtable"),
        (r"$\ourownmacro{x}$", "code"),
    ],
)
def test_tex_is_set_as_mathml_or_else_shown_as_it_is(tmp_path, tex, tag):
    page = convert(tmp_path, jats(f"<disp-formula><tex-math>{tex}</tex-math></disp-formula>")).page
    assert page.find(f".//{tag}") is not None and "documentclass" not in page.text_content()


def test_a_formula_is_shown_once_and_as_browsers_can_draw_it(tmp_path):
    pair = '<mml:mi mathvariant="double-struck">R</mml:mi><mml:mn>2</mml:mn>'
    math = f"<mml:math><mml:mfenced>{pair}</mml:mfenced></mml:math>"
    forms = f'<alternatives><graphic xlink:href="e1"/><tex-math>(R,2)</tex-math>{math}</alternatives>'
    [formula] = convert(tmp_path, jats(f"<disp-formula>{forms}</disp-formula>")).page.find_class("formula")
    assert formula.text_content() == "(ℝ,2)"


def test_every_link_within_the_page_leads_somewhere_and_a_float_is_at_its_anchor(tmp_path):
    body = """<ce:para>See <ce:cross-ref refid="b1">[1]</ce:cross-ref><ce:float-anchor refid="f1"/>
        <ce:footnote id="n1"><ce:label>1</ce:label><ce:note-para>Mostly.</ce:note-para></ce:footnote>
        </ce:para><ce:para>Later.</ce:para>"""
    tail = """<ce:bibliography><ce:bibliography-sec><ce:bib-reference id="b1"><ce:label>[1]</ce:label>
        <ce:other-ref><ce:textref>Birds.</ce:textref></ce:other-ref></ce:bib-reference></ce:bibliography-sec>
        </ce:bibliography>"""
    figure = '<ce:figure id="f1"><ce:link locator="gr1"/></ce:figure>'
    page = convert(tmp_path, elsevier(body, floats=figure, tail=tail)).page
    targets = {each[1:] for each in page.xpath("//@href[starts-with(., '#')]")}
    assert targets == {"b1", "n1"} and targets <= set(page.xpath("//@id"))
    assert page.get_element_by_id("f1").getnext().text == "Later."
    assert "Missing graphic: gr1" in page.text_content()


def rule_for(done, text):
    [number] = done.page.xpath("//*[text() = $text]/@data-style", text=text)
    return done.made.parts[1].read_text().partition(f'[data-style="{number}"] {{ ')[2].partition("; }")[0]


def test_colours_are_kept_in_the_style_sheet_and_nothing_that_could_fetch(tmp_path):
    done = convert(
        tmp_path,
        jats("""<table-wrap><table><tr><td style="BACKGROUND-COLOR:#F00; position: fixed">a</td>
        <td bgcolor="yellow" style="color: red">b</td><td content-type="shaded">c</td>
        </tr></table></table-wrap>
        <p><named-content content-type="color-green">d</named-content>
        <styled-content style="color: rgb(0, 0, 9); background: url(a.png);
        border: 0} a {top: 0">e</styled-content>
        <styled-content style="color: white">f</styled-content></p>"""),
    )
    assert rule_for(done, "a") == "background-color: #f00"
    assert set(rule_for(done, "b").split("; ")) == {"background-color: yellow", "color: red"}
    assert done.page.xpath("//td/@title") == ["The publisher’s style: shaded"]
    assert (rule_for(done, "d"), rule_for(done, "e")) == ("color: green", "color: rgb(0, 0, 9)")
    assert not done.page.xpath("//*[text() = 'f']/@data-style")
    assert done.page.get("class") == "coloured" and not done.page.xpath("//@style | //style")


def test_a_list_goes_on_from_the_one_that_it_continues(tmp_path):
    items = "<list-item><p>x</p></list-item>" * 2
    lists = f"""<list id="a" list-type="roman-lower">{items}</list>
        <list id="b" continued-from="a">{items}</list>
        <list continued-from="b" list-type="roman-upper" prefix-word="Step">{items}</list>"""
    page = convert(tmp_path, jats(lists)).page
    assert [(each.get("type"), each.get("start")) for each in page.iter("ol")] == [("i", None), ("i", "3")]
    assert page.xpath("//li//*[@class = 'label']/text()") == ["Step V", "Step VI"]


def test_what_only_attributes_say_of_authors_and_related_articles_is_shown(tmp_path):
    meta = """<contrib-group><contrib deceased="yes"><string-name>Bo</string-name></contrib></contrib-group>
        <related-article related-article-type="retraction-forward" ext-link-type="doi"
        xlink:href="10.1/r"/>"""
    text = convert(tmp_path, jats(meta=meta)).page.text_content()
    assert "Bo (deceased)" in text and "Related article (retraction forward) 10.1/r" in text


def test_a_figure_of_several_pages_says_so_and_links_to_its_file(eager_site, tmp_path):
    first, second = (Image.new("L", (8, 8), shade) for shade in (0, 255))
    first.save(tmp_path / "f.tif", save_all=True, append_images=[second])
    article = jats('<fig><graphic xlink:href="f.tif"/></fig>')
    files = {"main.xml": article, "f.tif": (tmp_path / "f.tif").read_bytes()}
    ieid = eager_site.archived(eager_site.account, files)
    [page] = eager_site.dip(ieid).rglob("rendition.html")
    [note] = html.fromstring(page.read_text()).find_class("missing")
    assert note.text_content() == "This is the first of 2 pages in f.tif"
    assert (page.parent / note.find("a").get("href")).read_bytes() == files["f.tif"]
