"""Finds the SIARD file in what the user named: the file itself, or a package as a folder, ZIP or TAR."""

import shutil
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from daitss.model import Refused, UsageError

from ...container import DAMAGE
from ..metadata import METADATA


@contextmanager
def siard_in(source: Path) -> Iterator[Path]:
    if source.is_dir():
        yield _only_file(source, source)
    elif not _is_package(source):
        yield source
    else:
        # All of it is unpacked, since large objects may lie beside the file.
        with TemporaryDirectory(prefix="daitss-restore-") as folder:
            try:
                _unpack(source, Path(folder))
            except (*DAMAGE, tarfile.TarError, RuntimeError) as damage:
                raise Refused(
                    f"{source} cannot be unpacked: {damage}. Unpack it yourself, and name the .siard file."
                ) from None
            yield _only_file(Path(folder), source)


def _is_package(source: Path) -> bool:
    with suppress(*DAMAGE, NotImplementedError):
        # A TAR is asked about first, as one that ends in a SIARD file passes for that ZIP.
        if tarfile.is_tarfile(source):
            return True
        with zipfile.ZipFile(source) as archive:
            names = archive.namelist()
        return METADATA not in names and any(name.lower().endswith(".siard") for name in names)
    return False


def _unpack(source: Path, folder: Path) -> None:
    def require_room(size: int) -> None:
        if size > shutil.disk_usage(folder).free:
            raise OSError(f"{folder.parent} has too little room")

    if tarfile.is_tarfile(source):
        with tarfile.open(source) as tar:
            files = [member for member in tar if member.isfile()]
            require_room(sum(member.size for member in files))
            tar.extractall(folder, files, filter="data")
    else:
        with zipfile.ZipFile(source) as archive:
            require_room(sum(member.file_size for member in archive.infolist()))
            archive.extractall(folder)


def _only_file(folder: Path, named: Path) -> Path:
    found = [
        path
        for path in folder.rglob("*")
        if path.suffix.lower() == ".siard" and path.is_file() and not path.name.startswith("._")
    ]
    if len(found) != 1:
        raise UsageError(f"{named} holds {len(found) or 'no'} .siard files. Name the one to restore.")
    return found[0]
