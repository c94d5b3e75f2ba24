"""Takes a publisher's delivery apart: into a folder for each article, and one for what no article claims."""

import posixpath
from collections.abc import Mapping
from pathlib import Path

from daitss.model import Event
from daitss.model.arrival import BatchMember
from daitss.sip.checksum_sources.outside import verify_container
from daitss.sip.containers import volumes_of
from daitss.sip.files.inventory import Entry, Inventory
from daitss.sip.files.limits import LimitCounter
from daitss.sip.problems import ReadingLog

from .articles import Article, find_articles
from .checksums import Stated, stated_in
from .contents import Contents
from .manifests import Manifests, read_manifests
from .members import Members
from .sorting import Sorting


class Delivery:
    def __init__(self, sent: Inventory, scratch: Path, is_unpacked: bool, earlier: Mapping[str, str]) -> None:
        """`earlier` has the account's latest articles by DOI, for files that come after theirs."""
        self._sent, self._profile, self._earlier = sent, sent.profile, earlier
        self._folder = scratch / "articles"
        counter = LimitCounter(sent.limits, len(sent.files), size=sum(sent.files.values()))
        copy = None if is_unpacked else scratch / "delivery"
        self._contents = Contents(sent.listing, counter, sent.profile, copy)
        self._articles = self._articles_among(list(sent.files))

    def take_apart(self, outside: list[Entry], even_one: bool) -> tuple[Path, list[BatchMember]] | None:
        """The folder of the members, and the members. None if it is one package as it stands.

        `outside` has the checksums for its files that stood beside it. With `even_one`, a lone article is
        taken out of it too.
        """
        contents = self._contents
        self._unpack_parts()
        sorting = self._sorting()
        manifests, stated = self._lists(sorting, outside)
        verified = self._verify_parts(stated)
        sorting = self._sorting()
        papers = {path for path in stated.lists if not sorting.owner_of(path)}
        # A damaged archive is a deposit of its own, so that it is rejected and sent again.
        broken = [
            path
            for path in contents.files()
            if path in contents.damaged
            and not (sorting.is_referred_to(path) or ((owner := sorting.owner_of(path)) and owner.text))
        ]
        apart = papers.union(broken)
        unclaimed = sorting.hand_out(path for path in contents.files() if path not in apart)
        is_one = not (contents.parts or broken or sorting.shares[1:]) and all(
            one.text for one in sorting.shares
        )
        if is_one and not (even_one and sorting.shares):
            return None
        members = Members(contents, sorting, manifests, stated, self._folder, verified)
        return self._folder, members.lay_out(self._sent.names[-1], unclaimed, papers, broken)

    def _articles_among(self, paths: list[str]) -> list[Article]:
        return list(find_articles(self._contents.locations(paths), self._profile))

    def _sorting(self) -> Sorting:
        paths = self._contents.listing.sizes
        return Sorting(
            [each for each in self._articles if each.path in paths], paths, self._profile, self._earlier
        )

    def _unpack_parts(self) -> None:
        """Only its content tells a part of the delivery from a supplement, which must stay whole."""
        contents = self._contents
        for _ in range(self._sent.limits.nesting):
            if not (archives := contents.untried_archives()):
                break
            sorting = self._sorting()
            for part in (each for each in archives if not sorting.is_referred_to(each)):
                self._articles += self._articles_among(contents.unpack(part))
        sorting = self._sorting()
        for part in [each for each in contents.parts if not self._is_wrapping(each, sorting)]:
            contents.fold_up(part)

    def _is_wrapping(self, part: str, sorting: Sorting) -> bool:
        inside = self._contents.inside(part)
        if sorting.is_referred_to(part):
            return False
        if any(map(sorting.is_referred_to, inside)):
            return True
        owner = sorting.owner_of(part)
        return not (owner and owner.text) and any(map(sorting.owner_of, inside))

    def _lists(self, sorting: Sorting, outside: list[Entry]) -> tuple[Manifests, Stated]:
        """A list that an article refers to is its supplement, and may be about anything."""
        contents, sent = self._contents, self._sent
        others = [path for path in contents.listing.sizes if not sorting.is_referred_to(path)]
        manifests = read_manifests(contents.locations(others))
        whole = Inventory(contents.listing, sent.names, sent.limits, sent.profile, ReadingLog())
        stated = stated_in(whole, others, manifests.entries, outside)
        stated.doubts += manifests.doubts
        return manifests, stated

    def _verify_parts(self, stated: Stated) -> dict[str, list[Event]]:
        """Nothing is taken from one that differs. The others' events are returned by their folders."""
        contents, events = self._contents, {}
        for part in list(contents.parts):
            if part not in contents.parts:  # It was inside one that differs.
                continue
            location, log = contents.listing.root / part, ReadingLog()
            volumes = (posixpath.join(posixpath.dirname(part), each.name) for each in volumes_of(location))
            verify_container(
                location,
                [Entry(each, (*stated.claims[each],)) for each in volumes if stated.claims[each]],
                log,
            )
            if log.errors:
                contents.fold_up(part)
                contents.damaged.add(part)
            elif log.events:
                events[contents.parts[part]] = log.events
        return events
