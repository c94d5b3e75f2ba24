import shutil
import socket
from pathlib import Path

import pikepdf
import pytest
from daitss_formats.document.legacy_office import Excel, PowerPoint, Word
from daitss_formats.document.libreoffice import OfficeToOdf, OfficeToPdf, confinement
from daitss_formats.document.libreoffice.session import session
from daitss_formats.document.libreoffice.sources import identify
from daitss_formats.document.odf import Odf
from PIL import Image

from daitss.plugin import ToolFailed, TransformationFailed, run_program
from tests.formats.document import samples
from tests.support.parsing import parse

needs_libreoffice = pytest.mark.skipif(shutil.which("soffice") is None, reason="LibreOffice is not installed")
needs_landlock = pytest.mark.skipif(not confinement.is_complete(), reason="The kernel has no Landlock")

FRAME = '<draw:frame svg:width="9cm" svg:height="3cm">{}</draw:frame>'
PARAGRAPH = "<text:p>Héron</text:p>"
CELL = f"<table:table-row><table:table-cell>{PARAGRAPH}</table:table-cell></table:table-row>"
SLIDE = f"<draw:page>{FRAME.format(f'<draw:text-box>{PARAGRAPH}</draw:text-box>')}</draw:page>"


def losses(transformation, source, result):
    return {found.property for found in transformation.compare(source, result) if not found.preserved}


@needs_libreoffice
@pytest.mark.parametrize(
    ("datafile", "kind", "body"),
    [
        (Word, "text", PARAGRAPH),
        (Excel, "spreadsheet", f"<table:table>{CELL}</table:table>"),
        (PowerPoint, "presentation", SLIDE),
    ],
    ids=["Word", "Excel", "PowerPoint"],
)
def test_a_real_legacy_file_is_valid_and_becomes_its_kind_of_odf(
    saved, tmp_path, folder, datafile, kind, body
):
    original = saved(samples.zipped(samples.odf_members(body, kind)))
    with session(tmp_path, 120) as office:
        legacy = office.convert(original, identify(original).extension, datafile.extensions[0]).read_bytes()
    source = saved(legacy)
    assert parse(datafile, source).status == "valid"
    assert "Héron" in "".join(identify(source).text)
    examined = parse(Odf, OfficeToOdf().convert(source, folder).main)
    assert (examined.status, examined.metadata["kind"]) == ("valid", kind)


@needs_libreoffice
def test_rtf_migrates_with_its_pages_and_text(saved, folder):
    source = saved(samples.rtf())
    result = OfficeToOdf().convert(source, folder)
    measured = {
        found.property: found.result for found in OfficeToOdf().compare(source, result) if found.preserved
    }
    assert measured == {
        "pages": 2,
        "pages of the same size": 2,
        "characters on the pages": len("HeronCafeegret"),
        "characters stored in the source": len("HeronCafegret"),
    }
    assert list(folder.iterdir()) == [result.main]


@needs_libreoffice
def test_a_converter_that_loses_a_page_is_caught(saved, folder):
    class LosesTheLastPage(OfficeToPdf):
        def convert(self, source, folder):
            result = super().convert(source, folder)
            with pikepdf.open(result.main, allow_overwriting_input=True) as document:
                del document.pages[-1]
                document.save()
            return result

    source, lossy = saved(samples.rtf()), LosesTheLastPage()
    lost = losses(lossy, source, lossy.convert(source, folder))
    assert {"pages", "characters on the pages", "characters stored in the source"} <= lost


@needs_libreoffice
@needs_landlock
def test_linked_pictures_are_not_fetched(saved, tmp_path, folder):
    Image.new("RGB", (37, 37), "red").save(tmp_path / "private.png")
    with socket.create_server(("127.0.0.1", 0)) as server:
        links = ((tmp_path / "private.png").as_uri(), f"http://127.0.0.1:{server.getsockname()[1]}/a.png")
        pictures = "".join(FRAME.format(f'<draw:image xlink:href="{link}"/>') for link in links)
        source = saved(samples.zipped(samples.odf_members(f"<text:p>{pictures}</text:p>")))
        result = OfficeToPdf(seconds=60).convert(source, folder)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    with pikepdf.open(result.main) as document:
        assert 37 not in [item.get("/Width") for item in document.objects if isinstance(item, pikepdf.Stream)]


@needs_landlock
def test_confinement_bars_other_files_and_binds_only_its_own_run(tmp_path, folder):
    (tmp_path / "outside").write_text("private")
    (folder / "inside").write_text("given")
    said = []

    def read_both():
        said.append(run_program(["cat", folder / "inside", tmp_path / "outside"], seconds=30).stdout)

    confinement.confined(
        read_both, map(Path, ("/usr", "/bin", "/lib", "/lib64")), [folder, Path("/dev/null")]
    )
    read_both()
    assert said == [b"given", b"givenprivate"]


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (samples.word(), "Heron"),
        (samples.ooxml(), "Heron"),
        (samples.odf(), "Heron"),
        (samples.rtf(rb"He{\*\note no}r{\pict\bin1 }}\u245?on"), "Heron"),
        (samples.rtf(rb"{\mmathPr\mmathFont34\mbrkBin0}\trowd\clwWidth4788\cellx4788 Heron\cell"), "Heron"),
        (samples.rtf(rb"\pard\intbl He\cell\row\pard ron"), "Heron"),
    ],
    ids=["Word", "OOXML", "ODF", "RTF", "RTF with Word's capitals in control words", "RTF table"],
)
def test_text_is_read_without_libreoffice(saved, content, text):
    assert "".join(identify(saved(content)).text) == text


def test_a_file_of_another_kind_is_refused(saved, folder):
    with pytest.raises(TransformationFailed, match="not an office document"):
        OfficeToOdf().convert(saved(samples.pdf()), folder)


def test_a_missing_libreoffice_is_named_with_its_remedy(saved, folder, monkeypatch):
    monkeypatch.setenv("PATH", str(folder))
    with pytest.raises(ToolFailed, match="apt-get install libreoffice"):
        OfficeToOdf().convert(saved(samples.rtf()), folder)
