"""Normalizes a PDF to PDF/A-2b."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from daitss.plugin import Comparison, Conversion, Program, Tool, Transformation, TransformationFailed

from .rendering import Pagination, substituted_fonts

GHOSTSCRIPT = Program("Ghostscript", "gs", "ghostscript")
FLAVOUR = "2b"
ARGUMENTS = (
    *("-q", "-dSAFER", "-dBATCH", "-dNOPAUSE", "-sDEVICE=pdfwrite"),
    "-dPDFSTOPONERROR",  # Otherwise a damaged file gives no pages and a status of 0.
    *("-dPDFA=2", "-dPDFACompatibilityPolicy=1", "-sColorConversionStrategy=RGB", "-dAutoRotatePages=/None"),
    # Images are never compressed again with loss.
    *("-dAutoFilterColorImages=false", "-dColorImageFilter=/FlateEncode"),
    *("-dAutoFilterGrayImages=false", "-dGrayImageFilter=/FlateEncode"),
)


class PdfToPdfa(Transformation):
    accepts = ("PDF",)
    produces = "PDF"
    tools = (GHOSTSCRIPT, Tool("pikepdf"), Tool("pypdfium2"))

    def convert(self, source: Path, folder: Path) -> Conversion:
        import pikepdf
        from pikepdf import pdfa

        result = folder / "document.pdf"
        with TemporaryDirectory(dir=folder) as temporary:
            scratch = Path(temporary).absolute()
            (scratch / "source.pdf").symlink_to(source.absolute())
            GHOSTSCRIPT.run(
                [*ARGUMENTS, "-sOutputFile=distilled.pdf", "source.pdf"],
                seconds=self.seconds,
                folder=scratch,
                environment={"TMPDIR": str(scratch)},  # -dSAFER leaves the temporary folder open.
            )
            try:
                with pikepdf.open(scratch / "distilled.pdf") as distilled:
                    pdfa.save(distilled, result, FLAVOUR, output_intent="sRGB")
            except pdfa.PdfaError as refusal:
                summary = " ".join(refusal.report.summary(limit=3).split())
                raise TransformationFailed(f"The result could not be shown to conform. {summary}") from None
        return Conversion(result, notes=substituted_fonts(source))

    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        from pikepdf import pdfa

        yield Comparison.exact("PDF/A-2b check", "pass", pdfa.validate_written(result.main, FLAVOUR).verdict)
        yield from Pagination.of(source).compare(Pagination.of(result.main))
        yield Comparison.exact("attached files", _attachments(source), _attachments(result.main))


def _attachments(path: Path) -> int:
    import pikepdf

    with path.open("rb") as file, pikepdf.open(file) as pdf:
        return len(pdf.attachments)
