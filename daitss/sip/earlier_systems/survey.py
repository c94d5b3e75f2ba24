"""Finds the earlier systems' AIPs in a folder, and counts them without unpacking any."""

import hashlib
import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from daitss import disk
from daitss.config.deposits import Limits
from daitss.model import export
from daitss.model.inheritance import Offer, fingerprint_of
from daitss.model.plain_data import plain_data
from daitss.sip.containers import container_of
from daitss.sip.containers.base import Container, FileType, Member
from daitss.sip.files.limits import LimitCounter
from daitss.sip.files.listing import Listing, list_folder
from daitss.sip.package_root import package_name
from daitss.sip.problems import ReadingLog, Unreadable

from . import earlier_system_of
from .base import HEAD_BYTES, digests_in

TELLING = ("METS.xml", "descriptor.xml", "aip.json", posixpath.basename(export.CONTENTS))
"""The files whose beginnings tell which system made an AIP, and what it called it."""
_DEEPEST = 6
_PACKED = re.compile(r".+\.(7z|zip|tar|tgz|tar\.\w+|\d{3})", re.IGNORECASE)
_SEVERAL = "It is not one AIP, but seems to hold some. Unpack it, and take over the folder that that gives."


@plain_data
@dataclass(frozen=True)
class Surveyed:
    offer: Offer | None = None
    fault: str = ""
    """Why it could not be read to its end. An AIP may be recognised all the same."""


def may_be_aip(names: list[str]) -> bool:
    """Whether a folder with these entries is a package of some kind, and so is not to be searched."""
    signs = {"bagit.txt", *TELLING}
    is_bag = "data" in names and any(name.startswith("manifest-") for name in names)
    return is_bag or not signs.isdisjoint(names)


def survey(path: Path, scratch: Path, limits: Limits) -> Surveyed:
    """Of one folder or file. It writes only below `scratch`."""
    listing, suffix, fault = Listing(scratch / "heads"), "", ""
    try:
        if path.is_dir():
            listing = list_folder(path, LimitCounter(limits), ReadingLog())
        elif (container := container_of(path)) and container.holds_files(path):
            suffix = container.suffixes[0]
            _list_container(path, container, listing, limits)
    except Unreadable as unreadable:
        fault = str(unreadable)
    except OSError as error:
        fault = f"It cannot be read: {error.strerror}."
    try:
        offer = next((offer for offer, _ in _offers(listing, [package_name(path)], suffix)), None)
        return Surveyed(
            offer, fault or (_SEVERAL if suffix and not offer and _holds_packages(listing) else "")
        )
    except OSError as error:
        return Surveyed(fault=fault or f"It cannot be read: {error.strerror}.")
    finally:
        disk.remove(scratch / "heads")


def fingerprint(path: Path, scratch: Path, limits: Limits) -> str:
    """Of an AIP's content, for which it reads every file. It is empty if that cannot be done."""
    listing, digests = Listing(scratch / "heads"), dict[str, bytes]()
    try:
        if path.is_dir():
            listing = list_folder(path, LimitCounter(limits), ReadingLog())
        elif container := container_of(path):
            _list_container(path, container, listing, limits, digests)
        for _, aip in _offers(listing, [package_name(path)], ""):
            if path.is_dir():
                return fingerprint_of(digests_in(aip))
            top = aip.root.relative_to(listing.root)
            return fingerprint_of(digests[str(top / name)] for name in aip.sizes)
    except (Unreadable, OSError):
        pass
    finally:
        disk.remove(scratch / "heads")
    return ""


def _holds_packages(listing: Listing) -> bool:
    """Whether there are signs of packages below a top that is none."""
    while folder := listing.only_folder():
        listing = listing.inside(folder)
    names = set(map(posixpath.basename, listing.sizes))
    has_signs = may_be_aip(list(names)) or any(map(_PACKED.fullmatch, names))
    return has_signs and not may_be_aip(listing.top_files())


def _offers(listing: Listing, names: list[str], suffix: str) -> Iterator[tuple[Offer, Listing]]:
    for _ in range(3):  # As many enclosing folders as a reader is looked for in.
        if system := earlier_system_of(listing, names, offered=True):
            sizes = listing.sizes.values()
            yield Offer(system.name, system.identifier, len(sizes), sum(sizes), suffix), listing
        if not (folder := listing.only_folder()):
            return
        listing, names = listing.inside(folder), [folder, *names]


def _list_container(
    path: Path,
    container: Container,
    listing: Listing,
    limits: Limits,
    digests: dict[str, bytes] | None = None,
) -> None:
    """Fills `listing`, and `digests` if that is given."""
    container.check_count(path, limits.files)
    counter = LimitCounter(limits)
    for member in container.members(path, container.choose_code_page(path, "", ReadingLog())):
        counter.add(member.kind, member.size)
        name = PurePosixPath(member.name)
        if name.is_absolute() or ".." in name.parts:
            continue
        if member.kind is FileType.HARD_LINK:
            target = PurePosixPath(os.fsdecode(b"".join(member.chunks())))
            listing.sizes[str(name)] = listing.sizes.get(str(target), 0)
            if digests is not None:
                digests[str(name)] = digests.get(str(target), b"")
        elif member.kind is FileType.FILE:
            listing.sizes[str(name)] = member.size
            is_telling = name.name in TELLING and len(name.parts) <= _DEEPEST
            if is_telling or digests is not None:
                head, digest = _read(member)
                if is_telling:
                    _write_head(head, listing.root / name)
                if digests is not None:
                    digests[str(name)] = digest


def _read(member: Member) -> tuple[bytearray, bytes]:
    """Its beginning, and its SHA-256."""
    head, digest = bytearray(), hashlib.sha256()
    for chunk in member.chunks():
        head += chunk[: HEAD_BYTES - len(head)]
        digest.update(chunk)
    return head, digest.digest()


def _write_head(head: bytearray, target: Path) -> None:
    with suppress(OSError, ValueError):  # A name that the disk refuses.
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(head)
