"""A package's files as a tree of folders, some of it at a time."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from daitss.access.actor import Actor, NotFound
from daitss.catalog.connection import Catalog
from daitss.catalog.holdings import file_index
from daitss.catalog.holdings.file_index import Listed
from daitss.catalog.holdings.packages import Holding
from daitss.model import FileRecord, Role, unescape_name

from .embargoes import Closed, closed_to, embargoed

DEPOSITED, MADE = Role.CONTENT.folder, Role.MIGRATED.folder
_MOST_UNFOLDED = 200
_DEEPEST_UNFOLDED = 8
_NUMBER = re.compile(r"[0-9]+")


def natural_key(path: str) -> str:
    """Sorts `page 2` before `page 10`, without regard to case or accents, and a folder's files together."""
    folded = path.casefold()
    if not folded.isascii():
        folded = "".join(
            each for each in unicodedata.normalize("NFKD", folded) if not unicodedata.combining(each)
        )
    padded = _NUMBER.sub(lambda digits: digits[0].zfill(20), folded)
    return padded.replace("/", "\0").replace(".", "\1")


def in_natural_order(actor: Actor, holding: Holding) -> Sequence[Listed]:
    """The files of its newest version. The caller has been allowed to see the package."""
    return _sorted(actor.archive.catalog, holding.ieid, holding.inventory_sha256)


@lru_cache(maxsize=3)
def _sorted(catalog: Catalog, ieid: str, inventory_sha256: str) -> Sequence[Listed]:
    """Sorting 100,000 names takes a second, which is too long for each turn of a page. A version is fixed."""
    with catalog.transaction() as session:
        files = file_index.listed(session, ieid)
    return sorted(files, key=lambda file: (natural_key(file.path), file.path))


@dataclass
class Folder:
    location: str
    """Its place in a DIP's layout."""
    file_count: int
    bytes: int
    folders: list["Folder"] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    """Their ids. Both lists are empty if what it holds is left for a page of its own."""

    @property
    def name(self) -> str:
        return self.location.rpartition("/")[2]

    def keep(self, rows: range, before: int = 0) -> int:
        """Drop all but these of its files and folded folders. Returns how many it had, added to `before`."""
        kept = []
        for folder in self.folders:
            after = folder.keep(rows, before) if folder.folders or folder.files else before + 1
            kept += [folder] if before < rows.stop and after > rows.start else []
            before = after
        files = [id for number, id in enumerate(self.files, before) if number in rows]
        self.folders, self.files, count = kept, files, len(self.files)
        return before + count

    def ids(self) -> Iterator[str]:
        yield from self.files
        for folder in self.folders:
            yield from folder.ids()


@dataclass(frozen=True)
class Tree:
    top: Folder
    records: Mapping[str, FileRecord]
    """By id, the files that are listed."""
    more: bool
    statuses: Mapping[str, int]
    """How many of the depositor's files have each status, in the whole package."""
    embargo: Closed
    closed: Closed
    """What of `embargo` holds for this person."""


def tree(actor: Actor, ieid: str, location: str, start: int, most: int) -> Tree:
    """A small folder is unfolded all the way down. A large one has only its own entries listed.

    With no `location` it is the deposit, followed by one folder with what the archive made. An odd
    name is given as `escape_name` writes it.
    """
    with actor.archive.transaction() as session:
        holding = actor.holding(session, ieid)
    every = in_natural_order(actor, holding)
    location = unescape_name(location).rstrip("/") or DEPOSITED
    below = _below(every, location)
    if not below and location != DEPOSITED:
        raise NotFound(f'{holding.ieid} has no folder "{location}". Find it in the list of files.')
    top = _folder(location, below, _DEEPEST_UNFOLDED if len(below) <= _MOST_UNFOLDED else 1)
    more = top.keep(range(start, start + most)) > start + most
    if location == DEPOSITED and not more and (made := _below(every, MADE)):
        top.folders.append(_folder(MADE, made, _DEEPEST_UNFOLDED if len(made) <= most else 0))
    with actor.archive.transaction() as session:
        records = file_index.by_ids(session, holding.ieid, list(top.ids()))
        embargo, closed = embargoed(session, holding.ieid), closed_to(actor, session, holding)
    statuses = Counter(each.status for each in every if each.top == DEPOSITED)
    return Tree(top, records, more, statuses, embargo, closed)


def _below(files: Sequence[Listed], location: str) -> list[Listed]:
    top, _, inner = f"{location}/".partition("/")
    return [each for each in files if each.top == top and each.path.startswith(inner)]


def _folder(location: str, files: Sequence[Listed], depth: int) -> Folder:
    folder = Folder(location, len(files), sum(each.size for each in files))
    if depth:
        inner, skip = defaultdict(list), len(f"{location}/".partition("/")[2])
        for file in files:
            name, is_deeper, _ = file.path[skip:].partition("/")
            if is_deeper:
                inner[name].append(file)
            else:
                folder.files.append(file.id)
        folder.folders = [_folder(f"{location}/{name}", own, depth - 1) for name, own in inner.items()]
    return folder
