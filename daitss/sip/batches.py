"""Finds the packages in a folder or container of several, each of which is then a deposit of its own."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from daitss.model import Problem, printable
from daitss.model.arrival import Arrival, BatchMember
from daitss.model.submission import Claim

from . import sidecars
from .checksum_sources.lists import Sign, has_a_lists_name, lists_among
from .containers import lead_volume, split_suffix
from .files.inventory import Entry, Inventory
from .files.listing import Listing, is_desktop_file, is_litter
from .peeking import holds_package
from .readers.mets.lookup import meant_as_descriptor
from .readers.selection import ReaderSearch

_WORDS = (
    "read.?me|manifest|inventory|packing|delivery|shipment|transmittal|licen[cs]e|check.?sum|md5|sha-?\\d+|hashe?"
    "|fixity|contents|index|(?:file|packing)?list|metadata|note|info|report|batch|letter|doc(?:umentation)?"
)
_PAPERWORK = re.compile(
    rf"(?=(?:.*[^a-z.])?(?:{_WORDS})(?:sum)?s?(?![a-z]))"
    r"(.*\.(txt|md|rtf|csv|tsv|xlsx?|ods|docx?|odt|pdf|html?|xml|json|asc|sig)|[^.]*)|.*\.(md5|sha\d+|sfv|log)",
    re.IGNORECASE | re.DOTALL,
)
# Each member is stored with a copy.
_LARGEST_PAPERWORK = 16 << 20
_DEEPEST = 4
_MOST_NAMED = 20


@dataclass(slots=True)
class _Survey:
    """The entries of a folder, by their paths in the batch."""

    packages: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    """Folders and containers that show no sign of being packages."""
    loose: list[str] = field(default_factory=list)
    paperwork: list[str] = field(default_factory=list)
    sidecars: dict[str, list[str]] = field(default_factory=dict)


def find_members(batch: Inventory, scratch: Path, outside: list[Entry]) -> list[BatchMember]:
    """Empty if it is no batch. `outside` has the checksums for its files that stood beside it."""
    listing, top = batch.listing, ""
    while top.count("/") < _DEEPEST and (folder := listing.only_folder()):
        listing, top = listing.inside(folder), f"{top}{folder}/"
    names = [*reversed(top.split("/")[:-1]), *batch.names]
    survey = _survey(batch, listing, top, names, scratch)
    if sum(batch.files.get(path, 0) for path in _papers(survey, batch)) > _LARGEST_PAPERWORK:
        _take_papers_for_content(survey, batch)
    if (survey.others or survey.loose) and sum("/" not in path[len(top) :] for path in survey.packages) < 2:
        return []  # Packages that are tucked away among other files are a part of those.
    lone_zip = len(survey.packages) == 1 and survey.packages[0] in batch.files
    if not (len(survey.packages) > 1 or lone_zip):
        return []
    # Among mostly packages, an odd one out is a package that lacks its descriptor, and is told so.
    if len(survey.packages) > len(survey.others):
        survey.packages, survey.others = sorted(survey.packages + survey.others), []
    if survey.others or survey.loose:
        _take_papers_for_content(survey, batch)
    return _members(batch, survey, top.removesuffix("/"), outside)


def is_paperwork(name: str) -> bool:
    """Whether it is named like a README, a packing list or the like."""
    return bool(_PAPERWORK.fullmatch(name))


def _papers(survey: _Survey, batch: Inventory) -> set[str]:
    """The paperwork that could as well be content. Checksums must stay paperwork, to be verified."""
    names = {path: path.split("/") for path in survey.paperwork}
    own = (path for path, parts in names.items() if not any(map(is_desktop_file, parts)))
    return {path for path in own if not has_a_lists_name(names[path][-1], batch.profile)}


def _take_papers_for_content(survey: _Survey, batch: Inventory) -> None:
    content = _papers(survey, batch)
    survey.loose += content
    survey.paperwork = [path for path in survey.paperwork if path not in content]


def _survey(batch: Inventory, listing: Listing, top: str, names: list[str], scratch: Path) -> _Survey:
    survey, search = _Survey(), ReaderSearch(batch.limits, batch.profile)
    # A ruined descriptor, or E-ARK's representations, show one package whose parts have METS of their own.
    if meant_as_descriptor(listing, names) or names[0].lower() == "representations":
        return survey
    entries = {path.partition("/")[0] for path in (*listing.sizes, *listing.empty_folders)}
    for location, beside in sidecars.grouped(listing.root / name for name in entries).items():
        name, path = location.name, top + location.name
        survey.sidecars[path] = [top + each.name for each in beside]
        if is_desktop_file(name):
            inside = [f"{path}/{each}" for each in listing.inside(name).sizes]
            survey.paperwork += [path] if name in listing.sizes else inside
        elif name not in listing.sizes:
            _survey_folder(batch, listing.inside(name), path, survey, search, scratch)
        elif split_suffix(name)[1]:
            is_package = holds_package(location, scratch, batch.limits, batch.profile)
            (survey.packages if is_package else survey.others).append(path)
        elif _PAPERWORK.fullmatch(name) and listing.sizes[name] <= _LARGEST_PAPERWORK:
            survey.paperwork += (path, *survey.sidecars[path])
        else:
            survey.loose.append(path)
    return survey


def _survey_folder(
    batch: Inventory, listing: Listing, path: str, survey: _Survey, search: ReaderSearch, scratch: Path
) -> None:
    """A folder that holds nothing but packages is a part of the batch, such as one box of a shipment."""
    names = [posixpath.basename(path)]
    if search.find(listing, names, enclosed=False):
        survey.packages.append(path)
        return
    is_small = sum(listing.sizes.values()) <= _LARGEST_PAPERWORK
    if (
        listing.sizes
        and is_small
        and all(_PAPERWORK.fullmatch(posixpath.basename(each)) for each in (path, *listing.sizes))
    ):
        survey.paperwork += (f"{path}/{each}" for each in listing.sizes)
        return
    may_be_box = path.count("/") < _DEEPEST and all(map(_may_stand_in_a_box, listing.top_files()))
    box = _survey(batch, listing, f"{path}/", names, scratch) if may_be_box else _Survey()
    if box.packages and not (box.others or box.loose):
        survey.packages += box.packages
        survey.paperwork += box.paperwork
        survey.sidecars |= box.sidecars
    else:
        survey.others.append(path)


def _may_stand_in_a_box(name: str) -> bool:
    is_sidecar = name.endswith(sidecars.SIGNATURE_SUFFIXES)
    return bool(split_suffix(name)[1] or _PAPERWORK.fullmatch(name) or is_sidecar or is_desktop_file(name))


def _members(batch: Inventory, survey: _Survey, top: str, outside: list[Entry]) -> list[BatchMember]:
    """What is neither a package nor paperwork makes one more deposit, which comes last."""
    listing, has_rest = batch.listing, bool(survey.others or survey.loose)
    paths = [*survey.packages, *[top] * has_rest]
    owners = {each: path for path in survey.packages for each in (path, *survey.sidecars[path])}
    rest = top if has_rest else None
    # The batch itself is not kept, so whatever no member takes must count as its paperwork.
    untaken = (path for path in listing.sizes if not _is_taken(path, owners, rest))
    survey.paperwork = list(dict.fromkeys((*survey.paperwork, *untaken)))
    listed, warnings = _listed(batch, survey.paperwork, outside, owners, rest)
    warnings += _links_left_out(listing, owners, rest)
    paperwork = _paperwork_by_member(survey.paperwork, paths)
    members = []
    for path in paths:
        own = (
            listing if not path else Listing(listing.root) if path in listing.sizes else listing.inside(path)
        )
        taken = (*owners, *survey.paperwork) if path == top else ()
        arrival = Arrival(
            details=own.details,
            # A folder's own links are on the disk, and go with it.
            links=own.links if listing.details else {},
            left_out=tuple(_within(path, each) for each in taken if _is_within(path, each)),
            listed=tuple(listed[path]),
            details_of_paperwork={each: listing.details_of(each) for each in paperwork[path]},
            warnings=tuple(warnings),
        )
        if path in listing.details:
            arrival = replace(arrival, details={posixpath.basename(path): listing.details[path]})
        beside = tuple(survey.sidecars[path]) if path != top else ()
        members.append(BatchMember(path, beside, tuple(paperwork[path]), arrival))
    return members


def _listed(
    batch: Inventory, paperwork: list[str], outside: list[Entry], owners: dict[str, str], rest: str | None
) -> tuple[dict[str, list[tuple[str, Claim]]], list[Problem]]:
    """The batch's own checksums by the member that they are about, and warnings of what is amiss."""
    own = [each for each in lists_among(paperwork, batch) if each.sign is not Sign.CONTENT]
    lists = [(posixpath.dirname(each.path), each.content.entries) for each in own]
    doubts = [doubt for each in own for doubt in each.content.doubts(each.path)]
    listed: dict[str, list[tuple[str, Claim]]] = defaultdict(list)
    absent = []
    for base, entries in (*lists, ("", outside)):
        for entry, href in zip(entries, batch.rebased(entries, base), strict=True):
            found = batch.find(href, base)
            path = found or posixpath.normpath(posixpath.join(base, href.replace("\\", "/")))
            owner = _owner_of(path, owners)
            if owner is not None and (found or owner not in batch.files):
                name = posixpath.basename(path) if path in owners else _within(owner, path)
                if path not in owners or split_suffix(name)[1] or lead_volume(Path(name)).name != name:
                    listed[owner] += ((name, claim) for claim in entry.claims)
            elif found and rest is not None and found not in paperwork:
                listed[rest] += ((_within(rest, path), claim) for claim in entry.claims)
            elif not found:
                absent.append(Problem("file-missing", _absence(entry.claims[0].stated_in), path))
    return listed, [*absent[:_MOST_NAMED], *doubts]


