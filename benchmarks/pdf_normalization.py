"""PDF to page TIFFs: speed beside Ghostscript's, and memory as the pages grow."""

import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

PAGES = 60
DPI = 150
MEMORY_GROWTH = 1.2

# Runs in a process of its own, so that the peak of memory is the normalization's alone.
NORMALIZE = """
import re, sys, time
from pathlib import Path
import imagecodecs, lxml.etree, pikepdf, pypdfium2, tifffile
from daitss_formats.document.pdf_to_tiff import PdfToTiff

source, folder, transformation = Path(sys.argv[1]), Path(sys.argv[2]), PdfToTiff({"dpi": int(sys.argv[3])})
start = time.perf_counter()
result = transformation.convert(source, folder)
assert all(comparison.preserved for comparison in transformation.compare(source, result))
print(time.perf_counter() - start, re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
"""


def run(scratch: Path) -> list[tuple[str, str, str]]:
    short, long = _thesis(scratch / "short.pdf", PAGES), _thesis(scratch / "long.pdf", 10 * PAGES)
    seconds, peak = _normalize(short, scratch / "pages")
    _, long_peak = _normalize(long, scratch / "pages")
    return [
        (
            f"PDF to TIFF at {DPI} dpi, converted and compared",
            f"{PAGES / seconds:.1f} pages/s",
            _ghostscript_target(short, scratch / "pages"),
        ),
        (
            f"PDF to TIFF, peak memory for {10 * PAGES} pages",
            f"{long_peak:.0f} MB",
            f"at most {peak * MEMORY_GROWTH:.0f} MB ({peak:.0f} MB for {PAGES} pages)",
        ),
    ]


def _thesis(path: Path, pages: int) -> Path:
    """Letter pages of running text, each with a coloured chart."""
    import pikepdf

    chance = random.Random(0)
    words = ["".join(chance.choices("etaoinshrdlucmfw", k=chance.randint(2, 9))) for _ in range(500)]
    with pikepdf.new() as pdf:
        font = pdf.make_indirect(pikepdf.Object.parse(b"<</Type/Font/Subtype/Type1/BaseFont/Times-Roman>>"))
        for _ in range(pages):
            text = " ".join(f"({' '.join(chance.choices(words, k=14))}) '" for _ in range(36))
            bars = " ".join(f"{80 + 40 * bar} 72 30 {chance.randint(10, 120)} re f" for bar in range(10))
            page = pdf.add_blank_page()
            page.Resources = pikepdf.Dictionary(Font=pikepdf.Dictionary(F=font))
            page.Contents = pdf.make_stream(
                f"BT /F 11 Tf 14 TL 72 730 Td {text} ET .2 .4 .8 rg {bars}".encode()
            )
        pdf.save(path)
    return path


def _normalize(source: Path, folder: Path) -> tuple[float, float]:
    """Seconds, and megabytes at the peak."""
    folder.mkdir()
    command = [sys.executable, "-c", NORMALIZE, str(source), str(folder), str(DPI)]
    seconds, kilobytes = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    shutil.rmtree(folder)
    return float(seconds), int(kilobytes) / 1024


def _ghostscript_target(source: Path, folder: Path) -> str:
    if shutil.which("gs") is None:
        return "not measured: Ghostscript is not installed"
    folder.mkdir()
    options = ["-q", "-dSAFER", "-sDEVICE=tiff24nc", "-sCompression=lzw", f"-r{DPI}"]
    start = time.perf_counter()
    subprocess.run(["gs", *options, "-o", "%d.tif", source.absolute()], check=True, cwd=folder)
    seconds = time.perf_counter() - start
    shutil.rmtree(folder)
    return f"at least {PAGES / seconds:.1f} pages/s (Ghostscript, converting only)"
