"""Moves a sorted delivery's files into a folder for each deposit, and says what each is to be told."""

import posixpath
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from daitss import disk
from daitss.model import Event, EventType, Outcome, Problem, printable
from daitss.model.arrival import Arrival, BatchMember, FromDelivery
from daitss.sip.batches import is_paperwork
from daitss.sip.files.listing import is_litter

from .articles import Article
from .checksums import Stated
from .contents import Contents
from .likeness import agree
from .linking import MISSING
from .manifests import Manifests
from .matching import folded
from .sorting import Share, Sorting

# Each article is stored with a copy of the delivery's lists and notes, unless that would take more than this.
_ALL_PAPERWORK = 64 << 20
_LONGEST_NAME = 60
_MOST_NAMED = 20
_MOST_IN_AN_EVENT = 200
_UNCLAIMED = "No article refers to it or is named like it. It is kept in this package of leftover files."


class Members:
    def __init__(
        self,
        contents: Contents,
        sorting: Sorting,
        manifests: Manifests,
        stated: Stated,
        folder: Path,
        verified: Mapping[str, list[Event]],
    ) -> None:
        self._contents, self._manifests, self._stated, self._verified = contents, manifests, stated, verified
        self._shares, self._folder = sorting.shares, folder
        self._names: set[str] = set()
        self._takers: Counter[str] = Counter()
        self._first_with: dict[str, Article] = {}
        self._warnings: dict[Share | None, list[Problem]] = defaultdict(list)
        """Those under None are for every member."""
        for path, name in stated.absent.items():
            message = printable(
                f"The delivery's {name} lists it, but it did not come. Ask the publisher for it."
            )
            self._warnings[sorting.owner_of(path)].append(Problem(MISSING, message, contents.as_sent(path)))
        for path, target in contents.listing.links.items():
            message = printable(f"It is a link to {target}, and is in no package.")
            self._warnings[sorting.owner_of(path)].append(Problem("link-dropped", message, path))
        for doi in (each for each in manifests.contents if each not in sorting.known):
            table = posixpath.basename(manifests.contents[doi])
            message = printable(f"{table} lists this article, which has not come. Ask the publisher for it.")
            self._warnings[None].append(Problem("article-missing", message, printable(doi)))
        self._warnings[None][_MOST_NAMED:] = stated.doubts

    def lay_out(
        self, delivery: str, unclaimed: Sequence[str], lists: Collection[str], broken: Sequence[str]
    ) -> list[BatchMember]:
        """Every file ends in a member or among the paperwork, since the delivery itself is not kept."""
        self._contents.own_root()
        self._folder.mkdir(parents=True)
        sizes = self._contents.listing.sizes
        litter = [path for path in unclaimed if is_litter(path)]
        notes = sorted({*lists, *(path for path in unclaimed if _is_a_note(path))}.difference(litter))
        if sum(sizes[path] for path in notes) * len(self._shares) > _ALL_PAPERWORK:
            notes = []
        if not (self._shares or broken):
            notes, litter = [], []
        left = sorted({*unclaimed, *lists}.difference(notes, litter))
        self._takers.update(
            [*(path for share in self._shares for path in share.files), *notes, *litter, *left, *broken]
        )
        papers = {path: self._as_paperwork(path) for path in (*notes, *litter)}
        members = [*map(self._article, self._shares), *map(self._broken, broken)]
        details = self._contents.listing.details
        for number, member in enumerate(members):
            own = {papers[path]: details[path] for path in ((*notes, *litter) if number == 0 else notes)}
            arrival = replace(member.arrival, details_of_paperwork=own)
            members[number] = replace(member, paperwork=tuple(own), arrival=arrival)
        if left:
            members.append(self._leftovers(f"{delivery[:_LONGEST_NAME]} (other files)", left, lists))
        return members

    def _article(self, share: Share) -> BatchMember:
        paths, warnings = self._own_paths(list(share.files)), self._warnings[share]
        if share.text:
            facts = self._manifests.facts_of(share.text)
            said = tuple((field, each) for field in facts.keys() - share.text.facts for each in facts[field])
            stands_alone = self._has_anothers_doi(share)
            source = FromDelivery(paths[share.text.path], tuple(sorted(said)), stands_alone)
        else:
            source = FromDelivery(facts=(("doi", share.doi),))
            message = printable(
                f"It came without a text, and was added to {share.doi} because of its name. It takes no "
                "other file's place. To correct a figure, send it together with the text."
            )
            warnings += (Problem("joined-by-name", message, each) for each in paths.values())
        return self._member(share.name, paths, source, warnings)

    def _has_anothers_doi(self, share: Share) -> bool:
        """In one delivery, one DOI for two works is a mistake. Neither article may replace the other."""
        assert share.text
        return bool(share.doi) and not agree(
            self._first_with.setdefault(share.doi.lower(), share.text), share.text
        )

    def _leftovers(self, name: str, left: Sequence[str], lists: Collection[str]) -> BatchMember:
        paths = self._own_paths(left)
        warnings = [
            Problem("undescribed-file", _UNCLAIMED, paths[each]) for each in left if each not in lists
        ]
        return self._member(name, paths, FromDelivery(), warnings)

    def _member(
        self,
        name: str,
        paths: Mapping[str, str],
        source: FromDelivery,
        warnings: Sequence[Problem],
    ) -> BatchMember:
        details, name = self._contents.listing.details, self._new_name(name)
        for path, own in paths.items():
            self._place(path, f"{name}/{own}")
        arrival = Arrival(
            details={own: details[path] for path, own in paths.items()},
            listed=tuple((own, claim) for path, own in paths.items() for claim in self._stated.claims[path]),
            events=tuple(self._events(paths)),
            warnings=(*warnings, *self._warnings[None]),
            article=source,
        )
        return BatchMember(name, (), (), arrival)

    def _broken(self, path: str) -> BatchMember:
        name = posixpath.basename(path)
        own = f"{self._new_name('damaged')}/{name}" if folded(name) in self._names else name
        self._names.add(folded(name))
        self._place(path, own)
        return BatchMember(
            own, (), (), Arrival(listed=tuple((name, each) for each in self._stated.claims[path]))
        )

    def _as_paperwork(self, path: str) -> str:
        own = self._contents.as_sent(path)
        self._names.add(folded(own.partition("/")[0]))
        self._place(path, own)
        return own

    def _own_paths(self, paths: Sequence[str]) -> dict[str, str]:
        """Below the folder that has them all, so that the article's own references still lead to them."""
        joined = list(map(self._contents.within_its_part, paths))
        folders = {each[:end] for each in joined for end, letter in enumerate(each) if letter == "/"}
        if len(set(joined) - folders) < len(joined):
            joined = list(map(self._contents.as_sent, paths))
        top = posixpath.commonpath(list(map(posixpath.dirname, joined)))
        return {path: own[len(top) :].lstrip("/") for path, own in zip(paths, joined, strict=True)}

    def _events(self, paths: Mapping[str, str]) -> Iterator[Event]:
        for top, events in self._verified.items():
            if any(path.startswith(f"{top}/") for path in paths):
                yield from events
        lines = [self._contents.as_sent(path) for path in list(paths)[:_MOST_IN_AN_EVENT]]
        note = printable(
            "\n".join(["In the delivery, they were:", *lines, *["…"] * (len(paths) > len(lines))])
        )
        yield Event(
            EventType.UNPACKING, Outcome.SUCCESS, "Gathered its files from the publisher's delivery", note
        )

    def _new_name(self, wanted: str) -> str:
        wanted = wanted[: _LONGEST_NAME * 2].strip(".") or "article"
        names = (f"{wanted}-{number}" if number > 1 else wanted for number in count(1))
        name = next(each for each in names if folded(each) not in self._names)
        self._names.add(folded(name))
        return name

    def _place(self, path: str, own: str) -> None:
        """A file that several articles share is copied for all but the last."""
        source, target = self._contents.listing.root / path, self._folder / own
        target.parent.mkdir(parents=True, exist_ok=True)
        self._takers[path] -= 1
        if self._takers[path]:
            disk.copy(source, target)
        else:
            source.rename(target)


def _is_a_note(path: str) -> bool:
    """A PDF is likelier to be an issue's front matter, whatever it is called."""
    name = posixpath.basename(path)
    return name == "bagit.txt" or (is_paperwork(name) and "." in name and not name.lower().endswith(".pdf"))
