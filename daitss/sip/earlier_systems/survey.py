"""Finds the earlier systems' AIPs in a folder, and counts them without unpacking any."""

import os
import posixpath
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from daitss import disk
from daitss.config.deposits import Limits
from daitss.model import export
from daitss.model.inheritance import Offer
from daitss.model.plain_data import plain_data
from daitss.sip.containers import container_of
from daitss.sip.containers.base import Container, FileType, Member
from daitss.sip.files.limits import LimitCounter
from daitss.sip.files.listing import Listing, list_folder
from daitss.sip.package_root import package_name
from daitss.sip.problems import ReadingLog, Unreadable

from . import earlier_system_of
from .base import HEAD_BYTES

TELLING = ("METS.xml", "descriptor.xml", "aip.json", posixpath.basename(export.CONTENTS))
"""The files whose beginnings tell which system made an AIP, and what it called it."""
_DEEPEST = 6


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
        return Surveyed(next(_offers(listing, [package_name(path)], suffix), None), fault)
    except OSError as error:
        return Surveyed(fault=fault or f"It cannot be read: {error.strerror}.")
    finally:
        disk.remove(scratch / "heads")


def _offers(listing: Listing, names: list[str], suffix: str) -> Iterator[Offer]:
    for _ in range(3):  # As many enclosing folders as a reader is looked for in.
        if system := earlier_system_of(listing, names, offered=True):
            yield Offer(
                system.name, system.identifier, len(listing.sizes), sum(listing.sizes.values()), suffix
            )
        if not (folder := listing.only_folder()):
            return
        listing, names = listing.inside(folder), [folder, *names]


def _list_container(path: Path, container: Container, listing: Listing, limits: Limits) -> None:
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
        elif member.kind is FileType.FILE:
            listing.sizes[str(name)] = member.size
            if name.name in TELLING and len(name.parts) <= _DEEPEST:
                _write_head(member, listing.root / name)


def _write_head(member: Member, target: Path) -> None:
    head = bytearray()
    for chunk in member.chunks():
        head += chunk[: HEAD_BYTES - len(head)]
    with suppress(OSError, ValueError):  # A name that the disk refuses.
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(head)
