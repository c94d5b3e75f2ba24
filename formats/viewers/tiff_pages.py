"""Reads the pages of a TIFF for a screen, a strip or tile at a time, so that a master of any size fits."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy
import tifffile
from PIL import Image

from daitss.plugin import TransformationFailed

from ..image.raster import ceiling
from ..image.tiff.page import JPEG, YCBCR
from ..image.to_tiff.frame import Colour, Frame, Samples, in_whole_bytes
from .display import for_screen, frame_for_screen
from .pictures import Pages
from .rasters import opened_by_pillow

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
# Pixels are skipped only while enough remain to average, or thin lines would break up.
OVERSAMPLING, FEWEST_SAMPLES = 1.25, 1024
RAW = (32803, 34892)
"""DNG's photometric interpretations for what a sensor saw, which only a raw developer makes a picture of."""


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in SIGNATURES


@contextmanager
def tiff_pages(path: Path) -> Iterator[Pages]:
    with tifffile.TiffFile(path, is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff:
        every = [page.aspage() for page in tiff.pages]
        if tiff.is_dng:
            pages, note = [_preview(every[0])], "This is the preview that is stored in the raw file."
        else:
            pages, note = [page for page in every if not (page.is_reduced or page.is_mask)] or every, ""
        yield Pages(len(pages), partial(_draw, path, pages), note)


def _preview(first: Any) -> Any:
    previews = [page for page in (first, *(first.pages or ())) if page.photometric not in RAW]
    if not previews:
        raise TransformationFailed("It is a camera's raw file, with no preview in it.")
    return max(previews, key=lambda page: page.imagewidth)


def _draw(path: Path, pages: list[Any], index: int, side: int) -> Image.Image:
    page = pages[index]
    try:
        return frame_for_screen(_frame(page, side), side)
    except MemoryError:
        raise
    except Exception:
        if not isinstance(page.index, int):
            raise
    # libtiff knows more of the old compressions. Pillow turns a TIFF upright as it loads it.
    with opened_by_pillow(path) as picture:
        picture.seek(page.index)
        picture.load()
        return for_screen(picture, side, shape=_shape(page))


def _shape(page: Any) -> float:
    across, down = page.resolution
    return float(down / across) if 0 < down < 10 * across < 100 * down else 1


def _frame(page: Any, side: int) -> Frame:
    decoded_to_rgb = page.photometric == YCBCR and page.compression == JPEG
    colour = Colour.RGB if decoded_to_rgb else Colour(page.photometric)
    longest = max(page.imagewidth, page.imagelength)
    pixels = _sampled(page, max(1, int(longest / max(side * OVERSAMPLING, FEWEST_SAMPLES))))
    is_indexed = colour is Colour.PALETTE
    return Frame(
        pixels if is_indexed else in_whole_bytes(pixels, page.bitspersample),
        colour,
        extras=tuple(map(int, page.extrasamples)),
        palette=_palette(page.colormap) if is_indexed else None,
        profile=page.iccprofile or b"",
        orientation=int(page.tags.valueof("Orientation", 1)),
        shape=_shape(page),
    )


def _palette(colours: Samples) -> Samples:
    """Some writers put 8-bit values where TIFF has 16."""
    return (colours >> 8 if colours.max() > 255 else colours).astype(numpy.uint8)


def _sampled(page: Any, step: int) -> Samples:
    """Every `step`th pixel of every `step`th row."""
    planes, _, height, width, channels = page.shaped
    if page.is_memmappable:
        kept = page.asarray(out="memmap", squeeze=False)[:, 0, ::step, ::step]
    else:
        kept = numpy.zeros((planes, ceiling(height, step), ceiling(width, step), channels), page.dtype)
        for segment, (plane, depth, top, left, _), _ in page.segments(maxworkers=1, buffersize=1 << 24):
            if segment is not None and not depth:
                # A tile at the edge runs past the picture.
                part = segment[0, -top % step : height - top : step, -left % step : width - left : step]
                row, column = ceiling(top, step), ceiling(left, step)
                kept[plane, row : row + part.shape[0], column : column + part.shape[1]] = part
    return numpy.concatenate(kept, axis=2)
