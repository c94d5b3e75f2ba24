"""Finds articles' texts among a delivery's files, and reads what they say of themselves."""

import posixpath
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from daitss.config.deposits import Profile
from daitss.model import Unavailable
from daitss.model.journals import field_rule
from daitss.sip.files.listing import is_litter
from daitss.sip.files.patterns import matching
from daitss.sip.parsing.xml import Element, root_name

from .dialects import DIALECTS, USUAL_NAMES
from .documents import Document, local_name, read_document, without_namespaces
from .references import Reference, references_in
from .wording import value_of

Facts = dict[str, list[str]]
"""By field, as `dialects.py` names them."""

_XML_SUFFIX = re.compile(r"(?:[_.]nlm|[_.]jats)?\.n?xml(?:\.\w+)?$", re.IGNORECASE)
_NOT_ARTICLES = {"mets", "schema", "svg", "html", "math", "stylesheet", "dataset", "manifest", "serial-issue"}
_ARTICLE = re.compile(r"([\w.-]*[-_.]|journal|full)?(article|paper)|book-review|exam", re.IGNORECASE)
# A DOI or a title in one of these is that of some other work, or of a part of this one.
_ELSEWHERE = re.compile(r"ref|bib|cit|relat|link|back|body|bdy|sec|fig|tab|supp|fund|note|errat|correct")
_OF_THE_SERIAL = re.compile(r"journal|issue|volume|serial|series|publisher")
_LISTS = re.compile(
    r"(?i)dataset|manifest|packing|delivery|submission|checksum|files|serial-issue|^issue\.xml"
)
_REPEATED = ("creator", "issn", "abstract")


@dataclass(frozen=True)
class Article:
    """One text. Its tree is not kept, since a delivery may have thousands."""

    path: str
    facts: Facts
    references: tuple[Reference, ...]
    system_id: str
    """Where it says that its DTD is."""
    grammar: tuple[str, ...]
    """All that it says of its DTD or schema: public identifier, file, namespace, and root with version."""
    family: int
    """Its place in `DIALECTS`, or the number after the last for any other DTD."""
    is_whole: bool = False
    """Whether it is well-formed."""
    body_length: int = 0
    """In characters."""

    def fact(self, field: str) -> str:
        return next(iter(self.facts.get(field, ())), "")

    @property
    def stem(self) -> str:
        return stem_of_text(posixpath.basename(self.path))


def is_manifest(name: str) -> bool:
    """By the name of a file or of its root element."""
    return bool(_LISTS.search(posixpath.basename(name)))


def stem_of_text(name: str) -> str:
    """`a1` for `a1.xml`, `a1.xml.Meta` or `a1_nlm.xml`."""
    return _XML_SUFFIX.sub("", name) if _XML_SUFFIX.search(name) else posixpath.splitext(name)[0]


def find_articles(files: Mapping[str, Path], profile: Profile) -> Iterator[Article]:
    named = set(matching(files, profile.article_texts))
    for path, location in files.items():
        if is_litter(path) or (profile.article_texts and path not in named):
            continue
        # A text that came empty or garbled is still its article's, and must not pass for a stray file.
        root = root_name(location)
        is_ruined = not root and path.lower().endswith(("xml", ".meta")) and not is_manifest(path)
        if path in named or is_ruined or root not in ("", *_NOT_ARTICLES):
            yield from filter(None, [read_article(path, location, profile, path in named or is_ruined)])


def read_article(path: str, location: Path, profile: Profile, is_certain: bool = True) -> Article | None:
    """None if it does not look like one. With `is_certain`, even a file that is not XML is one."""
    if not (document := read_document(location)):
        return Article(path, {}, (), "", (), len(DIALECTS)) if is_certain else None
    references, grammar = tuple(references_in(document)), document.grammar
    root = without_namespaces(document.root)
    family = next(
        (n for n, each in enumerate(DIALECTS) if root.xpath(f"boolean({each.test})")), len(DIALECTS)
    )
    is_known = family < len(DIALECTS)
    facts = _stated(root, DIALECTS[family].fields) if is_known else _guessed(root)
    facts |= _by_profile(root, profile)
    if is_certain or is_known or _looks_like_one(document, facts):
        bodies = root.xpath("(//*[self::body or self::Body or self::bdy])[1]")
        length = sum(len(piece.strip()) for body in bodies for piece in body.itertext())
        return Article(
            path, facts, references, document.system_id, grammar, family, document.is_whole, length
        )
    return None


def _looks_like_one(document: Document, facts: Facts) -> bool:
    if _ARTICLE.fullmatch(document.name):
        return True
    # An issue's table of contents has DOIs and titles too, but of several articles.
    dois = {each.text for each, name in _front_matter(document.root) if name.endswith("doi")}
    return len(dois) <= 1 and {"title", "doi"} <= facts.keys()


def _stated(root: Element, places: Mapping[str, tuple[str, ...]]) -> Facts:
    facts = {}
    for field, paths in places.items():
        if values := next(filter(None, (_values(field, root.xpath(path)) for path in paths)), None):
            facts[field] = values
    return facts


def _by_profile(root: Element, profile: Profile) -> Facts:
    try:
        return _stated(root, {field: (path,) for field, path in map(field_rule, profile.article_fields)})
    except etree.XPathError as error:
        raise Unavailable(f"A path in profile.article_fields cannot be used: {error}. Correct it.") from error


def _values(field: str, found: object) -> list[str]:
    values = [
        text for each in (found if isinstance(found, list) else [found]) if (text := value_of(field, each))
    ]
    return values if field in _REPEATED else values[:1]


def _guessed(root: Element) -> Facts:
    """A wrong DOI would make it an update of some other article, so only the front matter is searched."""
    front, facts = list(_front_matter(root)), {}
    for field, names in USUAL_NAMES.items():
        for wanted in names.split("|"):
            found = [each for each, name in front if name == wanted and _may_hold(each, field, wanted)]
            if values := _values(field, found):
                facts[field] = values
                break
    return facts


def _may_hold(element: Element, field: str, name: str) -> bool:
    if field in ("title", "doi") and name == field:
        parent = _plain_name(element.getparent())
        return "article" in parent or not _OF_THE_SERIAL.search(parent)
    return field in ("title", "creator", "date", "abstract") or not len(element)


def _front_matter(parent: Element) -> Iterator[tuple[Element, str]]:
    """Each element with its plain name. One such as `<id type="doi">` is called by its type."""
    for element in parent.iterchildren(etree.Element):
        name = _plain_name(element)
        if not _ELSEWHERE.match(name):
            yield element, "doi" if "doi" in map(str.lower, element.values()) else name
            yield from _front_matter(element)


def _plain_name(element: Element) -> str:
    return re.sub(r"[^a-z]", "", local_name(element).lower())
