"""What the viewers of pages and images share: each page becomes a JPEG, without its source's metadata."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from daitss.plugin import AccessCopy, Medium, TransformationFailed, Viewer

if TYPE_CHECKING:
    from PIL.Image import Image

LONGEST_SIDE = 4096
"""In pixels. It is 350 to the inch on A4, and the most that some telephones decode."""


@dataclass(frozen=True)
class Pages:
    """An opened file."""

    count: int
    draw: Callable[[int, int], "Image"]
    """Given a page's index and the longest side, returns it upright in sRGB or grey, and no larger."""
    note: str = ""


class PictureViewer(Viewer):
    medium = Medium.PICTURES
    media_type = thumbnail_type = "image/jpeg"

    @abstractmethod
    def opened(self, source: Path, scratch: Path) -> AbstractContextManager[Pages]: ...

    def make(self, source: Path, folder: Path, pages: range) -> AccessCopy:
        with self.opened(source, folder) as opened:
            wanted = range(pages.start, min(pages.stop, opened.count))
            return AccessCopy(_drawn(opened, wanted, LONGEST_SIDE, folder), opened.count, opened.note)

    def thumbnail(self, source: Path, folder: Path, side: int) -> Path:
        with self.opened(source, folder) as opened:
            return _drawn(opened, [0], side, folder)[0]


def _drawn(opened: Pages, indexes: Sequence[int], side: int, folder: Path) -> tuple[Path, ...]:
    if not opened.count:
        raise TransformationFailed("It has no pages.")
    for index in indexes:
        try:
            picture = opened.draw(index, side)
        except MemoryError:
            raise
        except Exception:  # The decoders share no class of error. One bad page must not hide the others.
            if opened.count == 1:
                raise
            picture = _placeholder(index, side)
        picture.info.clear()
        picture.save(folder / f"{index}.jpg", quality=85, subsampling=0)
    return tuple(folder / f"{index}.jpg" for index in indexes)


def _placeholder(index: int, side: int) -> "Image":
    from PIL import Image, ImageDraw

    picture = Image.new("L", (1000, 400), 230)
    words = f"The archive cannot draw page {index + 1} of this file."
    ImageDraw.Draw(picture).text((500, 200), words, 0, anchor="mm", font_size=36)
    picture.thumbnail((side, side))
    return picture
