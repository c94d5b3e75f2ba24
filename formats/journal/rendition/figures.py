"""Gives each graphic an address that a browser can show, drawing a copy of a TIFF, an EPS or the like."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from daitss.model import Status
from daitss.plugin import PackageFile

from ...viewers.documents import DrawingViewer, PdfViewer, PostScriptViewer
from ...viewers.images import ImageViewer
from ...viewers.pictures import PictureViewer
from ..namespaces import HREF
from .marks import MARK

_SHOWN_AS_IT_IS = ("image/jpeg", "image/png", "image/gif", "image/webp", "image/svg+xml")
_VIEWERS: dict[str, type[PictureViewer]] = {
    "application/postscript": PostScriptViewer,
    "application/pdf": PdfViewer,
}
_LONGEST_SIDE = 2000


class Figures:
    def __init__(self, package: Sequence[PackageFile], folder: Path, seconds: float) -> None:
        self._by_url = {file.url: file for file in package}
        self._folder, self._seconds = folder, seconds
        self._sources: dict[str, str] = {}
        self._pages: dict[str, int] = {}
        self.copies: dict[str, str] = {}
        """By the name of each copy that was drawn, the id of the file that it shows."""
        self.notes: list[str] = []

    def has(self, graphic: Any) -> bool:
        return graphic.get(HREF) in self._by_url

    def mark(self, root: Any) -> None:
        for graphic in filter(self.has, root.iter("graphic", "inline-graphic")):
            file = self._by_url[graphic.get(HREF)]
            if file.id not in self._sources:
                self._sources[file.id] = self._source_for(file)
            graphic.set(f"{MARK}file", file.url)
            if self._sources[file.id]:
                graphic.set(f"{MARK}src", self._sources[file.id])
                if self._pages.get(file.id, 1) > 1:
                    graphic.set(f"{MARK}pages", str(self._pages[file.id]))

    def _source_for(self, file: PackageFile) -> str:
        if file.verdict.format.mime in _SHOWN_AS_IT_IS and file.verdict.status is not Status.MALFORMED:
            return file.url
        try:
            name = self._draw(file)
        except (
            Exception
        ) as error:  # The decoders share no class of error, and one figure must not cost the page.
            if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno):
                raise
            self.notes.append(f"{file.path} could not be drawn, so the rendition only links to it.")
            return ""
        self.copies[name] = file.id
        return name

    def _draw(self, file: PackageFile) -> str:
        mime = file.verdict.format.mime
        kind = DrawingViewer if mime.endswith(("wmf", "emf")) else _VIEWERS.get(mime, ImageViewer)
        viewer = kind(file.verdict, self._seconds)
        with TemporaryDirectory() as scratch, viewer.opened(file.location, Path(scratch)) as pages:
            picture = pages.draw(0, _LONGEST_SIDE)
            self._pages[file.id] = pages.count
        if pages.count > 1:
            self.notes.append(f"The rendition shows the first of the {pages.count} pages of {file.path}.")
        picture.info.clear()
        # Line art is spoilt by JPEG, and a photograph is large as PNG.
        name = f"figure-{len(self.copies) + 1}.{'png' if picture.getcolors(4096) else 'jpg'}"
        picture.save(self._folder / name, quality=90, subsampling=0)
        return name
