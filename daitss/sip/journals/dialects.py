"""Where each family of DTDs keeps an article's description, as XPath over a tree without namespaces."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    test: str
    """True at the root of a text of this family."""
    fields: Mapping[str, tuple[str, ...]]
    """For each field, its places from the best to the worst. The first that has anything is taken."""


def _within(start: str, **fields: str | tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    listed = {name: (paths,) if isinstance(paths, str) else paths for name, paths in fields.items()}
    return {name: tuple(f"{start}/{path}" for path in paths) for name, paths in listed.items()}


JATS = Dialect(
    "front/article-meta or front/journal-meta",
    _within(
        "front/journal-meta",
        journal=("/journal-title[1]", "/abbrev-journal-title[1]"),
        journal_code="journal-id[1]",
        issn="issn",
        publisher="publisher/publisher-name",
    )
    | _within(
        "front/article-meta",
        title="title-group/article-title",
        # A preprint's or a single version's DOI stands beside the article's own.
        doi=(
            "article-id[translate(@pub-id-type, 'DOI', 'doi') = 'doi'][not(@specific-use)]",
            "article-id[translate(@pub-id-type, 'DOI', 'doi') = 'doi']",
        ),
        pii="article-id[@pub-id-type = 'pii']",
        pmid="article-id[@pub-id-type = 'pmid']",
        pmcid="article-id[@pub-id-type = 'pmc' or @pub-id-type = 'pmcid']",
        volume="volume",
        issue="issue",
        creator=(
            "contrib-group/contrib[@contrib-type = 'author' or not(@contrib-type)]",
            "contrib-group/contrib",
        ),
        date=(
            "pub-date[@pub-type = 'epub' or (@publication-format = 'electronic' and @date-type = 'pub')]",
            "pub-date[@pub-type = 'ppub' or @pub-type = 'epub-ppub' or @date-type = 'pub']",
            "pub-date",
            "permissions/copyright-year",
        ),
        first_page=("fpage", "elocation-id"),
        last_page="lpage",
        abstract=("abstract[not(@abstract-type)]", "abstract"),
    ),
)
_ELSEVIER = Dialect(
    "item-info/jid or item-info/pii",
    _within(
        "item-info",
        journal_code="jid",
        doi="doi",
        pii="pii",
        first_page="article-number",
    )
    | _within(
        "*[contains(name(), 'head')]",
        title=("title", "dochead/textfn"),
        creator="author-group/*[self::author or self::collaboration]",
        abstract=("abstract[@class = 'author' or not(@class)]/abstract-sec", "abstract/abstract-sec"),
    )
    | {"year": ("item-info/copyright/@year",)},
)
_SPRINGER = Dialect(
    "Journal//Article/ArticleInfo or self::Article/ArticleInfo",
    _within(
        ".",
        journal="Journal/JournalInfo/JournalTitle",
        issn="Journal/JournalInfo/*[self::JournalPrintISSN or self::JournalElectronicISSN]",
        publisher="PublisherInfo/PublisherName",
        volume="Journal/Volume/VolumeInfo/VolumeIDStart",
        issue="Journal/Volume/Issue/IssueInfo/IssueIDStart",
        title="/ArticleInfo/ArticleTitle",
        doi="/ArticleInfo/ArticleDOI",
        creator="/ArticleHeader/AuthorGroup/*[self::Author or self::InstitutionalAuthor]",
        date=("/ArticleHistory/OnlineDate", "/IssueHistory/CoverDate", "/ArticleCopyright/CopyrightYear"),
        first_page="/ArticleInfo/ArticleFirstPage",
        last_page="/ArticleInfo/ArticleLastPage",
        abstract="/ArticleHeader/Abstract[1]",
    ),
)
_NATURE = Dialect(
    "pubfm",
    _within(
        "pubfm",
        journal="jtl",
        issn="issn",
        volume="vol",
        issue="iss",
        doi="doi",
        date="idt",
        first_page="pp/spn",
        last_page="pp/epn",
    )
    | _within("fm", title="atl", creator="aug/*[self::au or self::cau]", abstract="abs"),
)
_WILEY = Dialect(
    "self::component/header/publicationMeta[@level = 'unit']",
    _within(
        "header/publicationMeta[@level = 'product']",
        journal="titleGroup/title[@type = 'main']",
        issn="issn",
        publisher="publisherInfo/publisherName",
    )
    | _within(
        "header/publicationMeta[@level = 'part']",
        volume="numberingGroup/numbering[@type = 'journalVolume']",
        issue="numberingGroup/numbering[@type = 'journalIssue']",
        date="coverDate/@startDate",
    )
    | _within(
        "header/publicationMeta[@level = 'unit']",
        doi="doi",
        first_page="numberingGroup/numbering[@type = 'pageFirst']",
        last_page="numberingGroup/numbering[@type = 'pageLast']",
    )
    | _within(
        "header/contentMeta",
        title="titleGroup/title[@type = 'main']",
        creator="creators/creator[@creatorRole = 'author']",
        abstract="abstractGroup/abstract[1]",
    ),
)
DIALECTS = (JATS, _ELSEVIER, _SPRINGER, _NATURE, _WILEY)

USUAL_NAMES = {
    "title": "articletitle|atitle|atl|titlefull|title",
    "doi": "articledoi|doi",
    "journal": "journaltitle|journalname|jtitle|jnltitle|jtl|journal",
    "issn": "issn|eissn|pissn|journalissn",
    "volume": "volume|volumenumber|volumeno|vol",
    "issue": "issue|issuenumber|issueno|iss",
    "creator": "author|au|creator",
    "date": "pubdate|publicationdate|datepublished|published|coverdate|date|year",
    "abstract": "abstract",
}
"""For any other DTD: the elements that usually hold a field, the surest first, in lower case and unparted."""
