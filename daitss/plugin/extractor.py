"""The interface of a text extractor, which gives the words of a file to the search index."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar


@dataclass(frozen=True)
class Page:
    """Yield it from `TextExtractor.extract` before the text of each page, if the format has pages."""

    number: int
    """Its place in the file, counted from 1."""


class ExtractionFailed(Exception):
    """Raise it when the text, or the rest of it, cannot be had. The message is a sentence for a person."""


class TextExtractor(ABC):
    """Reads the text of one or more formats. Register a subclass in the `daitss.extractors` group.

    It runs in the background once a package is archived, in the confined child process. A crash, a hang or an
    exception costs only the rest of that file's text, and is listed by `daitss index`.
    """

    formats: ClassVar[tuple[str, ...]]
    """What it reads: PUIDs, the names of validators such as `PDF`, MIME types, or a family such as `text/*`.

    Where several extractors fit a file, the one that names it most exactly, in that order, gets it.
    """
    version: ClassVar[str] = "1"
    """Raise it when it finds more. A package's files are then read again with its next version."""

    @abstractmethod
    def extract(self, path: Path) -> Iterator[str | Page]:
        """Yield the text in reading order, in pieces of any length.

        The pieces are joined as they are, so end each line, cell or paragraph with white space. Leave a word
        that is hyphenated at the end of a line as it is, since the archive joins it.
        """
