import shutil

import pikepdf
import pytest
from daitss_formats.document import ghostscript
from daitss_formats.document.pdf import Pdf
from daitss_formats.document.rendering import pages
from daitss_formats.drawing.postscript import COMMENTS, PREVIEW, PostScriptToPdf
from daitss_formats.drawing.result import page_sizes, picture

from daitss.model import Format, IngestLevel, Status, Verdict
from daitss.plugin import Confinement, ToolFailed, TransformationFailed
from daitss.preserve.plan_files import load_plans
from tests.formats.drawing.samples import eps, with_preview
from tests.support.parsing import parse

pytestmark = pytest.mark.skipif(shutil.which("gs") is None, reason="Ghostscript is not installed")

BOX = b"1 0 0 setrgbcolor 110 212 30 50 rectfill"


def document(stated, drawn):
    return b"%%!PS-Adobe-3.0\n%%%%Pages: %d\n%%%%EndComments\n" % stated + (BOX + b" showpage\n") * drawn


def unpreserved(source, result):
    return [each for each in PostScriptToPdf().compare(source, result) if not each.preserved]


@pytest.mark.parametrize(
    "content",
    [
        eps(),
        eps(BOX),
        eps(box=b"(atend)", trailer=b"%%BoundingBox: 100 200 244 272"),
        eps(b"<< /PageSize [612 792] >> setpagedevice " + BOX),
        eps().replace(b"\n", b"\r"),
        with_preview(eps()),
    ],
    ids=["plain", "no showpage", "box at the end", "asks for paper", "Macintosh lines", "preview"],
)
def test_an_eps_becomes_one_page_the_size_of_its_box(saved, folder, content):
    source = saved(content)
    result = PostScriptToPdf().convert(source, folder)
    assert page_sizes(result.main) == [(144, 72)]
    assert [tuple(picture(page, (144, 72))[35, 25]) for page in pages(result.main)] == [(255, 0, 0)]
    assert unpreserved(source, result) == []
    assert parse(Pdf, result.main).status == "valid"
    assert list(folder.iterdir()) == [result.main]


@pytest.mark.parametrize(("drawn", "lost"), [(3, []), (2, [("pages", COMMENTS)])])
def test_a_document_must_have_the_pages_that_it_declares(saved, folder, drawn, lost):
    source = saved(document(3, drawn))
    found = unpreserved(source, PostScriptToPdf().convert(source, folder))
    assert [(each.property, each.reader) for each in found] == lost


def test_a_drawing_that_ghostscript_draws_unlike_its_preview_is_caught(saved, folder):
    source = saved(with_preview(eps(), box=(90, 10, 130, 60)))
    assert [each.reader for each in unpreserved(source, PostScriptToPdf().convert(source, folder))] == [
        PREVIEW
    ]


def test_a_page_that_is_painted_over_is_caught(saved, folder):
    source = saved(eps())
    result = PostScriptToPdf().convert(source, folder)
    with pikepdf.open(result.main, allow_overwriting_input=True) as made:
        made.pages[0].contents_add(b"0 0 1 rg 0 0 45 72 re f")
        made.save()
    assert [each.property for each in unpreserved(source, result)] == ["pages that look the same"]


@pytest.mark.parametrize(
    ("font", "lacks"), [(b"Helvetica", []), (b"ArialMT", []), (b"Ardea-Bold", ["Ardea-Bold"])]
)
def test_a_typeface_with_no_equal_is_told_of(saved, folder, font, lacks):
    source = saved(eps(b"/%s 20 selectfont 110 220 moveto (Heron) show" % font))
    found = unpreserved(source, PostScriptToPdf().convert(source, folder))
    assert [(each.loss, each.lacks.partition("(")[2].rstrip(")")) for each in found] == [
        ("fonts", name) for name in lacks
    ]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (eps(b"showpage"), "Nothing is drawn"),
        (eps(box=b"0 0 0 0"), "no bounding box"),
        (eps(BOX + b" nonsense"), "undefined in nonsense"),
        (with_preview(eps())[:60], "ends before"),
        (b"%PDF-1.4", "not PostScript"),
    ],
    ids=["blank", "no box", "error", "cut short", "PDF"],
)
def test_what_would_not_be_the_drawing_is_refused(saved, folder, content, reason):
    with pytest.raises((TransformationFailed, ToolFailed), match=reason):
        PostScriptToPdf().convert(saved(content), folder)


def test_a_program_that_never_ends_is_stopped(saved, folder):
    with pytest.raises(ToolFailed, match="did not finish"):
        PostScriptToPdf(seconds=1).convert(saved(eps(b"{} loop")), folder)


def test_a_drawing_cannot_read_another_file(saved, folder, tmp_path):
    (other := tmp_path / "other.ps").write_bytes(BOX)
    with pytest.raises(ToolFailed, match="invalidfileaccess"):
        PostScriptToPdf().convert(saved(eps(b"(%s) run" % bytes(other))), folder)


@pytest.mark.skipif(not Confinement.is_possible(), reason="This kernel cannot confine a program")
def test_the_kernel_bars_a_file_that_ghostscript_itself_would_read(folder, tmp_path):
    for place in (folder, tmp_path):
        (place / "other.ps").write_bytes(b"(read) =")
    assert "read" in ghostscript.run(folder, ["-dNODISPLAY", str(folder / "other.ps")], 60)
    with pytest.raises(ToolFailed):
        ghostscript.run(folder, ["-dNODISPLAY", str(tmp_path / "other.ps")], 60)


def test_a_character_that_the_substitute_lacks_is_told_of(saved, folder):
    font = b"/Helvetica findfont dup length dict copy dup /Encoding [StandardEncoding aload pop] "
    font += b"dup 64 /uni6771 put put /X exch definefont 9 scalefont setfont"
    source = saved(eps(font + b" 110 220 moveto (Herons of the river @) show"))
    (lost,) = unpreserved(source, PostScriptToPdf().convert(source, folder))
    assert lost.loss == "characters" and "東" in lost.lacks


@pytest.mark.parametrize(
    "font",
    [b"/Ardea-UniJIS-UCS2-H findfont", b"/J /Identity-H [/Ardea] composefont"],
    ids=["named", "composed"],
)
def test_text_in_a_missing_japanese_font_fails(saved, folder, font):
    source = saved(eps(BOX + b" %s 20 scalefont setfont 150 220 moveto <67714eac> show" % font))
    found = unpreserved(source, PostScriptToPdf().convert(source, folder))
    assert any(not each.loss and each.lacks.startswith("its text in Ardea") for each in found)


def test_illustrator_artwork_gets_its_box_though_it_does_not_say_eps(saved, folder):
    source = saved(eps(BOX).replace(b" EPSF-3.0", b"\n%%Creator: Adobe Illustrator(TM) 5.0"))
    assert page_sizes(PostScriptToPdf().convert(source, folder).main) == [(144, 72)]


@pytest.mark.parametrize("puid", ["x-fmt/20", *(f"fmt/{number}" for number in (*range(417, 424), 557))])
def test_illustrator_files_that_are_postscript_have_a_plan(puid):
    verdict = Verdict(Format("Adobe Illustrator", puid), Status.UNCHECKED, IngestLevel.IDENTIFIED)
    actions = load_plans(None).treating(verdict).actions_for("migrate", verdict)
    assert [each.steps for each in actions] == [("postscript-to-pdf",)]
