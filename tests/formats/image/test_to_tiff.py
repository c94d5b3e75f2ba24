import io
import struct

import imagecodecs
import numpy
import pytest
import tifffile
from daitss_formats.image.tiff import Tiff
from daitss_formats.image.to_tiff import ImageToTiff
from PIL import Image, ImageSequence

from daitss.plugin import Comparison, Conversion, TransformationFailed
from tests.formats.image.samples import (
    bmp,
    box,
    chunk,
    jp2,
    jpx,
    pixels,
    png,
    profile,
    saved,
    sun_raster,
    tiff,
)
from tests.support.parsing import parse, patched

DEEP = pixels(3, "uint16")
DEEP_PNG = bytes(imagecodecs.png_encode(DEEP))


def jp2_with_profile():
    plain = jp2(DEEP)
    start, colour, end = (plain.index(kind) - 4 for kind in (b"jp2h", b"colr", b"jp2c"))
    header = plain[start + 8 : colour] + box(b"colr", b"\2\0\0" + profile())
    return plain[:start] + box(b"jp2h", header) + plain[end:]


def converted(content, folder, transformation=None):
    """The TIFF, and the names of the properties that it lost."""
    transformation = transformation or ImageToTiff()
    (source := folder / "source").write_bytes(content)
    (output := folder / "output").mkdir()
    result = transformation.convert(source, output)
    assert parse(Tiff, result.main).codes == set()
    return result.main, {
        each.property for each in transformation.compare(source, result) if not each.preserved
    }


def shown(file):
    with Image.open(file) as image:
        return [frame.convert("RGBA").tobytes() for frame in ImageSequence.Iterator(image)]


