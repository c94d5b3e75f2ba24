"""What one export holds, and where."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

from daitss.model import FileRecord, Package, escape_name, unescape_name
from daitss.model.export import CONTENTS, ExportFormat

from .names import portable_paths


@dataclass(frozen=True)
class Contents:
    ieid: str
    version: int
    format: ExportFormat
    archive: str
    by: str
    time: datetime
    files: Mapping[str, str]
    """By its id, each file's path in the export."""
    sha256: Mapping[str, str]
    """By id."""
    empty_folders: Mapping[str, str]
    """By its path in the package, each one's path in the export."""
    missing: Mapping[str, str]
    """By location, why each file that the export lacks could not be had."""

    @classmethod
    def of(
        cls,
        package: Package,
        format: ExportFormat,
        archive: str,
        by: str,
        time: datetime,
        missing: Mapping[str, str],
    ) -> Self:
        def place(file: FileRecord) -> str:
            return f"{format.folder_of(file)}/{file.path}"

        files = [file for file in package.stored_files if file.location not in missing]
        folders = {each: f"{format.originals}/{each}" for each in package.empty_folders}
        portable = portable_paths([*map(place, package.stored_files), *folders.values()])
        return cls(
            *(package.ieid, package.version, format, archive, by, time),
            {file.id: portable[place(file)] for file in files},
            {file.id: file.sha256 for file in files},
            {own: portable[path] for own, path in folders.items()},
            missing,
        )

    def files_of(self, package: Package) -> Iterator[tuple[FileRecord, str]]:
        """Those that the export has, each with its path there."""
        return ((file, self.files[file.id]) for file in package.stored_files if file.id in self.files)

    def save(self, folder: Path) -> None:
        """The IEID comes first, since a survey reads only the beginning."""
        stated = {
            "ieid": self.ieid,
            "version": self.version,
            "format": self.format,
            "archive": self.archive,
            "by": self.by,
            "time": self.time.isoformat(),
            "files": {id: escape_name(path) for id, path in self.files.items()},
            "sha256": self.sha256,
            "empty_folders": {escape_name(own): path for own, path in self.empty_folders.items()},
            "missing": {escape_name(location): why for location, why in self.missing.items()},
        }
        (folder / CONTENTS).write_text(f"{json.dumps(stated, indent=1)}\n", encoding="utf-8")

    @classmethod
    def found_in(cls, folder: Path) -> Self | None:
        """None if the folder is no export."""
        try:
            stated = json.loads((folder / CONTENTS).read_bytes())
            return cls(
                *(stated["ieid"], stated["version"], ExportFormat(stated["format"])),
                *(stated["archive"], stated["by"], datetime.fromisoformat(stated["time"])),
                {id: unescape_name(path) for id, path in stated["files"].items()},
                {id: stated["sha256"][id] for id in stated["files"]},
                {unescape_name(own): path for own, path in stated["empty_folders"].items()},
                {unescape_name(location): why for location, why in stated["missing"].items()},
            )
        except (OSError, ValueError, TypeError, LookupError, AttributeError):
            return None
