"""Decides whose each of a delivery's files is."""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

from daitss.config.deposits import Profile

from .articles import Article, stem_of_text
from .likeness import agree, is_stub
from .matching import FileIndex, beginnings, folded, is_distinctive, names_of, submission_in


@dataclass(eq=False)
class Share:
    """The files of one article."""

    name: str
    text: Article | None
    """None for files that have come after their article."""
    doi: str = ""
    folder: str = ""
    """The highest folder that holds this article and no other, if there is one."""
    files: dict[str, None] = field(default_factory=dict)


class Sorting:
    """A file goes to each article that refers to it; or else to the one that it is named for or lies with."""

    def __init__(
        self,
        articles: Sequence[Article],
        paths: Collection[str],
        profile: Profile,
        earlier: Mapping[str, str],
    ) -> None:
        """`earlier` has, by DOI, the account's latest articles: `PACKAGE/TEXT`, or the first alone."""
        self._index = FileIndex(paths, profile)
        self.shares = _shares(self._without_supplements(articles))
        self._by_folder = {share.folder: share for share in self.shares if share.folder}
        self._by_name = _by_unique_name((_names(share), share) for share in self.shares)
        here = {share.doi.lower() for share in self.shares}
        self.known = {*here, *earlier}
        """The DOIs of the delivery's articles and of the earlier ones, in lower case."""
        self._earlier = _by_unique_name(_awaiting(*each) for each in earlier.items() if each[0] not in here)
        # Thousands of articles may each have a `gr1`, and each of them asks after all the others'.
        self._by_place = cache(self._lies_with)
        self._texts = {path for share in self.shares for path in share.files}
        for share in self.shares:
            self._gather(share)
        self._taken = {path for share in self.shares for path in share.files}

    def _without_supplements(self, articles: Sequence[Article]) -> list[Article]:
        """Such as a data set in XML, or an accepted manuscript, which another article embeds."""
        embedded = {
            path
            for article in articles
            for reference in article.references
            if reference.is_required and reference.name.lower().endswith("xml")
            for path in self._index.meant_by(reference, article.path)
            if posixpath.basename(path) != posixpath.basename(article.path)
        }
        return [each for each in articles if each.path not in embedded] or list(articles)

    def _gather(self, share: Share) -> None:
        assert share.text
        rank = partial(self._rank, share)
        meant = (self._index.meant_by(each, share.text.path, rank) for each in share.text.references)
        named = [*(path for paths in meant for path in paths), *self._index.named_by_profile(share.text)]
        # A link to a companion article leads to its text, which is a package of its own.
        share.files |= dict.fromkeys(sorted({*named, *self._index.dtd_of(share.text)} - self._texts))

    def _rank(self, share: Share, path: str) -> int:
        owner = self._by_place(path)
        return 0 if owner is None else 1 if owner is share else -1

    def _lies_with(self, path: str) -> Share | None:
        for folder in _folders_above(path):
            if share := self._by_folder.get(folder) or self._by_name.get(folded(posixpath.basename(folder))):
                return share
        return None

    def is_referred_to(self, path: str) -> bool:
        return path in self._taken

    def owner_of(self, path: str) -> Share | None:
        """For a file that no text refers to."""
        name = posixpath.basename(path)
        starts = [*beginnings(name), folded(posixpath.splitext(name)[0]), *submission_in(name)]
        here = self._by_place(path) or next(
            (self._by_name[each] for each in starts if each in self._by_name), None
        )
        folders = (folded(posixpath.basename(each)) for each in _folders_above(path))
        return here or next(
            (self._earlier[each] for each in (*starts, *folders) if each in self._earlier), None
        )

    def hand_out(self, paths: Iterable[str]) -> list[str]:
        """Give each of these that has no article yet to its owner. Returns those that are nobody's."""
        left = []
        for path in (each for each in paths if each not in self._taken):
            if owner := self.owner_of(path):
                self.shares += [] if owner.files else [owner]
                owner.files[path] = None
            else:
                left.append(path)
        return left


def texts_of_works(articles: Iterable[Article]) -> list[list[Article]]:
    """The texts of each article, the best first.

    One article may come in two DTDs, in two versions, or in full and as a header. With its DOI in two
    folders, it came twice.
    """
    works: dict[tuple[str, str], list[list[Article]]] = defaultdict(list)
    for each in articles:
        namesakes = works[posixpath.dirname(each.path), each.fact("doi").lower() or each.stem]
        if not (
            texts := next((one for one in namesakes if one[0].stem == each.stem or agree(one[0], each)), [])
        ):
            namesakes.append(texts)
        texts.append(each)
    return [_best_first(texts) for namesakes in works.values() for texts in namesakes]


def _best_first(texts: list[Article]) -> list[Article]:
    """A sound and full one, in the best known DTD. Of equals, `a-v10` is later than `a-v9`."""

    def merit(text: Article) -> tuple[object, ...]:
        is_full = not any(is_stub(text, other) for other in texts)
        return (
            text.is_whole,
            is_full,
            -text.family,
            re.sub(r"\d+", lambda found: found[0].zfill(20), text.path),
        )

    return sorted(texts, key=merit, reverse=True)


def _shares(articles: Sequence[Article]) -> list[Share]:
    works = texts_of_works(articles)
    held = Counter(folder for text, *_ in works for folder in _folders_above(text.path))
    stems = Counter(folded(text.stem) for text, *_ in works)
    shares = []
    for texts in works:
        text = texts[0]
        own = [folder for folder in _folders_above(text.path) if held[folder] == 1]
        telling = [name for name in map(posixpath.basename, own) if is_distinctive(name)]
        is_own_stem = stems[folded(text.stem)] == 1 and (is_distinctive(text.stem) or not telling)
        name = text.stem if is_own_stem or not own else next(iter(telling), posixpath.basename(own[0]))
        files = dict.fromkeys(each.path for each in texts)
        shares.append(Share(name, text, text.fact("doi"), own[-1] if own else "", files))
    return shares


def _awaiting(doi: str, place: str) -> tuple[set[str], Share]:
    package, stem = map(stem_of_text, (place.partition("/")[0], posixpath.basename(place)))
    # A package of one article is named after its delivery, which the next may resemble.
    name = stem if is_distinctive(stem) else package
    # Many journals have an article 1001, and many files begin with a year.
    sure = {each for each in names_of(name, doi) if re.search(r"[^\W\d_]|\d{7}", each)}
    return sure, Share(name, None, doi)


def _names(share: Share) -> set[str]:
    assert share.text
    return names_of(share.name, share.doi, share.text.fact("pii")) | {
        folded(share.name),
        *submission_in(share.text.stem),
    }


def _by_unique_name(named: Iterable[tuple[set[str], Share]]) -> dict[str, Share]:
    owners = defaultdict(list)
    for names, share in named:
        for name in names:
            owners[name].append(share)
    return {name: shares[0] for name, shares in owners.items() if len(shares) == 1}


def _folders_above(path: str) -> Iterator[str]:
    """The nearest first."""
    while path := posixpath.dirname(path):
        yield path
