"""Counts what an article has, in its source and in its JATS. It uses nothing of any stylesheet's."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from lxml import etree

from daitss.plugin import Comparison, TransformationFailed

from .namespaces import MATHML, PREFIXES, local_name

READER = "a separate count in Python"
COUNTED = ("authors", "references", "figures", "tables", "formulas")
_JATS = {
    "authors": ("contrib",),
    "references": ("ref",),
    "figures": ("fig", "fig-group"),
    "tables": ("table-wrap",),
    "formulas": ("disp-formula",),
    "rows of tables": ("tr", "row"),
    "cells of tables": ("td", "th", "entry"),
}
_ELSEVIER = {
    "authors": ("author", "collaboration"),
    "references": ("bib-reference",),
    "figures": ("figure",),
    "tables": ("table",),
    "formulas": ("formula",),
    "rows of tables": ("row",),
    "cells of tables": ("entry",),
}
_MOST_QUOTED = 3


def count_comparisons(source: Any, result: Any, paths: Mapping[str, str]) -> Iterator[Comparison]:
    """`paths` has an XPath for each thing that is to be counted in a vocabulary that is not known here."""
    before = _counts(source) | {name: _count_by_path(source, path) for name, path in paths.items()}
    after = _counts(result, _JATS)
    for name, count in before.items():
        yield Comparison.exact(name, count, after[name], reader=READER)
    # A stylesheet may rightly make MathML of another notation, and then has more.
    for name, tag in (("MathML formulas", f"{{{MATHML}}}math"), ("TeX formulas", "{*}tex-math")):
        had, has = (sum(1 for _ in root.iter(tag)) for root in (source, result))
        yield Comparison(name, had, has, has >= had, READER)


def uncounted(source: Any, paths: Mapping[str, str]) -> list[str]:
    return [] if _vocabulary(source) else [name for name in COUNTED if name not in paths]


def _vocabulary(root: Any) -> Mapping[str, tuple[str, ...]]:
    if root.find("{*}item-info") is not None:
        return _ELSEVIER
    return _JATS if root.find("{*}front/{*}article-meta") is not None else {}


def _counts(root: Any, vocabulary: Mapping[str, tuple[str, ...]] | None = None) -> dict[str, int]:
    names = Counter(map(local_name, filter(_is_counted, root.iter(etree.Element))))
    return {name: sum(names[tag] for tag in tags) for name, tags in (vocabulary or _vocabulary(root)).items()}


def _is_counted(element: Any) -> bool:
    """Not the authors of cited works, a formula that only groups others, or a cell that fills a gap."""
    if element.tag.startswith((f"{{{PREFIXES['sb']}}}", f"{{{MATHML}}}")):
        return False
    if local_name(element) == "formula":
        return element.find("{*}formula") is None
    return bool(element.get("content-type") != "gap")


def _count_by_path(root: Any, path: str) -> int:
    prefixes = PREFIXES | {prefix: uri for prefix, uri in root.nsmap.items() if prefix}
    try:
        return int(root.xpath(f"count({path})", namespaces=prefixes))
    except etree.XPathError as error:
        raise TransformationFailed(f"The plan's XPath {path} cannot be used: {error}.") from error


def text_comparisons(source: Any, result: Any, ignored: Collection[str]) -> Iterator[Comparison]:
    """Every passage of the source must be in the result, and every character as often.

    Passages may move, since the DTDs order an article differently, and punctuation may be added.
    """
    before, after = Counter(_passages(source, ignored)), list(_passages(result, ()))
    whole = "".join(after)
    # What was the text of an element in one DTD may be an attribute in another, as a file's name is.
    stated = Counter(_squeezed(value) for each in result.iter(etree.Element) for value in each.values())
    moved = Counter({text: count for text, count in before.items() if text in stated}) - Counter(after)
    moved = Counter({text: count for text, count in (moved & stated).items() if text not in whole})
    lost = [text for text in before - Counter(after) - moved if whole.count(text) < before[text]]
    total = sum(before.values())
    quoted = ", ".join(f"“{_as_written(source, text)}”" for text in lost[:_MOST_QUOTED])
    lacks = f"{len(lost)} of the {total} passages of text, such as {quoted}"
    yield Comparison.exact("passages of text", total, total - len(lost), reader=READER, lacks=lacks)
    characters = Counter("".join((before - moved).elements()))
    wanting = (characters - Counter(whole)).total()
    yield Comparison.exact("characters", characters.total(), characters.total() - wanting, reader=READER)


def _passages(root: Any, ignored: Collection[str]) -> Iterator[str]:
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            yield from filter(None, [_squeezed(node)])
        elif local_name(node) and local_name(node) not in ignored:
            for child in reversed(node):
                pending += (child.tail or "", child)
            pending.append(node.text or "")


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _as_written(root: Any, passage: str) -> str:
    return " ".join(next((text for text in root.itertext() if _squeezed(text) == passage), passage).split())[
        :50
    ]
