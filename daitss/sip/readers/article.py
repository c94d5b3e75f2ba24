"""Reads one article of a journal with its files, for an account whose profile has `journal_articles`."""

import posixpath
from collections import defaultdict
from dataclasses import replace
from fnmatch import fnmatchcase

from daitss.model.submission import Succession
from daitss.plugin import PackageMetadata
from daitss.sip.checksum_sources.authority import Authority, adopt
from daitss.sip.checksum_sources.lists import located
from daitss.sip.files.inventory import Entry
from daitss.sip.journals.articles import Article, Facts, find_articles, read_article
from daitss.sip.journals.describing import collections_of, description_of
from daitss.sip.journals.linking import links_of, marked
from daitss.sip.journals.manifests import read_manifests
from daitss.sip.journals.sorting import Sorting
from daitss.sip.package_root import PackageRoot

from .bagit import BagReader
from .base import BuiltInReader
from .mets.lookup import is_mets


class ArticleReader(BuiltInReader):
    """It comes before the plain folder's reader, and takes whatever that would."""

    name = "journal article"
    priority = 1
    fallback = True
    has_manifest = False

    def recognises(self) -> bool:
        return self.package.profile.journal_articles

    def read(self) -> PackageMetadata:
        package, source = self.package, self.package.arrival.article
        package.may_lack_files = True
        facts: Facts = defaultdict(list)
        for field, value in source.facts if source else ():
            facts[field].append(value)
        if article := self._text():
            facts = self._take_in(article, facts)
        if doi := next(iter(facts.get("doi", ())), ""):
            self._follow(doi)
        if not article:
            return PackageMetadata()
        return PackageMetadata(description=description_of(facts), collections=collections_of(facts))

    def _text(self) -> Article | None:
        package, source = self.package, self.package.arrival.article
        if source:
            is_there = source.text in package.files
            return (
                read_article(source.text, package.readable(source.text), package.profile)
                if is_there
                else None
            )
        found = list(
            find_articles({path: package.listing.root / path for path in package.files}, package.profile)
        )
        first, *others = [
            each.text for each in Sorting(found, package.files, package.profile, {}).shares
        ] or [None]
        # One that is rejected anyway is taken apart once that is mended.
        if others and not package.log.errors:
            message = (
                "It holds several articles, and is kept as one package. Deposit it by itself to part them."
            )
            package.warn("several-articles", message)
        elif not (first or package.arrival.update or package.log.errors):
            package.warn("no-article", "It has no article's text in XML, so it is kept as one plain package.")
        return None if others else first

    def _take_in(self, article: Article, stated: Facts) -> Facts:
        package = self.package
        links = links_of(article, package.files, package.profile)
        for path, marks in links.marks.items():
            package.add(path, Entry(path))
            package.described[path] = replace(package.described[path], description=marked(None, marks))
        package.log.warnings += links.missing
        package.article = article.path
        others = [path for path in package.files if path not in links.marks]
        manifests = read_manifests({path: package.listing.root / path for path in others})
        for path, entries in manifests.entries.items():
            side = located(package, entries, path)
            for each in side.described:
                package.add(each, Entry(each))
            adopt(package, side, path, Authority(mismatch=True))
            package.lists_read.add(path)
        package.log.warnings += manifests.doubts
        facts = dict(stated) | manifests.facts_of(article)
        if not article.is_whole:
            message = "The article's text is empty or is not well-formed XML. Have the article sent again."
            package.warn("article-unreadable", message, article.path)
        elif lacking := [each for each in ("title", "doi") if each not in facts]:
            message = (
                f"Its {' and '.join(lacking).replace('doi', 'DOI')} could not be found. If it is there, "
                "ask the archive to say where, with profile.article_fields."
            )
            package.warn("article-undescribed", message, article.path)
        self._check_dtd(article)
        package.last_resort_title = posixpath.basename(article.path)
        return facts

    def _check_dtd(self, article: Article) -> None:
        """A public identifier, where there is one, is what names the DTD. Other signs may be stale."""
        expected, said = self.package.profile.article_dtds, article.grammar
        names = said[:1] if said and "//" in said[0] and "://" not in said[0] else said
        patterns = [" ".join(each.casefold().split()) for each in expected]
        if patterns and not any(fnmatchcase(name.casefold(), each) for name in names for each in patterns):
            message = (
                f"It is {f'of the DTD “{said[0]}”' if said else 'not XML'}, and this account expects "
                f"{' or '.join(f'“{each}”' for each in expected)}. Ask the publisher whether it has changed "
                "its DTD, and if so have that added to profile.article_dtds."
            )
            self.package.warn("unexpected-dtd", message, article.path)

    def _follow(self, doi: str) -> None:
        package, source = self.package, self.package.arrival.article
        if source and source.stands_alone:
            message = (
                f"Another article in the delivery has the same DOI, {doi}, and is another work. "
                "Each is kept as a package of its own. Ask the publisher which DOI is right."
            )
            package.warn("doi-repeated", message, source.text)
        else:
            package.follows = Succession(
                status="with a DOI", identifiers=(doi,), is_optional=bool(package.article)
            )


def is_delivery(root: PackageRoot) -> bool:
    """A publisher may send a bag. One with METS in it comes from an archive, and is a package already."""
    if root.reader is BagReader:
        return not any(
            is_mets(root.listing, path) for path in root.listing.sizes if path.lower().endswith(".xml")
        )
    return root.reader is ArticleReader
