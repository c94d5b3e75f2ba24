"""The class that turns a file into another format, and proves that nothing was lost."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Self

from ..model import DaitssError, Value
from .tools import Tool


class TransformationFailed(DaitssError):
    """This file cannot be converted, or not without loss. The message says why."""


@dataclass(frozen=True, slots=True)
class Conversion:
    """What a transformation made. `parts` are further files that `main` names, such as pages."""

    main: Path
    parts: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    """What a curator should know, such as a font that was substituted."""


@dataclass(frozen=True, slots=True)
class Comparison:
    """One significant property, measured on both sides."""

    property: str
    source: Value
    result: Value
    preserved: bool

    @classmethod
    def exact(cls, name: str, source: Value, result: Value) -> Self:
        return cls(name, source, result, source == result)


class Transformation(ABC):
    """Register a subclass in the `daitss.transformations` entry-point group; plans use the entry's name."""

    version: ClassVar[str] = "1"
    """Raise it when results improve: files are then migrated again from their originals."""
    accepts: ClassVar[tuple[str, ...]]
    """The names of the DataFiles that it reads."""
    produces: ClassVar[str]
    """The name of the DataFile that its main result is."""
    tools: ClassVar[tuple[Tool, ...]] = ()
    defaults: ClassVar[Mapping[str, Value]] = {}
    """The options that an action plan may set."""

    def __init__(self, options: Mapping[str, Value] | None = None, seconds: float = 3600) -> None:
        self.options = {**self.defaults, **(options or {})}
        self.seconds = seconds

    @abstractmethod
    def convert(self, source: Path, folder: Path) -> Conversion:
        """Write the result into the empty `folder`. Never trust the name of `source`."""

    @abstractmethod
    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        """Measure both sides afresh from their files. A result counts only if all are preserved."""
