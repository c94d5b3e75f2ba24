"""Turns a decoded image of any depth and colour into one for a screen: 8 bits, sRGB, upright and opaque."""

import io
from contextlib import suppress

import numpy
from PIL import Image, ImageCms, ImageOps

from ..image.to_tiff.frame import ALPHA, PREMULTIPLIED_ALPHA, Colour, Frame, Samples

ORIENTATION = 0x0112
_MODES = {Colour.RGB: "RGB", Colour.CMYK: "CMYK", Colour.LAB: "LAB", Colour.ICC_LAB: "LAB"}
_DEEP = ("I", "F", "I;16", "I;16B", "I;16L")


def for_screen(picture: Image.Image, side: int, orientation: int = 1, shape: float = 1) -> Image.Image:
    """`shape` is a pixel's width over its height, which in a fax is a half."""
    profile = picture.info.get("icc_profile")
    if picture.mode in _DEEP:
        picture = Image.fromarray(_eight_bits(numpy.asarray(picture)))
    elif picture.has_transparency_data:
        picture = picture.convert("RGBA")
    elif picture.mode not in ("L", *_MODES.values()):
        picture = picture.convert("L" if picture.mode == "1" else "RGB")
    width, height = picture.width * max(shape, 1), picture.height / min(shape, 1)
    scale = min(1, side / max(width, height))
    size = (max(1, round(width * scale)), max(1, round(height * scale)))
    picture = picture.resize(size, Image.Resampling.LANCZOS, reducing_gap=3)
    if picture.mode == "RGBA":
        picture = Image.alpha_composite(Image.new("RGBA", size, "white"), picture).convert("RGB")
    picture = _in_srgb(picture, profile)
    # Pillow knows the eight turns and flips only by this tag.
    picture.info.clear()
    picture.getexif()[ORIENTATION] = orientation
    return ImageOps.exif_transpose(picture)


def frame_for_screen(frame: Frame, side: int) -> Image.Image:
    mode = _MODES.get(frame.colour, "L")
    channels, pixels = Image.getmodebands(mode), frame.pixels
    if frame.palette is not None:
        mode, colours = "RGB", _eight_bits(frame.palette).T[pixels[..., 0].astype(numpy.uint16)]
    else:
        colours = _eight_bits(pixels[..., :channels])
    if frame.colour is Colour.INVERTED_GREY:
        colours = 255 - colours
    if frame.colour is Colour.ICC_LAB:  # Its a* and b* are unsigned, where Pillow takes TIFF's signed ones.
        colours = colours ^ numpy.array([0, 128, 128], numpy.uint8)
    picture = Image.frombytes(mode, colours.shape[1::-1], colours.tobytes())
    if frame.extras[:1] in ((ALPHA,), (PREMULTIPLIED_ALPHA,)) and mode in ("L", "RGB"):
        picture.putalpha(Image.fromarray(_eight_bits(pixels[..., channels], stretch=False)))
    picture.info["icc_profile"] = frame.profile
    shape = frame.dpi[1] / frame.dpi[0] if frame.dpi and all(frame.dpi) else frame.shape
    return for_screen(picture, side, frame.orientation, shape if 0.1 < shape < 10 else 1)


def _eight_bits(samples: Samples, stretch: bool = True) -> Samples:
    if samples.dtype == numpy.uint8:
        return samples
    if samples.dtype == bool:
        return samples * numpy.uint8(255)
    # Instruments put 10 or 12 bits in 16, or measurements in any range. Unstretched, those would be black.
    if samples.dtype.kind == "u" and samples.itemsize == 2 and (not stretch or samples.max() >= 1 << 12):
        return (samples >> 8).astype(numpy.uint8)
    values = numpy.nan_to_num(samples.astype(numpy.float32), posinf=0, neginf=0)
    low, high = float(values.min()), float(values.max())
    if samples.dtype.kind == "f" and 0 <= low <= high <= 1:
        low, high = 0, 1
    stretched: Samples = ((values - low) * (255 / (high - low or 1))).round().astype(numpy.uint8)
    return stretched


def _in_srgb(picture: Image.Image, profile: bytes | None) -> Image.Image:
    # A profile that is damaged, or is for other colours than the picture's, is passed over.
    with suppress(ImageCms.PyCMSError, OSError, ValueError):
        if profile and picture.mode != "LAB":
            own = ImageCms.ImageCmsProfile(io.BytesIO(profile))
            shown = ImageCms.profileToProfile(picture, own, ImageCms.createProfile("sRGB"), outputMode="RGB")
            return shown or picture
    return picture if picture.mode == "L" else picture.convert("RGB")
