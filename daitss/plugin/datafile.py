"""The class that teaches the archive a format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from ..model import Finding, Inhibitor, Reference, Severity, Value
from .bitstream import Bitstream
from .tools import Tool


@dataclass(frozen=True, slots=True)
class Property:
    """Technical metadata about the file as a whole, such as `pages` or `version`."""

    name: str
    value: Value


Observation = Finding | Bitstream | Property | Inhibitor | Reference


class Malformed(Exception):
    """Raised inside `DataFile.parse` when parsing cannot go on. It becomes a fatal finding."""

    def __init__(self, code: str, message: str, offset: int | None = None) -> None:
        super().__init__(code, message, offset)
        self.finding = Finding(code, Severity.FATAL, message, offset)


class Resolver:
    """Finds what a file refers to. It is a parser's only way to other files; this one finds nothing."""

    def locate(self, reference: Reference, base: Path) -> Path | None:
        """The local file that `reference`, found in the file `base`, stands for."""
        return None


class DataFile(ABC):
    """One file of one format. Register a subclass in the `daitss.formats` entry-point group."""

    name: ClassVar[str]
    """How people, policies and action plans name the format."""
    version: ClassVar[str] = "1"
    """The version of this validator. Raise it when verdicts change."""
    puids: ClassVar[tuple[str, ...]]
    """The PRONOM formats that it can judge. The first is recorded when PRONOM finds none of them."""
    mime_types: ClassVar[tuple[str, ...]]
    """The preferred one first."""
    extensions: ClassVar[tuple[str, ...]]
    """In lower case, without the dot."""
    tools: ClassVar[tuple[Tool, ...]] = ()
    generic: ClassVar[bool] = False
    """True for a carrier that other formats are built on, as on ZIP or XML: those are tried first."""
    fallback: ClassVar[bool] = False
    """True for what a file can be when it is nothing else. Being only that does not excuse a false claim."""

    def __init__(self, path: Path, resolver: Resolver | None = None) -> None:
        self.path = path
        self.resolver = resolver or Resolver()

    @classmethod
    def recognises(cls, head: bytes, path: Path) -> bool:
        """Whether the file bears this format's own marks, however damaged the rest. Keep it cheap.

        `head` is its first 4096 bytes. A format with no marks of its own, such as CSV, leaves this False.
        """
        return False

    @abstractmethod
    def parse(self) -> Iterator[Observation]:
        """Read the whole file in bounded memory, and yield all that is wrong with it and known of it."""

    def localize(self, targets: Mapping[Reference, str], destination: Path) -> None:
        """Write a copy in which each reference in `targets` is replaced by the given relative URL.

        Raises TransformationFailed unless the copy, parsed again, equals this file but for those references.
        """
        raise NotImplementedError(f"{self.name} files cannot be localized")
