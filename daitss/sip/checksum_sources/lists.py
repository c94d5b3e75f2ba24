"""Finds the lists of checksums in a package, and the files that they mean."""

import os
import posixpath
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

from daitss.config.deposits import Profile
from daitss.model import Role
from daitss.sip.files.inventory import Entry, Inventory
from daitss.sip.files.listing import is_desktop_file
from daitss.sip.files.patterns import matching
from daitss.sip.sidecars import subject_of

from .authority import BINDING_LIST_DEPTH, Authority, adopt, depth_of
from .list_formats import ChecksumList, read_list

_PLAINLY = r"check.?sum|cksum|md5|sha-?\d|fixity|pr(ü|ue)fsumme"
_SUGGESTIVE = re.compile(
    rf"(?=.*({_PLAINLY}|hash|manifest|digest|sums))"
    r"(.*\.(txt|csv|tsv|lst|list|log|asc|xml|checksums?|hash\w*|md5\w*|sha[\w-]*)|[^.]*)|.*\.(sfv|mhl|dfxml)",
    re.IGNORECASE | re.DOTALL,
)
_UNREADABLE = re.compile(rf"(?=.*({_PLAINLY})).*\.(xlsx?|ods|numbers|json|xml|txt|csv|cksum)", re.I | re.S)
_TEXT = (".txt", ".csv", ".tsv", ".lst", ".log")
_DIGEST = re.compile(rb"\b[0-9A-Fa-f]{32,128}\b")


class Sign(Enum):
    """What shows a file to be a list, from the surest to the least sure."""

    NAMED = auto()
    """The profile's patterns name it."""
    SUGGESTED = auto()
    """Its name suggests it, and it holds one."""
    CONTENT = auto()
    """It has files' names beside what look like checksums. Those may be identifiers, so it only warns."""


@dataclass(frozen=True, slots=True)
class FoundList:
    path: str
    sign: Sign
    content: ChecksumList


def read_lists(inventory: Inventory, may_reject: bool = True) -> None:
    lists = list(lists_among(inventory.files, inventory))
    paths = {each.path for each in lists}
    files_in = Counter(posixpath.dirname(path) for path in inventory.files if path not in paths)
    for found in lists:
        path, entries = found.path, found.content.entries
        side = located(inventory, entries, path)
        binding = (
            may_reject
            and path not in inventory.advisory_lists
            and _is_for_this_delivery(found, len(side.described) - 1, files_in[posixpath.dirname(path)])
        )
        # A table that happens to have checksums, and of which nothing is here, is about something else.
        is_about_these = found.sign is Sign.NAMED or len(side.described) > 1
        absence = binding and is_about_these and not (inventory.own_lists or inventory.may_lack_files)
        if entries:
            adopt(inventory, side, path, Authority(binding, absence, over_manifest=False))
        if (entries or depth_of(path) <= BINDING_LIST_DEPTH) and found.sign is not Sign.CONTENT:
            for doubt in found.content.doubts(path):
                inventory.warn(doubt.code, doubt.message, path)
    for path in inventory.files if may_reject else ():
        is_unread = path not in paths and path not in inventory.lists_read
        if (
            is_unread
            and _UNREADABLE.fullmatch(posixpath.basename(path))
            and depth_of(path) <= BINDING_LIST_DEPTH
        ):
            message = "Its name suggests checksums, but none could be read. Send md5sum's output, or CSV."
            inventory.warn("checksum-unverified", message, path)


def _is_for_this_delivery(found: FoundList, files_found: int, files_beside: int) -> bool:
    """Below the top, one that has little to say of its own folder is a leftover, such as a download's."""
    depth, entries = depth_of(found.path), found.content.entries
    if found.sign is Sign.CONTENT or depth > BINDING_LIST_DEPTH:
        return False
    subject = subject_of(posixpath.basename(found.path))
    is_of_one_file = len(entries) == 1 and posixpath.basename(entries[0].href).startswith(subject or "/")
    return not depth or is_of_one_file or files_found * 2 >= files_beside


def has_a_lists_name(name: str, profile: Profile) -> bool:
    return bool(matching([name], profile.checksum_files) or _SUGGESTIVE.fullmatch(name))


def lists_among(paths: Iterable[str], inventory: Inventory) -> Iterator[FoundList]:
    names = {path: name for path in paths if not is_desktop_file(name := posixpath.basename(path))}
    patterns = inventory.profile.checksum_files
    named, guessing = set(matching(names.values(), patterns)), patterns == Profile().checksum_files
    for path, name in names.items():
        if path in inventory.lists_read:
            continue
        if sign := Sign.NAMED if name in named else _guess(path, name, inventory) if guessing else None:
            content = read_list(inventory.readable(path), path, inventory.has_namesake)
            is_mostly_one = sign is Sign.SUGGESTED and len(content.entries) > len(content.unread)
            if (
                sign is Sign.NAMED
                or is_mostly_one
                or any(inventory.has_namesake(e.href) for e in content.entries)
            ):
                yield FoundList(path, sign, content)


def _guess(path: str, name: str, inventory: Inventory) -> Sign | None:
    if inventory.files[path] > inventory.limits.descriptor_bytes:
        return None
    if _SUGGESTIVE.fullmatch(name):
        return Sign.SUGGESTED
    if name.lower().endswith(_TEXT) and depth_of(path) <= BINDING_LIST_DEPTH:
        with open(os.path.join(inventory.listing.root, path), "rb", buffering=0) as stream:
            return Sign.CONTENT if _DIGEST.search(stream.read(2048).replace(b"\0", b"")) else None
    return None


def located(inventory: Inventory, entries: list[Entry], stated_in: str) -> Inventory:
    """A side reading with the list and its files."""
    side, (folder, name) = inventory.side_reading(), posixpath.split(stated_in)
    side.add(stated_in, Entry(stated_in, role=Role.METADATA))
    subject = posixpath.join(folder, subject_of(name))
    if subject != posixpath.join(folder, "") and not any(
        inventory.find(each.href, folder) for each in entries
    ):
        # `a.md5` may be of the folder `a`, of `a.tif`, or of a file that has been renamed `a` since.
        if (found := inventory.find_folder(subject)) and any(inventory.find(e.href, found) for e in entries):
            folder = found
        elif len(entries) == 1 and (found := inventory.find_by_stem(subject, besides=stated_in)):
            entries = [replace(entries[0], href=posixpath.basename(found))]
    for entry, path in zip(entries, side.locate(entries, stated_in, folder), strict=True):
        if path and path != stated_in:
            side.add(path, entry)
    return side
