"""An export as a BagIt bag (RFC 8493). The package's files are the payload, and the records are tag files."""

from collections.abc import Iterator
from pathlib import Path

from daitss import __version__
from daitss.model import FileRecord, Origin, Package, printable

from . import mets, records
from .contents import Contents
from .description import dublin_core_of

_ALGORITHMS = ("sha256", "md5")
_TAG_FILES = ("bagit.txt", "bag-info.txt", mets.NAME, *(f"manifest-{each}.txt" for each in _ALGORITHMS))
PATHS = (*_TAG_FILES, *(f"tagmanifest-{each}.txt" for each in _ALGORITHMS))


def write(package: Package, contents: Contents, folder: Path) -> None:
    # Version 1.0 writes `%` as `%25` (2.1.3), which many readers do not undo. In 0.97 it stands for itself.
    version = "0.97" if any("%" in path for path in contents.files.values()) else "1.0"
    records.write_lines(
        folder / "bagit.txt", (f"BagIt-Version: {version}", "Tag-File-Character-Encoding: UTF-8")
    )
    info = (
        f"{label}: {' '.join(printable(value).split())}" for label, value in _info(package, contents) if value
    )
    records.write_lines(folder / "bag-info.txt", info)
    records.write_lines(folder / mets.NAME, _mets(mets.Mets(package, contents, folder)))
    for algorithm in _ALGORITHMS:
        payload = (f"{getattr(file, algorithm)}  {path}" for file, path in contents.files_of(package))
        records.write_lines(folder / f"manifest-{algorithm}.txt", payload)
    for algorithm in _ALGORITHMS:
        tags = [
            f"{records.digest_of(folder / path, algorithm)}  {path}" for path in (*_TAG_FILES, *records.PATHS)
        ]
        records.write_lines(folder / f"tagmanifest-{algorithm}.txt", tags)


def _info(package: Package, contents: Contents) -> Iterator[tuple[str, str]]:
    sizes, description = [file.size for file, _ in contents.files_of(package)], package.description
    yield "Source-Organization", contents.archive
    yield "Bagging-Date", f"{contents.time:%Y-%m-%d}"
    yield "Bag-Software-Agent", f"DAITSS {__version__}"
    yield "Payload-Oxum", f"{sum(sizes)}.{len(sizes)}"
    yield "External-Identifier", package.ieid
    yield "External-Description", description.title
    yield "Internal-Sender-Identifier", package.name
    yield "Bag-Group-Identifier", "".join(each.id for each in package.collections[-1:])
    yield from (("Title", description.title), ("Volume", description.volume), ("Issue", description.issue))
    yield from ((f"DC-{name.capitalize()}", value) for name, value in dublin_core_of(description))


def _mets(parts: mets.Mets) -> Iterator[str]:
    package, contents = parts.package, parts.contents
    used: dict[str, list[tuple[FileRecord, str]]] = {}
    for file, path in contents.files_of(package):
        is_original = file.origin is Origin.DEPOSITOR and not file.derived_as
        used.setdefault("original" if is_original else "derived", []).append((file, path))
    yield from parts.opening(package.ieid, "")
    yield from parts.file_descriptions(file for file, _ in contents.files_of(package))
    yield from parts.metadata()
    yield '<fileSec ID="files">'
    for use, files in used.items():
        yield from mets.group(use, use, (parts.file(*each) for each in files))
    yield "</fileSec>"
    divisions = (
        mets.division(f"{use}-files", use, [f"file-{each.id}" for each, _ in used[use]]) for use in used
    )
    yield from mets.structure("structure", package.ieid, (mets.metadata_division(), *divisions))
    yield "</mets>"
