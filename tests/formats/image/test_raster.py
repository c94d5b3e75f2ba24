"""What holds for every image validator."""

import subprocess
import sys

import pytest
import tifffile
from daitss_formats.image.bmp import Bmp
from daitss_formats.image.gif import Gif
from daitss_formats.image.jpeg import Jpeg
from daitss_formats.image.jpeg2000 import Jp2, Jpx
from daitss_formats.image.pcx import Pcx
from daitss_formats.image.png import Png
from daitss_formats.image.sun_raster import SunRaster
from daitss_formats.image.tga import Tga
from daitss_formats.image.tiff import Tiff

from daitss.model import Finding
from tests.formats.image.samples import bmp, chunk, jp2, jpx, parsed, png, saved, sun_raster, tiff
from tests.support.parsing import mutations

SAMPLES = [
    (Tiff, tiff(compression="lzw", rowsperstrip=4)),
    (Tiff, tiff(bigtiff=True, tile=(16, 16))),
    (Jpeg, saved("JPEG")),
    (Jpeg, saved("JPEG", progressive=True, restart_marker_rows=1)),
    (Jp2, jp2()),
    (Jpx, jpx()),
    (Png, saved("PNG", frames=2)),
    (Gif, saved("GIF", "1", frames=2)),
    (Bmp, saved("BMP", "P")),
    (Bmp, bmp(b"\4\1\0\0\0\3\0\1\2\0\1\2\0\1", compression=1)),
    (Pcx, saved("PCX", "P")),
    (Tga, saved("TGA", compression="tga_rle")),
    (SunRaster, sun_raster(b"\x80\x02\7\x80\0", bits=8, kind=2)),
]
each_sample = pytest.mark.parametrize(("datafile", "sound"), SAMPLES, ids=[row[0].name for row in SAMPLES])

MEASURE_PEAK = """
import pathlib, sys
from daitss_formats.image.tiff import Tiff
assert not [each for each in Tiff(pathlib.Path(sys.argv[1])).parse() if hasattr(each, "severity")]
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


@each_sample
def test_no_mutation_crashes_a_parser_and_no_truncation_passes(datafile, sound, tmp_path):
    for content in mutations(sound):
        status = parsed(datafile, content, tmp_path).status
        if sound.startswith(content) and len(content) < len(sound) // 2:
            assert status in ("malformed", "invalid")


@each_sample
def test_a_file_is_recognised_and_passed_by_its_own_format_alone(datafile, sound, tmp_path):
    for other in dict(SAMPLES):
        assert other.recognises(sound[:4096], tmp_path) == (other is datafile)
        assert parsed(other, sound, tmp_path).status == ("valid" if other is datafile else "malformed")


def test_a_repeated_fault_is_reported_only_a_few_times(tmp_path):
    assert len(parsed(Png, png(before=chunk(b"NEWS") * 50), tmp_path).of(Finding)) == 3


def peak_megabytes(path):
    done = subprocess.run([sys.executable, "-c", MEASURE_PEAK, path], capture_output=True, check=True)
    return int(done.stdout) / 1024


def test_a_tiff_over_four_gigabytes_validates_in_little_memory(tmp_path):
    tifffile.imwrite(path := tmp_path / "sparse.tif", shape=(40000, 36000, 3), dtype="uint8", bigtiff=True)
    assert peak_megabytes(path) < 100


def test_one_huge_compressed_strip_validates_in_little_memory(tmp_path):
    side = 128 * 160
    strip = b"\x81\0" * 160 * side
    options = {"shape": (side, side), "dtype": "uint8", "compression": "packbits", "rowsperstrip": side}
    tifffile.imwrite(path := tmp_path / "scan.tif", iter([strip]), **options)
    assert peak_megabytes(path) < 200
