"""The interface of a transformation, which converts a file and shows that nothing was lost."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Self

from daitss.model import DaitssError, Value, Verdict
from daitss.model.plain_data import plain_data

from .datafile import Resolver
from .tools import Tool


class TransformationFailed(DaitssError):
    """Raise it when this file cannot be converted, or not without loss. The message says why.

    The result is discarded and the original is unchanged. The message goes into a failure event and a
    `preservation-failed` warning, and a refresh tries again. The policy `preservation_failure` can hold or
    reject a deposit instead.
    """


@plain_data
@dataclass(frozen=True, slots=True)
class PackageFile:
    """One of the depositor's files, as a transformation that sets `reads_package` is given it."""

    id: str
    """Its `FileRecord.id`."""
    path: str
    """Its path in the deposit."""
    location: Path
    """Where it can be read. It must not be changed."""
    url: str
    """The relative URL that leads to it in an AIP or a DIP, from the top of the results' folder."""
    verdict: Verdict
    """What the archive found it to be."""
    references: tuple[str, ...] = ()
    """The names by which the package's text refers to it, where Preprocessing has worked those out."""


@plain_data
@dataclass(frozen=True, slots=True)
class Conversion:
    """The files that `Transformation.convert` made. Each must be a regular file inside its `folder`."""

    main: Path
    """The result, which must be of the format `Transformation.produces`. Give it that format's extension."""
    parts: tuple[Path, ...] = ()
    """Further files that `main` refers to, such as page images.

    They are stored with `main`, keeping their names and relative places, so relative links still work. Only
    the last step of a chain may have parts.
    """
    notes: tuple[str, ...] = ()
    """What a curator should know, such as a font that was substituted.

    The event records the first 20, each up to 300 characters.
    """
    copies: Mapping[str, str] = field(default_factory=dict)
    """By its name, the `PackageFile.id` of the file that a part shows. That file's embargo closes it too."""

    RENDITION: ClassVar[str] = "rendition.html"
    """A part of this name is a page for reading, which the console shows with the package."""


@plain_data
@dataclass(frozen=True, slots=True)
class Comparison:
    """One significant property, measured on both sides. `Transformation.compare` yields these.

    Every one counts, but the event records only the first 40 and the first few that were not preserved.
    """

    property: str
    """What was measured, such as `pixels` or `page 3 text`. Use each name once: it is a key in the event."""
    source: Value
    """The measurement of the source. For content, give a digest: text is cut short after 300 characters."""
    result: Value
    """The same measurement of the result."""
    preserved: bool
    """Whether the result is good enough. The plugin decides, so it can allow a tolerance.

    A single False fails the conversion, unless it is a `loss` that the action plan accepts.
    """
    reader: str = ""
    """The library or program that measured the source, if it shares no code with the converter.

    Name it as a person would, such as `MediaInfo`. Without it the event and the report say that the property
    was compared by its converter alone.
    """
    loss: str = ""
    """If a result is still of use without this property, which of `Transformation.losses` its want is."""
    lacks: str = ""
    """What the result lacks if this is not preserved, in a depositor's words, such as `2 of its 3 comments`.

    It completes the sentence "The result lacks …", and is needed with `loss`.
    """

    VALIDITY: ClassVar[str] = "validity"
    """Where a `loss` of this name is accepted, the main result is kept even though it is invalid."""

    @classmethod
    def exact(
        cls, name: str, source: Value, result: Value, *, reader: str = "", loss: str = "", lacks: str = ""
    ) -> Self:
        """Make a comparison that is preserved only if the two values are equal."""
        return cls(name, source, result, source == result, reader, loss, lacks)


