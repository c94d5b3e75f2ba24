"""Names a document's type, so that each DTD and version can be a format of its own."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from daitss.model import Reference, ReferenceKind
from daitss.plugin import Property

_ELSEVIER = "http://www.elsevier.com/xml/ja/"
_ELSEVIER_ROOTS = ("article", "simple-article", "converted-article", "book-review", "exam")
_JATS_FILE = re.compile(r"(?i)jats|journalpublishing|archivearticle|articleauthoring")
_ELSEVIER_FILE = re.compile(r"(?i)art(\d)(\d)(\d)\.dtd")
_ARTICLE_IDENTIFIER = re.compile(r"(?i)//DTD .*(?:article|journal|A\+\+)")
_ARTICLE_ROOTS = ("article", "simple-article", "converted-article", "journal-article", "journalarticle")


@dataclass(frozen=True)
class Opening:
    """How a document begins."""

    namespace: str
    root: str
    attributes: Mapping[str, str]
    following: Sequence[str]
    """The local names of the first few elements inside the root."""


def type_properties(opening: Opening, references: Sequence[Reference]) -> Iterator[Property]:
    """The public identifier decides. Without one, only the vocabularies of journal articles are known."""
    dtd = next((each for each in references if each.kind is ReferenceKind.DTD), None)
    public_id, file = (dtd.name, re.split(r"[/\\]", dtd.target)[-1]) if dtd else ("", "")
    vocabulary = _article_vocabulary(opening, file)
    by_name = opening.root.lower() in _ARTICLE_ROOTS or _ARTICLE_IDENTIFIER.search(public_id)
    # DocBook's root is often `article` too.
    is_article = vocabulary or (dtd and by_name and "docbook" not in (public_id + file).lower())
    if public_id:
        yield Property("public_id", public_id)
    if file:
        yield Property("dtd", file)
    if name := public_id or vocabulary or (file if is_article else ""):
        yield Property("document_type", name)
    if is_article:
        yield Property("genre", "article")


def _article_vocabulary(opening: Opening, file: str) -> str:
    root, following = opening.root, set(opening.following)
    if root in _ELSEVIER_ROOTS and (opening.namespace.startswith(_ELSEVIER) or "item-info" in following):
        named = _ELSEVIER_FILE.fullmatch(file)
        if file and not named and not opening.namespace.startswith(_ELSEVIER):
            return ""
        version = ".".join(named.groups()) if named else opening.attributes.get("version", "")
        return f"Elsevier journal article {version}".strip()
    if root == "article" and following & {"front", "processing-meta"}:
        return _jats(opening, file)
    if root == "Publisher" and "PublisherInfo" in following:
        return "Springer A++"
    if root == "article" and "pubfm" in following:
        return "Nature article"
    if root == "component" and "wiley.com/namespaces" in opening.namespace:
        return f"Wiley ML3G {opening.attributes.get('version', '')}".strip()
    return ""


def _jats(opening: Opening, file: str) -> str:
    version = opening.attributes.get("dtd-version", "").strip()
    has_metadata = {"journal-meta", "article-meta", "processing-meta"} & set(opening.following)
    if not (version or has_metadata) or (file and not version and not _JATS_FILE.search(file)):
        return ""
    # NLM's suite reached 3.0, and NISO then began again at 0.4 under the name JATS.
    return f"{'NLM' if version[:1] in ('2', '3') else 'JATS'} article {version}".strip()