ORDINARY = {
    **{f"BMP {mode}": saved("BMP", mode) for mode in ("1", "L", "P", "RGB")},
    **{f"PCX {mode}": saved("PCX", mode) for mode in ("1", "L", "P", "RGB")},
    **{f"TGA {mode}": saved("TGA", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")},
    **{f"PNG {mode}": saved("PNG", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")},
    **{f"JPEG {mode}": saved("JPEG", mode) for mode in ("L", "RGB", "CMYK")},
    "BMP runs": bmp(b"\4\1\0\0\0\3\0\1\2\0\1\2\0\1", compression=1),
    "TGA runs from the top": saved("TGA", compression="tga_rle", orientation=1),
    "Sun Raster": sun_raster(),
    "Sun Raster bilevel": sun_raster(b"\x80\0\x40\0", bits=1),
    "Sun Raster runs": sun_raster(b"\x80\x02\1\0", bits=8, kind=2, colour_map=b"abcdef"),
    "PNG with a transparent index": saved("PNG", "P", transparency=0),
    "PNG with a transparent grey": png(before=chunk(b"tRNS", b"\0a")),
    "PNG with no pixels to the metre": png(before=chunk(b"pHYs", bytes(8) + b"\1")),
    "animated PNG": saved("PNG", frames=3),
    "animated GIF": saved("GIF", frames=3, duration=[10, 20, 30]),
    "JP2 with alpha": saved("JPEG2000", "RGBA"),
    "fax": saved("TIFF", "1", frames=2, compression="group4"),
    "palette TIFF": saved("TIFF", "P", compression="tiff_lzw"),
    "JPEG TIFF": tiff(compression="jpeg"),
}
EXACT = {
    "16-bit PNG": (DEEP_PNG, DEEP),
    "16-bit JP2 with a profile": (jp2_with_profile(), DEEP),
    "JPX": (jpx(), pixels()),
    "16-bit CMYK": (tiff(pixels(4, "uint16"), photometric="separated", byteorder=">"), pixels(4, "uint16")),
    "planes": (tiff(DEEP.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"), DEEP),
    "BMP with a fourth byte": (
        bmp(bytes(range(8)), 32, table=b"", size=(2, 1)),
        [[[2, 1, 0, 3], [6, 5, 4, 7]]],
    ),
    "Sun Raster with a fourth byte": (
        sun_raster(bytes(range(8)), 32, size=(2, 1)),
        [[[3, 2, 1, 0], [7, 6, 5, 4]]],
    ),
    "4-bit BMP runs": (bmp(b"\4\x12\0\1", 4, 2, size=(4, 1)), [[1, 2, 1, 2]]),
    "12-bit JP2": (jp2(numpy.array([[0, 1, 4095]], "uint16"), bitspersample=12), [[0, 16, 65535]]),
    "5-6-5 BMP": (
        bmp(b"\x00\xf8\xe0\x07", 16, 3, struct.pack("<3I", 0xF800, 0x07E0, 0x001F), size=(2, 1)),
        [[[255, 0, 0], [0, 255, 0]]],
    ),
    "10-bit BMP": (
        bmp(b"\1\0\xf0\x3f", 32, 3, struct.pack("<3I", 0x3FF00000, 0xFFC00, 0x3FF), size=(1, 1)),
        [[[65535, 0, 64]]],
    ),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_another_reader_shows_the_same_frames(kind, tmp_path):
    result, lost = converted(ORDINARY[kind], tmp_path)
    assert lost == set()
    assert shown(result) == shown(io.BytesIO(ORDINARY[kind]))


@pytest.mark.parametrize("kind", EXACT)
def test_samples_are_kept_exactly(kind, tmp_path):
    content, samples = EXACT[kind]
    result, lost = converted(content, tmp_path)
    assert lost == set()
    assert numpy.array_equal(tifffile.imread(result), samples)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF"])
def test_profile_resolution_and_orientation_are_kept(kind, tmp_path):
    exif = Image.Exif()
    exif[274] = 6
    result, lost = converted(saved(kind, icc_profile=profile(), dpi=(254, 127), exif=exif), tmp_path)
    with tifffile.TiffFile(result) as made:
        page = made.pages.first
        assert (page.iccprofile, page.tags[274].value) == (profile(), 6)
        assert (page.resolution, lost) == (pytest.approx((254, 127)), set())


def test_the_orientation_of_0_that_some_phones_write_is_upright(tmp_path):
    exif = Image.Exif()
    exif[274] = 0
    result, lost = converted(saved("JPEG", exif=exif), tmp_path)
    with tifffile.TiffFile(result) as made:
        assert (made.pages.first.tags[274].value, lost) == (1, set())


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_description_keeps_its_bytes_and_is_recorded_as_its_text(encoding, tmp_path):
    words = "Café in Århus"
    result, _ = converted(tiff(description=words.encode(encoding)), tmp_path)
    assert words.encode(encoding) + b"\0" in result.read_bytes()
    compared = ImageToTiff().compare(tmp_path / "source", Conversion(result))
    assert Comparison.exact("description", words, words) in compared


def test_a_description_is_compared_to_its_end(tmp_path):
    (source := tmp_path / "source").write_bytes(tiff(description="a" * 500))
    (result := tmp_path / "result").write_bytes(tiff(description="a" * 499))
    compared = ImageToTiff().compare(source, Conversion(result))
    assert [each.property for each in compared if not each.preserved] == ["description"]


def test_each_frame_keeps_its_duration(tmp_path):
    with tifffile.TiffFile(converted(ORDINARY["animated GIF"], tmp_path)[0]) as made:
        assert [page.description for page in made.pages] == [f"duration={ms}ms" for ms in (10, 20, 30)]


@pytest.mark.parametrize(("option", "code"), [("none", 1), ("lzw", 5), ("deflate", 8)])
@pytest.mark.parametrize("content", [DEEP_PNG, ORDINARY["fax"]], ids=["16-bit", "bilevel"])
def test_the_compression_is_an_option(option, code, content, tmp_path):
    result, lost = converted(content, tmp_path, ImageToTiff({"compression": option}))
    with tifffile.TiffFile(result) as made:
        assert (made.pages.first.compression, lost) == (code, set())


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (saved("PNG"), {"compression": "jpeg"}, "not one of"),
        (saved("JPEG")[:-100] + b"\xff\xd9", {}, "not a sound image"),
        (b"a letter, and no image at all", {}, "not a sound image"),
        (saved("MPO", frames=2), {}, "multi-picture"),
        (bmp(bytes(64), bits=64, table=b""), {}, "64-bit"),
        (bmp(b"\0\1", compression=1, size=(60000, 60000)), {}, "memory"),
        (patched(jp2(), jp2().index(b"colr") + 10, b"\x12"), {}, "colour space"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_done_without_loss_is_refused(content, options, reason, tmp_path):
    with pytest.raises(TransformationFailed, match=reason):
        converted(content, tmp_path, ImageToTiff(options))


class Careless(ImageToTiff):
    """Opens the image in Pillow and saves it, as a simple converter would."""

    def convert(self, source, folder):
        with Image.open(source) as image:
            Image.fromarray(numpy.asarray(image.convert("RGB"))).save(folder / "image.tif")
        return Conversion(folder / "image.tif")


class OneBitWrong(ImageToTiff):
    def convert(self, source, folder):
        result = super().convert(source, folder)
        tifffile.memmap(result.main)[-1, -1, -1] ^= 1
        return result


@pytest.mark.parametrize(
    ("transformation", "content", "losses"),
    [
        (Careless, DEEP_PNG, {"bit depth", "pixels"}),
        (Careless, saved("TIFF", frames=2), {"pages", "pixels"}),
        (Careless, saved("PNG", "RGBA"), {"channels", "colour", "pixels"}),
        (Careless, saved("PNG", icc_profile=profile()), {"colour profile", "has colour profile"}),
        (Careless, saved("BMP", dpi=(300, 300)), {"resolution"}),
        (OneBitWrong, DEEP_PNG, {"pixels"}),
    ],
    ids=["depth", "pages", "alpha", "profile", "resolution", "one bit"],
)
def test_a_lossy_converter_is_caught(transformation, content, losses, tmp_path):
    assert converted(content, tmp_path, transformation())[1] >= losses
