"""The class that teaches the archive a kind of package."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, BinaryIO, ClassVar

from daitss.model import Agreement, Collection, Description, Problem, Role, printable


class Unreadable(Exception):
    """Raise it in `PackageReader.read` for a fault of the sender's after which reading cannot go on.

    It rejects the package. The arguments are those of `SubmittedPackage.error`.
    """

    def __init__(self, code: str, message: str, file: str | None = None) -> None:
        super().__init__(message)
        self.problem = Problem(code, printable(message), file)


@dataclass(frozen=True, slots=True)
class ListedFile:
    """What a package's descriptor or manifest says of one file. Give it to `SubmittedPackage.add_files`."""

    path: str
    """As the sender wrote it. The archive allows for URL escapes, backslashes, case and Unicode form."""
    _: KW_ONLY
    checksums: Mapping[str, str] = field(default_factory=dict)
    """Hexadecimal digests by algorithm, in any usual spelling: `{"SHA-256": "9f86…"}`."""
    size: int | None = None
    """In bytes, if the package states it."""
    mime: str = ""
    """The MIME type, if the package states it."""
    role: Role = Role.CONTENT
    """`Role.CONTENT`, or `Role.METADATA` for a file that only describes the package or its content."""

    def __post_init__(self) -> None:
        if self.role not in (Role.CONTENT, Role.METADATA):
            raise ValueError(f"a listed file is content or metadata, not {self.role}")
        if not isinstance(self.size, int | None):
            raise TypeError(f"a size is an int or None, not {self.size!r}")
        for text in (self.path, self.mime, *self.checksums, *self.checksums.values()):
            if not isinstance(text, str):
                raise TypeError(f"a path, a MIME type and a checksum are each a str, not {text!r}")


@dataclass(frozen=True, slots=True, kw_only=True)
class PackageMetadata:
    """What a package says of itself, beyond its list of files. `PackageReader.read` returns it."""

    descriptor: str | None = None
    """The path of the file that describes the whole package. With None the archive generates a METS file."""
    description: Description = field(default_factory=Description)
    """The title and the like."""
    agreements: tuple[Agreement, ...] = ()
    """The account and project that the package names, if it does. Leave an unstated part empty."""
    listed_in: str = ""
    """What the warning about an unlisted file calls the list, such as `a manifest`, if not the descriptor."""
    collections: tuple[Collection, ...] = ()
    """The fonds, series and so on that it says it belongs to, from the top down. Unknown ones are made."""


class SubmittedPackage(ABC):
    """A package as its reader sees it: unpacked, within the archive's limits, and without its links.

    The archive provides it, and a plugin never subclasses it. Paths are relative to the package's top
    folder, with `/` between folders.
    """

    @property
    @abstractmethod
    def name(self) -> str:
        """The name of its top folder, or of the container if that has none, without a suffix like `.zip`."""

    @property
    @abstractmethod
    def files(self) -> Mapping[str, int]:
        """The size in bytes of every file that came, by path."""

    @abstractmethod
    def open(self, path: str) -> BinaryIO:
        """Open a descriptor or manifest for reading.

        Raises Unreadable if `path` is not in `files`, or is larger than `limits.descriptor_bytes`.
        """

    @abstractmethod
    def parse_xml(self, path: str) -> Any:
        """The root element of an XML file, as lxml has it. No outside entity, DTD or address is read.

        Raises Unreadable as `open` does, and for XML that is malformed or too large to hold in memory.
        """

    @abstractmethod
    def add_files(self, listed_in: str, files: Iterable[ListedFile], relative_to: str = "") -> None:
        """Tell the archive of all the files that the descriptor or manifest at the path `listed_in` lists.

        The archive rejects the package if one is missing, lies outside it, or fails a checksum or size, and
        warns of one that has no checksum. Files that nothing lists are kept too, each with a warning.
        Call it once for each list. `relative_to` is the folder that the list's paths start from.
        """

    @abstractmethod
    def error(self, code: str, message: str, file: str | None = None) -> None:
        """Reject the package, but go on reading, so that the sender hears of every fault at once.

        `code` is for programs, such as `descriptor-invalid`. `message` gives the cause and then the remedy.
        `file` is the path of the file at fault, if one is.
        """

    @abstractmethod
    def warn(self, code: str, message: str, file: str | None = None) -> None:
        """Like `error`, but the package is archived, and the warning is kept with it."""


class PackageReader(ABC):
    """Reads one kind of package. Register a subclass in the `daitss.package_readers` entry-point group.

    A reader only says what a package claims; the archive checks the claims. It may be run on one package
    several times, even during the upload, so it must change nothing. Any exception but Unreadable is the
    archive's trouble: the package waits, and is neither rejected nor lost.
    """

    name: ClassVar[str]
    """What messages call a package of this kind, such as `BagIt bag`."""
    priority: ClassVar[int] = 0
    """Readers are tried from the highest priority down, and equals in the order of their entry points' names.

    METS and BagIt have 100 and 200, so by default a plugin gets only what they do not recognise. One that
    goes before them takes their place.
    """

    def __init__(self, package: SubmittedPackage) -> None:
        self.package = package

    @abstractmethod
    def recognises(self) -> bool:
        """Whether `self.package` is meant as one of this kind, however damaged. Keep it cheap.

        Unreadable counts as False here, and errors and warnings are discarded. `read` is called on a new
        instance.
        """

    @abstractmethod
    def read(self) -> PackageMetadata:
        """Give each of the package's lists of files to `self.package.add_files`, and return the rest."""
