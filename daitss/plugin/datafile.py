"""The interface of a format plugin, which recognises, validates and describes files of one format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from daitss.model import Conformance, Finding, IngestLevel, Inhibitor, Reference, Severity, Value

from .bitstream import Bitstream
from .tools import Tool


@dataclass(frozen=True, slots=True)
class Property:
    """Technical metadata about the file as a whole, which `DataFile.parse` yields.

    It goes into `Verdict.metadata`, where the conditions of an action plan can test it. A later property
    replaces an earlier one of the same name. These names mean something to the archive:

    - `puid` says which of the class's `puids` the file is, where PRONOM's signatures cannot tell.
    - `version` is recorded as the format's version, when PRONOM did not identify the format.
    - `pages` must be kept by a conversion to page images or to the same format.
    - `creating_application` is the program that made the file, in the file's own words.
    - `document_type`, such as a DTD's public identifier, makes the file a format of its own within a generic
      one. It keeps the PUID, and an action plan can name it in `document_types`.
    - `genre`, if it is `article`, has the depositor warned when no action plan transforms the file.
    """

    name: str
    """The key in the metadata, by convention in lower case with underscores, such as `byte_order`."""
    value: Value
    """Text is cut short after 1,000 characters. An infinite number or NaN is not recorded."""


Observation = Finding | Bitstream | Property | Inhibitor | Reference | Conformance
"""Anything that `DataFile.parse` may yield. Any other value ends the parsing, as an exception would."""


class Malformed(Exception):
    """Raise it in `DataFile.parse` when the file is so damaged, or so foreign, that parsing cannot go on.

    It becomes a FATAL `Finding` with this code, message and offset, so the file is `malformed` as this
    format. What was yielded before it is kept. The archive may then try the file as another format.
    """

    def __init__(self, code: str, message: str, offset: int | None = None) -> None:
        super().__init__(code, message, offset)
        self.finding = Finding(code, Severity.FATAL, message, offset)
        """The FATAL finding that is recorded for the file."""


class Resolver:
    """Finds the local file that a reference stands for, such as the schema that an XML file names.

    A parser must reach other files only through `self.resolver`, because a deposit may name any path or URL.
    The archive passes in one that looks in the file's own package and then in the schema catalog, and never
    on the network. This base class finds nothing, which suits a test.
    """

    def locate(self, reference: Reference, base: Path) -> Path | None:
        """Return the local file for `reference`, or None if none is at hand.

        `base` is the file in which the reference was found: `self.path`, or a path that an earlier call
        returned. None is no fault of the file. Yield the reference all the same, and an UNVALIDATED finding
        if the file cannot be validated without it.
        """
        return None


class DataFile(ABC):
    """One file of one format. Register a subclass in the `daitss.formats` entry-point group.

    A subclass must set `name`, `puids`, `mime_types` and `extensions`, and implement `parse`. One that lacks
    any of those four attributes, or cannot be imported, is left out, and `daitss formats` says why.

    Files are examined at ingest, whenever a package is ingested again, after each conversion, and by `daitss
    inspect`. The archive picks the likely formats from a file's stated MIME type, its extension, its PRONOM
    signature and `recognises`. It makes a new instance for each format that it tries, so a plugin is also
    given files of other formats, and hostile ones.

    The methods run in a child process, one file at a time, and what they print is discarded. The process is
    used again for later files. Many other processes import the module only to read the class attributes, so
    import heavy libraries inside the methods.
    """

    name: ClassVar[str]
    """How people, policies and action plans name the format, such as `TIFF`.

    It must be unique. It is stored as `Verdict.validator`, so it must not change.
    """
    version: ClassVar[str] = "1"
    """The version of this validator, which validation events record. Raise it when verdicts change.

    The technology watch then lists the files that this version has not read.
    """
    puids: ClassVar[tuple[str, ...]]
    """The PRONOM identifiers of the formats that it can judge, such as `fmt/353`.

    The first is recorded when neither PRONOM nor a `Property("puid", ...)` points to another. A file that it
    recognises keeps a PUID that PRONOM finds in its bytes and that no validator lists, as the more exact.
    """
    mime_types: ClassVar[tuple[str, ...]]
    """The format's MIME types, the preferred one first. A file stated to have one claims this format."""
    extensions: ClassVar[tuple[str, ...]]
    """In lower case, without the dot. They make a file claim this format, unless its MIME type overrules.

    One may be double, as `warc.gz` is.
    """
    shared_extensions: ClassVar[tuple[str, ...]] = ()
    """Those of `extensions` that text files commonly have too. Such text is not called a damaged instance."""
    tools: ClassVar[tuple[Tool, ...]] = ()
    """Each library and program that it uses. Events record their versions, and `daitss doctor` checks them.

    `parse` is called even if one is missing. If the file then ends up `unchecked`, a `tool-missing` finding
    says what to install.
    """
    generic: ClassVar[bool] = False
    """True for a carrier that other formats are built on, such as ZIP or XML.

    The more specific formats are tried first, so an EPUB is not recorded as a mere ZIP.
    """
    fallback: ClassVar[bool] = False
    """True for the format that a file can be when it is nothing else, which is plain text.

    Only the first such plugin is used. A file that claims another format, and is sound only as this one, is
    still `malformed`.
    """

    def __init__(self, path: Path, resolver: Resolver | None = None) -> None:
        """Keep the arguments. A subclass that overrides this must accept the same ones."""
        self.path = path
        """The file, which must only be read. Its name need not be the one that the depositor gave it."""
        self.resolver = resolver or Resolver()
        """Finds the files that this one refers to."""

    @classmethod
    def recognises(cls, head: bytes, path: Path) -> bool:
        """Say whether the file has this format's signature (its magic number), however damaged the rest is.

        `head` is the file's first 4,096 bytes, or all of a shorter file. This may be called for any file that
        is not empty, whatever its format, so keep it cheap and open `path` only if `head` cannot decide. A
        format with no signature, such as CSV, keeps the default of False. If it raises, the answer is taken
        to be whether the file claims this format.
        """
        return False

    @classmethod
    def highest_level(cls, puid: str) -> IngestLevel:
        """Return the ingest level of a faultless file with this PUID, which is one of `puids`.

        Override it if `parse` leaves every file of some PUID unchecked. Such a file stops at level 3, or at 1
        if its finding has the code `no-validator`. `daitss formats` shows the answer, and a policy that
        demands more is refused.
        """
        return IngestLevel.VALID

    @abstractmethod
    def parse(self) -> Iterator[Observation]:
        """Read the whole file in bounded memory, and yield all that is wrong with it and known of it.

        Yield a `Finding` for each fault, and go on where you can. The most severe finding decides the file's
        status. A file with none is `valid`, so if you skip a check that matters, yield an UNCHECKED finding.
        Raise `Malformed` when parsing cannot go on, and for a file of any other format. Yield at least one
        `Property` or `Bitstream`, or the file stops at ingest level 2.

        Any other exception makes the file `unchecked`, unless a more severe finding came first. A crash
        (after one more try in a new process) or the time limit does so too, and all that was yielded is then
        lost. The limit is the setting `validation.seconds`, plus as much again for each GB, for all the
        formats that are tried on the file. The package's other files are not affected.
        """

    def localize(self, targets: Mapping[Reference, str], destination: Path) -> None:
        """Write a copy to `destination`, in which each reference in `targets` has the given relative URL.

        Override it only for a format that refers to other files, so that its action plan can ask for
        `localize`. The keys are references that `parse` yielded. Leave all others as they are.
        `self.resolver` finds nothing during this call.

        Raise `TransformationFailed` unless the copy, parsed again, equals this file but for those references.
        The archive does not compare the two itself: it only validates the copy. Errors and the time limit are
        treated as for `Transformation.convert`, except that a crash is not tried again.
        """
        raise NotImplementedError(f"{self.name} files cannot be localized")
