import pytest
from daitss_formats.text.html import Html

from daitss.plugin import Text
from tests.formats.text.samples import judge


def page(body, public_id=None):
    doctype = (
        f'<!DOCTYPE html PUBLIC "-//W3C//DTD {public_id}//EN" "x.dtd">' if public_id else "<!doctype html>"
    )
    space = ' xmlns="http://www.w3.org/1999/xhtml"' if "XHTML" in doctype else ""
    return f"{doctype}\n<html{space}><head><title>T</title></head><body>{body}</body></html>"


@pytest.mark.parametrize(
    ("content", "version"),
    [
        (page("<main><my-card></my-card><svg><g/></svg><a href=?a=1&b=2>x</a><!-- a -- b --></main>"), "5"),
        (page("<template><tr><td>x</td></tr></template><center>x</center>"), "5"),
        (page("<ul><li>one<li>two</ul><P>end", "HTML 4.01"), "4.01"),
        (page("<font>x</font>", "HTML 4.01 Transitional"), "4.01"),
        (page("<table><tr><td>x</table>", "HTML 3.2 Final"), "3.2"),
        (page("<p>a&nbsp;b</p>", "XHTML 1.0 Strict"), "XHTML 1.0"),
        (page("é").encode("utf-16"), "5"),
    ],
)
def test_a_sound_page_has_its_version_recorded(tmp_path, content, version):
    parsed = judge(Html, tmp_path, content)
    assert parsed.status in ("valid", "well-formed")
    assert parsed.metadata["version"] == version


@pytest.mark.parametrize(
    ("content", "status", "code"),
    [
        (page("<para>x</para>"), "invalid", "html-unknown-element"),
        (page("<article>x</article>", "HTML 4.01"), "invalid", "html-unknown-element"),
        (page("<font>x</font>", "HTML 4.01"), "invalid", "html-unknown-element"),
        (page("<para/>", "XHTML 1.1"), "invalid", "html-unknown-element"),
        (page("<div><li>x</li></div>"), "invalid", "html-nesting"),
        (page("<p id=a>x<p id=a>y"), "valid", "html-attribute"),
        (page("<img alt=x>"), "valid", "html-attribute"),
        (page("<b><i>x</b></i>"), "invalid", "html-syntax"),
        (page("<div>x</div>")[:-17], "invalid", "html-syntax"),
        (page("x").replace("<title>T</title>", ""), "invalid", "html-no-title"),
        (page("x").removeprefix("<!doctype html>"), "invalid", "html-no-doctype"),
        (page("<p>x", "XHTML 1.0 Strict"), "malformed", "xml-not-well-formed"),
        ("Only words.", "malformed", "html-no-markup"),
    ],
)
def test_faults_are_named(tmp_path, content, status, code):
    parsed = judge(Html, tmp_path, content)
    assert parsed.status == status
    assert code in parsed.codes


def test_a_stated_code_page_is_believed(tmp_path):
    content = page("Łódź").replace("<head>", '<head><meta charset="ISO-8859-2">').encode("iso-8859-2")
    assert judge(Html, tmp_path, content).of(Text)[0].encoding == "ISO-8859-2"


def test_a_stated_code_page_that_cannot_be_tried_leaves_the_guess_a_guess(tmp_path):
    text = page("これは日本語の文章です。図書館の資料を長く保存します。\n" * 4)
    text = text.replace("<head>", '<head><meta charset="x-sjis">')
    parsed = judge(Html, tmp_path, text.encode("sjis"))
    assert (parsed.status, parsed.codes) == ("valid", {"text-encoding-guessed"})
    assert text.encode("sjis").decode(parsed.of(Text)[0].encoding) == text