class Transformation(ABC):
    """One step of a migration or a normalization.

    Register a subclass in the `daitss.transformations` entry-point group. Action plans name it in their
    `steps` by the entry point's name. It must set `accepts` and `produces`.

    The archive runs it on a sound file when the file's action plan asks for it, and on samples when the
    migration advisor tries a route. For each file it makes a new instance in a child process, and calls
    `convert` and then `compare`. Other processes import the module too, so import heavy libraries inside the
    methods.

    A result is accepted only if there is at least one comparison, each is preserved or is a loss that the
    plan accepts, every file of it is sound, and the validators' own measurements of both sides agree (see
    `Image`, `Audio` and `Video`).

    What either method raises decides what happens next:

    - `daitss.model.Unavailable`, or an `OSError` for a full, failing or read-only disk, is the archive's
      trouble. The job waits and is tried again.
    - `MemoryError`, `ImportError`, the time limit, or a crash that happens twice, fails the conversion, but
      never causes a deposit to be rejected.
    - `TransformationFailed`, or any other exception, fails the conversion as a fault of this file.
    """

    version: ClassVar[str] = "1"
    """Raise it when results improve: files are then converted again from their originals.

    That happens when their package is next refreshed or disseminated.
    """
    accepts: ClassVar[tuple[str, ...]]
    """The `DataFile.name` of each format that it reads. Action plans are checked against these."""
    accepts_unvalidated: ClassVar[bool] = False
    """Whether a plan may also give it a format that no validator judges, for its tool to recognise."""
    losses: ClassVar[tuple[str, ...]] = ()
    """The kinds of thing, such as `macros`, that a result may lack and still be of use.

    A plan's `accept_loss` chooses among them. Such a result is kept, with the warning `derivative-loss`.
    """
    produces: ClassVar[str]
    """The `DataFile.name` of the format of its main result. A result of any other format is refused."""
    tools: ClassVar[tuple[Tool, ...]] = ()
    """Each library and program that it uses. Events record their versions.

    If one is missing, the conversion is not attempted, and the warning says what to install.
    """
    defaults: ClassVar[Mapping[str, Value]] = {}
    """The options that an action plan may set, with their defaults. A plan's value must have the same type.
    """
    file_options: ClassVar[tuple[str, ...]] = ()
    """The options that name a file, such as a stylesheet. One that lies beside the plan gets its full path.

    A class that has any must override `files_for`.
    """
    reads_package: ClassVar[bool] = False
    """Whether its result depends on the package's other files. It is then given `package` and `resolver`.

    Its results are stored in a folder of their own, and are made again by the first refresh or dissemination
    after those files, or the DTDs in the schema catalog, have changed.
    """

    package: Sequence[PackageFile] = ()
    """The depositor's files, the source among them. It is empty when a route is only being tried."""
    resolver: Resolver = Resolver()
    """Finds the DTDs and schemas that are at hand, in the package and then in the schema catalog."""
    verdict: Verdict | None = None
    """What the archive found the source to be. It sets this on each instance before calling `convert`."""

    def __init__(self, options: Mapping[str, Value] | None = None, seconds: float = 3600) -> None:
        """Keep the arguments. A subclass that overrides this must accept the same ones."""
        self.options = {**self.defaults, **(options or {})}
        """The `defaults`, overridden by the options of the action plan."""
        self.seconds = seconds
        """The time limit for `convert` and `compare` together. Pass it to `Program.run`.

        It is the setting `preservation.seconds`, plus as much again for each 100 MB of the source.
        """

    @classmethod
    def files_for(cls, options: Mapping[str, Value]) -> Sequence[Path]:
        """Return every file that these options have it read, or raise `daitss.model.UsageError`.

        The confined child may read them, and a change to any of them makes the route a new one. It is called
        when an operator's plan is loaded, so that a fault shows then, and again for each file.
        """
        return ()

    @abstractmethod
    def convert(self, source: Path, folder: Path) -> Conversion:
        """Convert `source`, writing only into the empty directory `folder`, and say which files were made.

        `source` must not be changed. Never trust its name, which a depositor may have chosen: the extension
        may be wrong, and a program may read the name as an option or a pattern. Raise `TransformationFailed`
        if the file cannot be converted without loss.
        """

    @abstractmethod
    def compare(self, source: Path, result: Conversion) -> Iterator[Comparison]:
        """Yield a `Comparison` for each significant property of `source` and of what `convert` returned.

        Measure both sides afresh from their files, if possible with a reader other than the converter: a tool
        that misreads a file misreads it the same way twice. Yielding nothing fails the conversion.
        """
