"""The interface of a viewer, which makes the access copies that a browser shows in place of a file."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import ClassVar

from daitss.model import Verdict
from daitss.model.plain_data import plain_data

from .tools import Tool


class Medium(StrEnum):
    """How the console presents an access copy."""

    PICTURES = "pictures"
    """A raster image for each page, which can be enlarged."""
    TEXT = "text"
    """A file of UTF-8 for each page. It is shown as it reads, and never as markup."""
    SOUND = "sound"
    """One file, for the browser's own player."""
    VIDEO = "video"
    """One file, for the browser's own player."""
    TABLES = "tables"
    """One file that `TablesWriter` wrote, whose tables can be browsed, searched and saved."""


@plain_data
@dataclass(frozen=True, slots=True)
class AccessCopy:
    """What `Viewer.make` made. Each file must be a regular file inside its `folder`."""

    files: tuple[Path, ...]
    """One for each page that was asked for and exists, in order. Sound and video have a single page."""
    pages: int = 1
    """How many pages the whole source has."""
    note: str = ""
    """What a reader should know is left out, such as `Only the first frame is shown.`"""


class Viewer(ABC):
    """Makes access copies of some formats. Register a subclass in the `daitss.viewers` entry-point group.

    A file goes to the viewer that lists its PUID, or else its format, or else the transformation that its
    action plan begins with, or else its MIME type. Among equals, another distribution's comes before the
    archive's own.

    An access copy is for looking at. It is not compared with its source and is in no store, so a viewer
    should show what it can of a damaged file. `make` and `thumbnail` run in a confined child process. The web
    server imports the module too, so import heavy libraries inside the methods.

    Raise `TransformationFailed` with a sentence that tells a reader why the file cannot be shown. Any other
    exception, a crash or the time limit has the same effect, with a more general message.
    """

    version: ClassVar[str] = "1"
    """Raise it when results improve. Copies are then made again when they are next asked for."""
    medium: ClassVar[Medium]
    """What its copies are."""
    media_type: ClassVar[str]
    """The Content-Type that its copies are served with. It must be one in which no script can run."""
    thumbnail_type: ClassVar[str] = ""
    """The Content-Type of its thumbnails. Empty if it makes none."""
    puids: ClassVar[tuple[str, ...]] = ()
    """The PRONOM formats that it shows."""
    formats: ClassVar[tuple[str, ...]] = ()
    """The `DataFile.name` of each format that it shows."""
    transformations: ClassVar[tuple[str, ...]] = ()
    """It shows any format that an action plan gives to one of these, named as in a plan's `steps`."""
    mime_types: ClassVar[tuple[str, ...]] = ()
    """Patterns of the MIME types that it shows, such as `image/*`."""
    tools: ClassVar[tuple[Tool, ...]] = ()
    """Each library and program that it needs. If one is missing, the log says what to install."""

    def __init__(self, verdict: Verdict, seconds: float) -> None:
        """Keep the arguments. A subclass that overrides this must accept the same ones."""
        self.verdict = verdict
        """What the archive found the source to be."""
        self.seconds = seconds
        """The time limit for one call. Pass it to `Program.run`."""

    @classmethod
    def shows(cls, verdict: Verdict) -> bool:
        """Override this to decline some files of a listed format. It must be cheap, and must not raise."""
        return True

    @abstractmethod
    def make(self, source: Path, folder: Path, pages: range) -> AccessCopy:
        """Write these pages of `source`, counted from 0, into the empty directory `folder`.

        `pages` may run past the end. `source` has no extension, and must not be changed. No copy may be the
        source's own bytes: decode them, and encode them afresh.
        """

    def thumbnail(self, source: Path, folder: Path, side: int) -> Path:
        """Write into `folder` a picture that is at most `side` pixels each way, and return its path.

        It is called only if `thumbnail_type` is set.
        """
        raise NotImplementedError
