"""Sorts all that is in a folder into earlier systems' AIPs, what goes with them, and what is unrecognised."""

import hashlib
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from daitss.archive import Archive
from daitss.isolation import SandboxFailed
from daitss.jobs.scratch import SUFFIX, remove_if_abandoned, scratch_folder
from daitss.model.export import SCRATCH_PREFIX
from daitss.model.inheritance import Offer
from daitss.sip import sidecars
from daitss.sip.earlier_systems.archivematica import POINTER
from daitss.sip.earlier_systems.survey import Surveyed, fingerprint, may_be_aip, survey
from daitss.sip.files.listing import is_desktop_file

_NO_AIP = "It is not an AIP of Archivematica, RODA, E-ARK or DAITSS. To keep it, use `daitss ingest`."
_DEEPEST = 64
_PREFIX = "take-over"


@dataclass(frozen=True)
class Offered:
    path: Path
    offer: Offer
    beside: tuple[Path, ...] = ()
    """Its checksum files, signatures and further volumes."""
    pointer: Path | None = None
    """Archivematica's pointer file, which may stand anywhere in the folder."""

    def stamp(self) -> str:
        """It changes when any of its files does."""
        digest = hashlib.sha256()
        for top in filter(None, (self.path, *self.beside, self.pointer)):
            for path, found in sorted(_files_below(top)):
                digest.update(b"%s %d %d\0" % (os.fsencode(path), found.st_size, found.st_ctime_ns))
        return digest.hexdigest()


@dataclass(frozen=True)
class Unrecognised:
    path: Path
    files: int
    bytes: int
    why: str = _NO_AIP


@dataclass
class Found:
    aips: list[Offered] = field(default_factory=list)
    unrecognised: list[Unrecognised] = field(default_factory=list)
    pointers: list[Path] = field(default_factory=list)


def find_offers(archive: Archive, folder: Path, advance: Callable[[int], None]) -> Found:
    """It follows no link, and reads no file outside the confined child."""
    for left in archive.home.work.glob(f"{_PREFIX}.*{SUFFIX}"):
        remove_if_abandoned(left)
    with scratch_folder(archive.home.work, _PREFIX) as scratch:

        def look_at(path: Path) -> Surveyed:
            advance(1)
            try:
                arguments = path, scratch, archive.settings.limits
                return archive.sandbox.call(
                    survey, *arguments, seconds=None, reads=[folder], writes=[scratch]
                )
            except SandboxFailed as failure:
                return Surveyed(fault=f"Its reader {failure}.")

        try:
            found = _search(folder, (), look_at, _DEEPEST)
        finally:
            archive.sandbox.end_child()
    pointers = {path.name.lower(): path for path in found.pointers}
    found.aips = [
        replace(each, pointer=pointers.get(f"pointer.{each.offer.identifier}.xml")) for each in found.aips
    ]
    claimed = {each.pointer.name.lower() for each in found.aips if each.pointer}
    why = "It is the pointer file of an AIP that is not in the folder. Look for that in Archivematica."
    found.unrecognised += (_counted(each, why) for each in found.pointers if each.name.lower() not in claimed)
    return found


def read_fingerprint(archive: Archive, aip: Offered) -> str:
    """It reads all of the AIP. Empty if that fails."""
    with scratch_folder(archive.home.work, _PREFIX) as scratch:
        try:
            arguments = aip.path, scratch, archive.settings.limits
            return archive.sandbox.call(
                fingerprint, *arguments, seconds=None, reads=[aip.path.parent], writes=[scratch]
            )
        except SandboxFailed:
            return ""
        finally:
            archive.sandbox.end_child()


def _search(path: Path, beside: Iterable[Path], look_at: Callable[[Path], Surveyed], depth: int) -> Found:
    try:
        mode = path.lstat().st_mode
        names = os.listdir(path) if stat.S_ISDIR(mode) else []
    except OSError as error:
        return Found(unrecognised=[Unrecognised(path, 0, 0, f"It cannot be read: {error.strerror}.")])
    if stat.S_ISLNK(mode):
        why = "It is a link, and none is followed. Take over what it leads to in a run of its own."
        return Found(unrecognised=[Unrecognised(path, 0, 0, why)])
    if path.name.startswith(SCRATCH_PREFIX) and path.name.endswith(SUFFIX):
        why = "An export is running here, or was interrupted. Run `daitss export` again until it ends."
        left = _counted(path, why)
        return Found(unrecognised=[left] if left.bytes else [])
    if stat.S_ISREG(mode) and POINTER.fullmatch(path.name):
        return Found(pointers=[path])
    seen = look_at(path) if stat.S_ISREG(mode) or may_be_aip(names) else Surveyed()
    if seen.offer:
        return Found([Offered(path, seen.offer, tuple(beside))])
    found = Found(unrecognised=list(map(_counted, beside)))
    if seen.fault or not stat.S_ISDIR(mode) or not depth:
        found.unrecognised.append(_counted(path, seen.fault or _NO_AIP))
        return found
    inside = Found()
    for entry, its in sidecars.grouped(path / name for name in names if not is_desktop_file(name)).items():
        below = _search(entry, its, look_at, depth - 1)
        inside.aips += below.aips
        inside.pointers += below.pointers
        inside.unrecognised += below.unrecognised
    has_nothing_to_tell = not (inside.aips or inside.pointers) and all(
        each.why == _NO_AIP for each in inside.unrecognised
    )
    if has_nothing_to_tell and inside.unrecognised[1:] and depth < _DEEPEST:
        inside.unrecognised = [_counted(path)]  # One line for the folder, and not one for each file.
    inside.unrecognised += found.unrecognised
    return inside


def _counted(path: Path, why: str = _NO_AIP) -> Unrecognised:
    sizes = [found.st_size for _, found in _files_below(path)]
    return Unrecognised(path, len(sizes), sum(sizes), why)


def _files_below(top: Path) -> Iterator[tuple[str, os.stat_result]]:
    below = (os.path.join(folder, name) for folder, _, names in os.walk(top) for name in names)
    for path in below if top.is_dir() else [str(top)]:
        try:
            yield path, os.lstat(path)
        except OSError:
            continue  # Whoever reads it says so.
