"""Flaws that writers of images commonly make, and that cost a file none of its pixels."""

import re
import struct

import numpy
import pytest
import tifffile
from daitss_formats.image.bmp import Bmp
from daitss_formats.image.gif import Gif
from daitss_formats.image.jpeg import Jpeg
from daitss_formats.image.jpeg2000 import Jp2
from daitss_formats.image.png import Png
from daitss_formats.image.tga import Tga
from daitss_formats.image.tiff import Tiff
from daitss_formats.image.tiff.tags import Tag

from daitss.preserve.plan_files import load_plans
from tests.formats.audio.samples import faults
from tests.formats.image.samples import box, chunk, jp2, parsed, pixels, png, saved, tiff
from tests.formats.image.test_tiff import PLAIN, SOUND, edited, value
from tests.formats.image.test_to_tiff import converted
from tests.support.parsing import patched

JPEG, TGA = saved("JPEG"), saved("TGA")
XMP = b'<rdf:Description xmp:CreatorTool="Scan &amp; Co 2"/>'
NAME = "Scan & Co 2"


def tiles_as_strips():
    """The entries of the tiles' places take the numbers of the strips', and are sorted again."""
    data = tiff(tile=(16, 16), compression="zlib")
    data = edited(Tag.TileOffsets, "tag", Tag.StripOffsets, data)
    data = edited(Tag.TileByteCounts, "tag", Tag.StripByteCounts, data)
    entries = [data[at : at + 12] for at in range(10, 10 + 12 * data[8], 12)]
    return patched(data, 10, b"".join(sorted(entries, key=lambda each: struct.unpack_from("<H", each))))


def odd_tiles():
    data = tiff(pixels(size=(8, 8)), tile=(16, 16))
    return edited(Tag.TileLength, "value", 8, data)


def without_huffman_tables():
    return JPEG[: JPEG.index(b"\xff\xc4")] + JPEG[JPEG.index(b"\xff\xda") :]


TOLERATED = [
    (
        Tiff,
        "tiff-alignment",
        edited(Tag.Software, "count", 9, edited(Tag.Software, "value", value(Tag.Software) + 1)),
    ),
    (Tiff, "tiff-date", patched(PLAIN, value(Tag.DateTime), b"31.01.2020")),
    (Tiff, "tiff-tag-order", edited(Tag.Software, "tag", Tag.Make)),
    (Tiff, "tiff-text-unterminated", edited(Tag.Software, "count", 5)),
    (Tiff, "tiff-text-hidden", patched(PLAIN, value(Tag.Software) + 1, b"\0\0")),
    (Tiff, "tiff-metadata-directory", edited(Tag.ExifIFD, "value", 0, SOUND["Exif"])),
    (Tiff, "tiff-descriptive-tag", tiff(extratags=[(Tag.Orientation, 3, 1, 0)])),
    (Tiff, "tiff-descriptive-tag", edited(Tag.ResolutionUnit, "value", 0)),
    (Tiff, "tiff-shared-value", edited(Tag.YResolution, "value", value(Tag.XResolution))),
    (Tiff, "tiff-tile-size", odd_tiles()),
    (Tiff, "tiff-tiles-as-strips", tiles_as_strips()),
    (Jpeg, "jpeg-stray-bytes", JPEG.replace(b"\xff\xc0", b"\0\0\0\xff\xc0", 1)),
    (Jpeg, "jpeg-tables-implied", without_huffman_tables()),
    (Jp2, "jp2-text", jp2() + box(b"xml ", b"<a/>\0")),
    (Jp2, "jp2-colour-hint", jp2().replace(b"colr\1\0\0", b"colr\1\0\1")),
    (Png, "png-advisory-order", png(after=chunk(b"gAMA", b"\0\0\0\1"))),
    (Png, "png-data-surplus", png(b"\0ab\0cd\0")),
    (Gif, "gif-trailer-missing", saved("GIF", frames=2)[:-1]),
    (Bmp, "bmp-size", patched(saved("BMP"), 2, b"\xff\xff\xff")),
    (Bmp, "bmp-density", patched(saved("BMP"), 38, b"\xff\xff\xff\x7f")),
    (Tga, "tga-footer", patched(TGA, len(TGA) - 26, b"\1")),
]

SIGNED = {
    "TIFF": (Tiff, tiff(software=NAME)),
    "TIFF with XMP": (Tiff, tiff(software="", extratags=[(Tag.XMP, 1, len(XMP), XMP)])),
    "Exif": (Jpeg, saved("JPEG", exif=b"Exif\0\0" + tiff(pixels(size=(1, 1)), software=NAME))),
    "JPEG with XMP": (Jpeg, saved("JPEG", xmp=XMP)),
    "PNG": (Png, png(before=chunk(b"tEXt", b"Software\0" + NAME.encode()))),
    "PNG with XMP": (Png, png(after=chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + XMP))),
    "GIF": (Gif, saved("GIF")[:-1] + b"!\xff\x0bXMP DataXMP" + bytes([len(XMP)]) + XMP + b"\0;"),
    "JP2": (Jp2, re.sub(rb"OpenJPEG version [\d.]+", lambda old: NAME.encode().ljust(len(old[0])), jp2())),
    "TGA": (
        Tga,
        TGA[:-26] + patched(bytes(495), 426, NAME.encode()) + struct.pack("<I", len(TGA) - 26) + TGA[-22:],
    ),
}


@pytest.mark.parametrize(("datafile", "code", "content"), TOLERATED, ids=[row[1] for row in TOLERATED])
def test_a_tolerated_flaw_is_recorded_and_every_pixel_is_converted(datafile, code, content, tmp_path):
    result = parsed(datafile, content, tmp_path)
    assert (result.status, faults(result)) == ("invalid", {code})
    assert code in next(plan for plan in load_plans(None) if plan.format == datafile.name).tolerate
    assert converted(content, tmp_path)[1] == set()


def test_tiles_in_the_tags_of_strips_are_read_as_tiles(tmp_path):
    assert numpy.array_equal(tifffile.imread(converted(tiles_as_strips(), tmp_path)[0]), pixels())
    assert "tiff-data-corrupt" in parsed(Tiff, tiles_as_strips()[:-20] + bytes(20), tmp_path).codes


def test_a_jp2_that_miscounts_its_tile_parts_is_still_a_jp2(tmp_path):
    sound = jp2()
    assert (
        parsed(Jp2, patched(sound, sound.index(b"\xff\x90\0\x0a") + 11, b"\2"), tmp_path).status == "invalid"
    )


def test_a_bad_checksum_on_a_comment_does_not_make_a_png_malformed(tmp_path):
    result = parsed(Png, png(before=chunk(b"tEXt", b"Title\0A")[:-4] + bytes(4)), tmp_path)
    assert (result.status, result.codes) == ("invalid", {"png-checksum"})


@pytest.mark.parametrize("kind", SIGNED)
def test_the_program_that_wrote_a_file_is_recorded(kind, tmp_path):
    result = parsed(*SIGNED[kind], tmp_path)
    assert (result.status, result.metadata["creating_application"]) == ("valid", NAME)
