"""What a transformation that reads more than its source is given of the package."""

import hashlib
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from daitss.model import FileRecord, Role
from daitss.model.journals import REFERENCE
from daitss.model.plain_data import plain_data
from daitss.plugin import PackageFile
from daitss.schema_catalog import SchemaCatalog


@plain_data
@dataclass(frozen=True)
class Surroundings:
    files: tuple[PackageFile, ...] = ()
    root: Path | None = None
    """The folder of the depositor's files."""
    schemas: Path | None = None
    """The folder of the archive's schema catalog."""
    digest: str = ""
    """It changes whenever a result might: with the package's files, and with the DTDs at hand."""

    @classmethod
    def of(
        cls, files: Iterable[FileRecord], locate: Callable[[FileRecord], Path], root: Path, schemas: Path
    ) -> "Surroundings":
        content = [file for file in files if file.role is Role.CONTENT]
        dtds = (entry.path for entry in SchemaCatalog(schemas).added if entry.path.suffix.lower() == ".dtd")
        state = (
            sorted((file.id, file.path, file.sha256, _references(file)) for file in content),
            sorted(path.parts[-2:] for path in dtds),
        )
        digest = hashlib.sha256(ascii(state).encode()).hexdigest()[:12]
        shown = tuple(_package_file(file, locate(file).absolute()) for file in content)
        return cls(shown, root.absolute(), schemas.absolute(), digest)

    @property
    def reads(self) -> set[Path]:
        """What the confined child must be able to open."""
        if self.root is None:
            return set()
        apart = (file.location for file in self.files if not file.location.is_relative_to(self.root))
        return {path for path in (self.root, *apart) if path.exists()} | SchemaCatalog(self.schemas).places


def _references(file: FileRecord) -> tuple[str, ...]:
    identifiers = file.description.identifiers if file.description else ()
    return tuple(each.value for each in identifiers if each.scheme == REFERENCE)


def _package_file(file: FileRecord, location: Path) -> PackageFile:
    # Such a transformation's results are always in a folder of their own below aip-files/.
    url = "../../" + quote(os.fsencode(file.location))
    return PackageFile(file.id, file.path, location, url, file.verdict, _references(file))
