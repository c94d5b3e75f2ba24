import pypdfium2
import pytest
import tifffile
from daitss_formats.document.pdf_to_tiff import PdfToTiff
from daitss_formats.document.rendering import PAGES_PER_OPENING
from daitss_formats.image.tiff import Tiff
from lxml import etree

from daitss.plugin import Conversion, TransformationFailed
from daitss.schema_catalog import METS_SCHEMA, bundled_schema
from tests.formats.document.samples import PDF_OBJECTS, paged_pdf, pdf, stream
from tests.support.parsing import parse


def losses(transformation, source, folder):
    result = transformation.convert(source, folder)
    return {found.property for found in transformation.compare(source, result) if not found.preserved}


class ChangesOnePixel(PdfToTiff):
    def convert(self, source, folder):
        result = super().convert(source, folder)
        pixels = tifffile.imread(result.parts[-1])
        pixels[0, 0, 0] -= 1
        tifffile.imwrite(result.parts[-1], pixels)
        return result


class DropsAPage(PdfToTiff):
    def convert(self, source, folder):
        (folder / "shorter").write_bytes(paged_pdf(2))
        return super().convert(folder / "shorter", folder)


class ForgetsAPart(PdfToTiff):
    def convert(self, source, folder):
        result = super().convert(source, folder)
        return Conversion(result.main, result.parts[1:])


class HalvesTheResolution(PdfToTiff):
    def convert(self, source, folder):
        return PdfToTiff({"dpi": 75}).convert(source, folder)


def test_each_page_becomes_a_valid_tiff_at_the_resolution_asked(saved, folder):
    result = PdfToTiff({"dpi": 100}).convert(saved(paged_pdf(3)), folder)
    pixels = tifffile.imread(result.parts[0])
    assert [parse(Tiff, part).status for part in result.parts] == ["valid"] * 3
    assert pixels.shape == (100, 200, 3)
    assert (pixels == (255, 0, 0)).all(axis=2).any()
    assert result.notes == ("The font Helvetica is not embedded, and was substituted.",)


def test_a_page_is_as_pdfium_shows_it_with_its_annotations_and_form_fields(saved, folder):
    note = b"<< /Subtype /Square /Rect [5 5 25 25] /AP << /N 7 0 R >> >>"
    content = pdf(
        {
            1: b"<< /Type /Catalog /Pages 2 0 R /AcroForm << /Fields [8 0 R] >> >>",
            3: PDF_OBJECTS[3].replace(b"/Parent", b"/Rotate 90 /Annots [%s 8 0 R] /Parent" % note),
            7: stream(b"0 0 1 rg 0 0 20 20 re f", b"/Subtype /Form /BBox [0 0 20 20]"),
            8: b"<< /Subtype /Widget /FT /Tx /T (a) /V (Egret) /DA (/Helv 9 Tf) /Rect [60 5 120 25] >>",
        }
    )
    pixels = tifffile.imread(PdfToTiff({"dpi": 144}).convert(saved(content), folder).parts[0])
    with pypdfium2.PdfDocument(content) as document:
        document.init_forms()
        assert (pixels == document[0].render(scale=2, rev_byteorder=True).to_numpy()).all()
    assert (pixels == (0, 0, 255)).all(axis=2).any()


def test_the_index_is_valid_mets(saved, folder):
    schema = bundled_schema(METS_SCHEMA)
    assert schema.validate(etree.parse(PdfToTiff().convert(saved(paged_pdf(2)), folder).main))


def test_a_long_document_loses_nothing(saved, folder):
    assert not losses(PdfToTiff(), saved(paged_pdf(PAGES_PER_OPENING + 1)), folder)
    assert len(list(folder.glob("*.tif"))) == PAGES_PER_OPENING + 1


@pytest.mark.parametrize(
    ("lossy", "lost"),
    [
        (ChangesOnePixel, "pages with identical pixels"),
        (DropsAPage, "pages"),
        (ForgetsAPart, "pages with identical pixels"),
        (HalvesTheResolution, "pages of the same dimensions"),
    ],
)
def test_a_lossy_converter_is_caught(saved, folder, lossy, lost):
    assert lost in losses(lossy(), saved(paged_pdf(3)), folder)


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (pdf()[:99], {}, "cannot be read"),
        (pdf({3: PDF_OBJECTS[3].replace(b"144 72", b"14400 14400")}), {}, "Lower the dpi"),
        (pdf(), {"dpi": 0}, "positive number"),
    ],
    ids=["damaged", "vast page", "no resolution"],
)
def test_what_cannot_be_rendered_is_refused_with_a_reason(saved, folder, content, options, reason):
    with pytest.raises(TransformationFailed, match=reason):
        PdfToTiff(options).convert(saved(content), folder)


@pytest.mark.corpus
def test_real_deposits_normalize(corpus, tmp_path_factory):
    sources = {path.read_bytes(): path for path in (corpus / "sips" / "daitss").rglob("*.pdf")}
    assert sources
    for source in sources.values():
        assert not losses(PdfToTiff(), source, tmp_path_factory.mktemp("pages")), source
