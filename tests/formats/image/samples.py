"""Makes small, sound images, and damages them."""

import io
import struct
import zlib

import imagecodecs
import numpy
import tifffile
from PIL import Image, ImageCms

from tests.support.parsing import parse, patched

WIDTH, HEIGHT = 37, 21


def pixels(channels=3, dtype="uint8", seed=0, size=(HEIGHT, WIDTH)):
    shape = (*size, channels) if channels > 1 else size
    return numpy.random.default_rng(seed).integers(0, numpy.iinfo(dtype).max, shape, dtype, endpoint=True)


def profile():
    """The same bytes every time: the date of creation is blanked."""
    made = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return patched(made, 24, struct.pack(">6H", 2020, 1, 1, 0, 0, 0))


def picture(mode="RGB", seed=0):
    return Image.fromarray(pixels(4 if "A" in mode else 3, seed=seed)).convert(mode)


def saved(kind, mode="RGB", frames=1, **options):
    """An image as Pillow writes it."""
    if frames > 1:
        options |= {"save_all": True, "append_images": [picture(mode, seed) for seed in range(1, frames)]}
    picture(mode).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def tiff(content=None, **options):
    tifffile.imwrite(file := io.BytesIO(), pixels() if content is None else content, metadata=None, **options)
    return file.getvalue()


def jp2(content=None, **options):
    return bytes(imagecodecs.jpeg2k_encode(pixels() if content is None else content, **options))


def box(kind, content):
    return struct.pack(">I4s", 8 + len(content), kind) + content


def jpx(requirements=b"\1\xff\xff\0\0\0\0"):
    plain = jp2()
    rreq = box(b"rreq", requirements) if requirements else b""
    return plain[:12] + box(b"ftyp", b"jpx \0\0\0\0jpx ") + rreq + plain[plain.index(b"jp2h") - 4 :]


def chunk(kind, content=b""):
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def png(rows=b"\0ab\0cd", colour_type=0, depth=8, interlace=0, before=b"", after=b""):
    """Two pixels by two."""
    header = chunk(b"IHDR", struct.pack(">II5B", 2, 2, depth, colour_type, 0, 0, interlace))
    data = chunk(b"IDAT", zlib.compress(rows))
    return b"\x89PNG\r\n\x1a\n" + header + before + data + after + chunk(b"IEND")


def bmp(rows, bits=8, compression=0, table=bytes(range(12)), size=(4, 2)):
    """`table` is the palette, or the colour masks."""
    start, colours = 54 + len(table), len(table) // 4 if bits <= 8 else 0
    info = struct.pack("<IiiHHII8xI4x", 40, *size, 1, bits, compression, len(rows), colours)
    return struct.pack("<2sI4xI", b"BM", start + len(rows), start) + info + table + rows


def sun_raster(rows=bytes(range(12)), bits=24, kind=1, colour_map=b"", size=(2, 2)):
    fields = (0x59A66A95, *size, bits, len(rows), kind, bool(colour_map), len(colour_map))
    return struct.pack(">8I", *fields) + colour_map + rows


def without(content, offset, count):
    return content[:offset] + content[offset + count :]


def parsed(datafile, content, folder):
    (path := folder / "sample").write_bytes(content)
    return parse(datafile, path)
