"""The checksums that stand outside a package: in NAME.zip.md5 beside it, or in a list of its batch."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from daitss.fixity import verify_stream
from daitss.model import Event, EventType, Outcome, Problem, printable
from daitss.model.submission import Claim
from daitss.sip import sidecars
from daitss.sip.containers import open_joined, volumes_of
from daitss.sip.containers.volumes import whole_name
from daitss.sip.files.inventory import Entry, Inventory
from daitss.sip.problems import ReadingLog

from .authority import Authority, adopt
from .list_formats import ChecksumList, read_list

_LARGEST_LIST = 1 << 30
_MOST_NAMED = 20


def entries_beside(package: Path, beside: Iterable[Path], log: ReadingLog) -> Iterator[Entry]:
    for path in filter(sidecars.is_checksums, beside):
        content = read_list(path, path.name) if path.stat().st_size <= _LARGEST_LIST else ChecksumList()
        entries, subject = content.entries, sidecars.subject_of(path.name)
        log.warnings += content.doubts(path.name) if entries else ()
        if not entries:
            message = "No checksum could be read from it. Write it with md5sum or sha256sum."
            log.warn("checksum-unverified", message, path.name)
        elif len(entries) == 1 and package.is_file() and _names_no_member(entries[0], subject, package):
            entries = [replace(entries[0], href=subject if subject in _names_of(package) else package.name)]
        yield from entries


def entries_naming(package: Path, shared: Path) -> list[Entry]:
    """What a list that came with several deposits says of this one, or of the files in its folder."""
    entries, names = [], _names_of(package)
    for entry in read_list(shared, shared.name).entries if shared.stat().st_size <= _LARGEST_LIST else ():
        *folders, last = re.split(r"[/\\]", entry.href)
        if package.is_dir() and package.name in folders:
            entries.append(replace(entry, href="/".join((*folders[folders.index(package.name) + 1 :], last))))
        elif package.is_file() and last in names:
            entries.append(replace(entry, href=last))
    return entries


def absent_from(shared: Path, came: Collection[str]) -> tuple[Problem, ...]:
    """A warning for each file in such a list that is in none of the deposits, whose names are `came`.

    A line that cannot be read may be about any of them, so each is warned of that too.
    """
    message = printable(f"{shared.name} lists it, but it did not come. If it belongs there, send it too.")
    content = read_list(shared, shared.name)
    absent = (each.href for each in content.entries if set(re.split(r"[/\\]", each.href)).isdisjoint(came))
    missing = (Problem("file-missing", message, href) for href in islice(dict.fromkeys(absent), _MOST_NAMED))
    return (*missing, *content.doubts(shared.name))


def _names_no_member(entry: Entry, subject: str, package: Path) -> bool:
    """A lone checksum is the package's even after a renaming, unless it names another kind of file."""
    name = _last_name(entry.href)
    return name == subject or Path(name).suffix.lower() in ("", Path(whole_name(package.name)).suffix.lower())


def _names_of(package: Path) -> set[str]:
    return {whole_name(package.name), *(volume.name for volume in volumes_of(package))}


def _last_name(href: str) -> str:
    return re.split(r"[/\\]", href)[-1]


def verify_container(package: Path, entries: Sequence[Entry], log: ReadingLog) -> list[Entry]:
    """Verify the zip or tar itself, or its volumes. Returns the entries that mean something inside it."""
    names, rest = {name.casefold(): name for name in _names_of(package)}, []
    claims: dict[str, list[Claim]] = defaultdict(list)
    for entry in entries:
        if name := names.get(_last_name(entry.href).casefold()):
            claims[name] += entry.claims
        else:
            rest.append(entry)
    for name, stated in claims.items():
        is_whole = name == whole_name(package.name) != package.name
        with open_joined(package) if is_whole else package.with_name(name).open("rb") as stream:
            problems = verify_stream(stream, name, stated).problems
        log.errors += problems
        lists = ", ".join(dict.fromkeys(claim.stated_in for claim in stated))
        note = " ".join(f"{claim.measure} {claim.value}." for claim in stated)
        outcome = Outcome.FAILURE if problems else Outcome.SUCCESS
        log.events.append(
            Event(EventType.FIXITY_CHECK, outcome, printable(f"Compared {name} with {lists}."), note)
        )
    return rest


def claim_files(inventory: Inventory, entries: Sequence[Entry]) -> None:
    """Give the package's files the checksums that outside lists have for them."""
    by_list = defaultdict(list)
    for entry in entries:
        by_list[entry.claims[0].stated_in].append(entry)
    for stated_in, listed in by_list.items():
        side = inventory.side_reading()
        for entry, path in zip(listed, side.locate(listed, stated_in), strict=True):
            if path:
                side.add(path, entry)
        absence = bool(side.described) and not inventory.may_lack_files
        adopt(inventory, side, stated_in, Authority(mismatch=True, absence=absence))
