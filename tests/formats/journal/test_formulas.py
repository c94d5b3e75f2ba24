"""A formula is drawn as it was meant, or else is plainly not drawn. It never reads as another."""

import pytest
from daitss_formats.journal.namespaces import MATHML
from daitss_formats.journal.rendition.mathml import for_browsers
from daitss_formats.journal.rendition.tex import from_tex
from lxml import etree

A, B, Z = "<mi>a</mi>", "<mi>b</mi>", "<mi>z</mi>"


def drawn(markup):
    return for_browsers(etree.fromstring(f'<math xmlns="{MATHML}">{markup}</math>'))


def reading(element):
    """The text, with each layout or drawn notation as name[part;part]."""
    parts = [reading(each) for each in element]
    name = element.get("notation", element.tag)
    if name in ("math", "mrow", "mstyle", "mtd", "mpadded") or not parts:
        return (element.text or "").replace("\xa0", " ") + "".join(parts)
    return f"{name}[{';'.join(parts)}]"


@pytest.mark.parametrize(
    ("markup", "expected"),
    [
        (f'<menclose notation="radical">{Z}</menclose>', "msqrt[z]"),
        (f"<menclose>{Z}</menclose>", "top[)z]"),
        (f'<menclose notation="circle verticalstrike">{Z}</menclose>', "verticalstrike[circle[z]]"),
        (f'<menclose notation="phasorangle">{Z}</menclose>', "∠bottom[z]"),
        (f'<menclose notation="cloud">{Z}</menclose>', "cloud(z)"),
        (f'<mstyle open="[" separators=";"><mfenced>{A}{B}</mfenced></mstyle>', "[a;b)"),
        (f'<mfrac bevelled="true">{Z}<mrow>{A}<mo>+</mo>{B}</mrow></mfrac>', "(z/(a+b))"),
        (f'<maction actiontype="toggle" selection="2">{A}{B}</maction>', "b"),
        (f"<msup>{A}{B}{Z}</msup>", "msup(a,b,z)"),
        (f"<mover><mrow>{A}{B}</mrow><mo>¯</mo></mover>", "top[ab]"),
        (f'{A}<mspace linebreak="newline"/>{B}', "mtable[mtr[a];mtr[b]]"),
        (f"<mtable><mlabeledtr>{Z}{A}</mlabeledtr><mtr>{A}{B}</mtr></mtable>", "mtable[mtr[a;;z];mtr[a;b]]"),
        ('<mi fontweight="bold">v</mi><mi mathvariant="bold">ϵ</mi><ms>s</ms>', '𝒗𝛜"s"'),
        ('<mi>x<mglyph alt="knot"/></mi><mtext>m<sup xmlns="">2</sup></mtext>', "x[knot]mmsup[;2]"),
        (
            "<mstack><mn>4</mn><msrow><mo>+</mo><mn>3</mn></msrow><msline/></mstack>",
            "mstack(4,msrow(+,3),msline)",
        ),
        ("<mlongdiv><mn>3</mn><mn>4</mn><mn>12</mn></mlongdiv>", "mlongdiv(3,4,12)"),
        (
            "<apply><minus/><ci>a</ci><apply><power/><ci>b</ci><cn>2</cn></apply></apply>",
            "minus(a,power(b,2))",
        ),
        ('<cn type="rational">1<sep/>2</cn>', "cn[type=rational](1,2)"),
        ('<interval closure="open"><cn>0</cn><pi/></interval>', "interval[closure=open](0,pi)"),
        (
            f'<semantics><pi/><annotation-xml encoding="MathML-Presentation">{Z}'
            "</annotation-xml></semantics>",
            "z",
        ),
    ],
)
def test_mathml_that_browsers_lack(markup, expected):
    assert reading(drawn(markup)) == expected


def test_a_tables_rules_and_a_symbols_colour_are_kept():
    row = f"<mtr><mtd>{A}</mtd><mtd>{B}</mtd><mtd><mi color='red'>z</mi></mtd></mtr>"
    math = drawn(f'<mtable columnlines="none solid" rowlines="dashed">{row}{row}</mtable>')
    assert [each.get("data-after") for each in math.iter("mtd")] == [None, "solid", None] * 2
    assert [each.get("data-below") for each in math.iter("mtd")] == ["dashed"] * 3 + [None] * 3
    assert math.xpath("//@mathcolor") == ["red", "red"]


@pytest.mark.parametrize(
    ("tex", "expected"),
    [
        (r"a \not= b \not\in C \not\equiv d", "a≠b∉C≢d"),
        (r"\slashed{p} \not\!q", "updiagonalstrike[p]updiagonalstrike[q]"),
        (r"\tag{3} a=b", "a=b(3)"),
        (r"\begin{align}a\tag{1}\\[2pt]b\tag*{A}\end{align}", "mtable[mtr[a(1)];mtr[bA]]"),
        (r"\binom{n}{k}^2", "msup[(mfrac[n;k]);2]"),
        (r"\begin{pmatrix}{c}&b\\d&\end{pmatrix}^T", "msup[(mtable[mtr[c;b];mtr[d;]]);T]"),
        (r"\sqrt23 \frac{a}23", "msqrt[2]3mfrac[a;2]3"),
        (r"\text{if $x^2$ is~5\%}", "if msup[x;2] is 5%"),
        (r"\operatorname*{arg\,max}", "argmax"),
        (r"a\hspace*{1em}b\kern.5em\text{{c}}", "abc"),
        (r"\begin{array}{@{}ll@{}}a&b\end{array}", "mtable[mtr[a;b]]"),
        (r"\mathop{a^2}", "msup[a;2]"),
        (r"\mathbbm{1}\left<a\right>", "𝟙⟨a⟩"),
        (r"a\\b", "mtable[mtr[a];mtr[b]]"),
        (r"\{a\backslash b\}\&", "{a\\b}&"),
    ],
)
def test_tex_that_the_converter_alone_would_garble(tex, expected):
    assert reading(for_browsers(from_tex(tex))) == expected


@pytest.mark.parametrize(
    "tex",
    [
        r"\begin{CD}a\end{CD}",
        r"\text{a {b} c}",
        r"$a$ and $b$",
        r"a & b",
        r"\frac{a}{b",
        r"\mathpzc{a}",
        r"\boldsymbol{\mathcal{A}}",
        r"\color[rgb]{1,0,0} a",
        r"\begin{array}{p{1cm}c}a&b\end{array}",
        r"\begin{matrix}\color{red} a\\b\end{matrix}",
        r"\renewcommand{\vec}{\mathbf}\begin{document}\vec{a}\end{document}",
    ],
)
def test_tex_that_cannot_be_set_rightly_is_not_set(tex):
    assert from_tex(tex) is None


def test_an_upright_letter_stays_upright():
    letters = for_browsers(from_tex(r"\mathrm{d}x")).iter("mi")
    assert [(each.text, each.get("mathvariant")) for each in letters] == [("d", "normal"), ("x", None)]
