"""Shows still images."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from daitss.plugin import Tool

from .pictures import Pages, PictureViewer


class ImageViewer(PictureViewer):
    version = "2"
    formats = (
        "TIFF",
        "DNG",
        "JPEG",
        "JP2",
        "JPX",
        "PNG",
        "GIF",
        "WebP",
        "DPX",
        "BMP",
        "PCX",
        "TGA",
        "Sun Raster",
    )
    transformations = ("image-to-tiff",)
    mime_types = ("image/*",)
    tools = (Tool("pillow"), Tool("pillow-heif"), Tool("tifffile"), Tool("imagecodecs"), Tool("av"))

    @contextmanager
    def opened(self, source: Path, scratch: Path) -> Iterator[Pages]:
        from .rasters import single_picture
        from .tiff_pages import is_tiff, tiff_pages

        if is_tiff(source):
            with tiff_pages(source) as pages:
                yield pages
        else:
            yield single_picture(source, self.verdict)