def _absence(stated_in: str) -> str:
    return printable(
        f"The batch's {stated_in} lists it, but it did not come. If it belongs there, send it too."
    )


def _links_left_out(listing: Listing, owners: dict[str, str], rest: str | None) -> Iterator[Problem]:
    for path, target in listing.links.items():
        if not _is_taken(path, owners, rest):
            yield Problem("link-dropped", printable(f"It is a link to {target}, and is in no package."), path)


def _paperwork_by_member(paperwork: list[str], members: list[str]) -> dict[str, list[str]]:
    """Each gets the README. What macOS keeps for a file goes with that file's package, or else the first."""
    by_member, owners = defaultdict(list), {path: path for path in members}
    for path in paperwork:
        if is_litter(path):
            subject = re.sub(r"(^|/)__MACOSX(?=/)|(?<![^/])\._", "", path).lstrip("/")
            takers = [owner] if (owner := _owner_of(subject, owners)) else []
        else:
            takers = [each for each in members if _is_within(posixpath.dirname(path), f"{each}/")]
        for taker in takers or members[:1]:
            by_member[taker].append(path)
    return by_member


def _is_taken(path: str, owners: dict[str, str], rest: str | None) -> bool:
    return _owner_of(path, owners) is not None or (rest is not None and _is_within(rest, path))


def _owner_of(path: str, owners: dict[str, str]) -> str | None:
    while path and path not in owners:
        path = path.rpartition("/")[0]
    return owners.get(path)


def _is_within(folder: str, path: str) -> bool:
    return not folder or path.startswith(f"{folder}/")


def _within(folder: str, path: str) -> str:
    return path.removeprefix(f"{folder}/") if folder else path
