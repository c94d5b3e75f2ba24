"""Decodes an image of one picture for a screen, with the first of several decoders that can."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import imagecodecs
import numpy
from PIL import Image, ImageFile

from daitss.model import Verdict
from daitss.plugin import Malformed, TransformationFailed

from ..image.jpeg2000.boxes import Header, boxes
from ..image.raster import mapped
from ..image.to_tiff.current import read_jpeg2000
from ..image.to_tiff.frame import direct
from ..image.to_tiff.picture import Picture
from .display import ORIENTATION, for_screen, frame_for_screen
from .pictures import Pages

Decoder = Callable[[Path, int], Image.Image]

OBSOLETE = ("BMP", "PCX", "TGA", "Sun Raster")
"""The archive's own readers know more of their varieties than Pillow does."""
# Pillow would start Ghostscript, or has no decoder.
_LEFT_OUT = ("EPS", "WMF", "MPEG", "BUFR", "GRIB", "HDF5")
_MOST_HALVINGS = 5


def opened_by_pillow(path: Path) -> ImageFile.ImageFile:
    Image.init()
    return Image.open(path, formats=[name for name in Image.ID if name not in _LEFT_OUT])


def single_picture(path: Path, verdict: Verdict) -> Pages:
    # The child's limit on memory stops a bomb, where this one would stop a large map too.
    Image.MAX_IMAGE_PIXELS = None
    decoders: list[Decoder] = [_by_pillow, _by_own_reader, _by_pillow_as_far_as_it_goes]
    if verdict.validator in OBSOLETE:
        decoders.insert(0, _by_own_reader)
    elif _is_indexed_or_shallow_jp2(path):
        decoders = [_jp2_by_own_reader, _jp2_by_openjpeg, *decoders]
    elif "DPX" in (verdict.validator, verdict.purported):
        decoders = [_dpx_by_ffmpeg]
    elif verdict.format.mime in ("image/heic", "image/heif"):
        decoders = [_by_libheif]
    frames = sum(int(each.metadata.get("frames", 1)) for each in verdict.bitstreams if each.kind == "image")
    is_animated = frames > 1 and verdict.validator in ("GIF", "PNG", "WebP")
    return Pages(1, partial(_draw, path, decoders), "Only its first frame is shown." if is_animated else "")


def _draw(path: Path, decoders: list[Decoder], index: int, side: int) -> Image.Image:
    for decode in decoders:
        try:
            return decode(path, side)
        except MemoryError:
            raise
        except Exception:  # The decoders share no class of error.
            continue
    raise TransformationFailed("None of the archive's decoders can read this image.")


def _by_pillow(path: Path, side: int) -> Image.Image:
    # JPEG and JPEG 2000 can be decoded at a fraction of their size, which is how a huge one fits in memory.
    with opened_by_pillow(path) as picture:
        halvings = min(_MOST_HALVINGS, max(0, (max(picture.size) // side).bit_length() - 1))
        if picture.format != "JPEG2000":
            picture.draft(None, (max(1, picture.width >> halvings), max(1, picture.height >> halvings)))
            return _shown(picture, side)
    for fewer in range(halvings, -1, -1):
        # A codestream may have fewer resolutions than that.
        with suppress(OSError), opened_by_pillow(path) as picture:
            picture.reduce = fewer  # type: ignore[assignment, method-assign]
            picture.load()
            picture.reduce = 0  # type: ignore[assignment, method-assign]
            return _shown(picture, side)
    raise OSError("No resolution can be decoded.")


def _shown(picture: Image.Image, side: int) -> Image.Image:
    picture.load()
    return for_screen(picture, side, picture.getexif().get(ORIENTATION, 1))


def _by_pillow_as_far_as_it_goes(path: Path, side: int) -> Image.Image:
    ImageFile.LOAD_TRUNCATED_IMAGES = True
    try:
        return _by_pillow(path, side)
    finally:
        ImageFile.LOAD_TRUNCATED_IMAGES = False


def _by_own_reader(path: Path, side: int) -> Image.Image:
    return frame_for_screen(next(Picture(path).frames()), side)


def _is_indexed_or_shallow_jp2(path: Path) -> bool:
    """Pillow passes over most palettes, and shows the white of a sample of under 8 bits as grey."""
    with mapped(path) as data:
        if data[4:8] != b"jP  ":
            return False
        header = Header(data)
        with suppress(Malformed):
            for box in boxes(data, 0, len(data)):
                header.note(box)
        # ISO 15444-1 §I.5.3.1: the eleventh byte has the depth, less one.
        return header.colour == "palette" or any(each < 7 for each in header.content(b"ihdr")[10:11])


def _jp2_by_own_reader(path: Path, side: int) -> Image.Image:
    with mapped(path) as data:
        return frame_for_screen(next(read_jpeg2000(path, data)), side)


def _jp2_by_openjpeg(path: Path, side: int) -> Image.Image:
    """For a palette that is deep, has opacity or is in another order."""
    pixels = imagecodecs.jpeg2k_decode(path.read_bytes(), planar=False)
    return frame_for_screen(direct(numpy.atleast_3d(pixels)), side)


def _dpx_by_ffmpeg(path: Path, side: int) -> Image.Image:
    import av

    decoder = av.CodecContext.create("dpx", "r")
    [frame] = decoder.decode(av.Packet(path.read_bytes()))  # type: ignore[attr-defined, unused-ignore]
    return for_screen(Image.fromarray(frame.to_ndarray(format="rgb24")), side)


def _by_libheif(path: Path, side: int) -> Image.Image:
    """It joins the tiles in which telephones store a photograph, and sets it upright."""
    import pillow_heif

    return for_screen(pillow_heif.open_heif(path).to_pillow(), side)
