"""Reads an article whole, standing in for what its DTD would have declared if that is not at hand."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daitss.plugin import Resolver, TransformationFailed

from ..text.xml.markup import Declaration, after_prolog
from ..text.xml.reading import LARGEST_TREE, Entities, described, is_fatal
from .characters import characters_named
from .namespaces import PREFIXES

_LITERAL = r"""(?:"[^"]*"|'[^']*')"""
_DOCTYPE = re.compile(rf"""<!DOCTYPE\s+([^\s\[>]+)(?:[^"'\[>]|{_LITERAL})*+([\[>])""")
_ROOT = re.compile(r"<([^\s!/>]+)")
_NOT_MARKUP = re.compile(r"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>", re.DOTALL)
_ENTITY = re.compile(r"&([^\W\d][\w.-]*);")
_UNDECLARED = ("NS_ERR_UNDEFINED_NAMESPACE", "ERR_UNDECLARED_ENTITY", "WAR_UNDECLARED_ENTITY")
_PREDEFINED = {"amp", "lt", "gt", "quot", "apos"}


@dataclass(frozen=True)
class Source:
    tree: Any
    unknown_entities: tuple[str, ...] = ()
    """Those that nothing at hand defines. Each stands in the text by its name, as `&name;`."""

    def entity_targets(self) -> dict[str, str]:
        """The file that each of the article's own external entities names."""
        subset = self.tree.docinfo.internalDTD
        return {each.name: each.system_url for each in subset.entities() if each.system_url} if subset else {}


def read_source(path: Path, resolver: Resolver) -> Source:
    if path.stat().st_size > LARGEST_TREE:
        raise TransformationFailed(f"It is larger than the {LARGEST_TREE >> 20} MiB that XSLT is run on.")
    text = path.read_bytes().decode(Declaration.of(path).codec).removeprefix("\ufeff")
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", "", text)
    entities = Entities(path, resolver)
    start = len(text) - len(after_prolog(text))
    if root := _ROOT.match(text, start):  # Whoever removed its DOCTYPE may have left its prefixes unbound.
        text = f"{text[:start]}<!DOCTYPE {root[1]}>{text[start:]}"
    if (doctype := _DOCTYPE.match(text, start)) is None:
        raise TransformationFailed("It begins with neither a DOCTYPE nor an element.")
    # The first reading only finds out what is declared. libxml2 leaves out the characters that are not.
    tree, _ = entities.parse(text.encode(), recover=True)
    parts = (each.read_bytes().decode("utf-8", "replace") for each in _parts(entities))
    used = {name for each in (text, *parts) for name in _ENTITY.findall(_NOT_MARKUP.sub("", each))}
    declared = _declared(tree)
    wanting = {name: characters_named(name) for name in sorted(used - _PREDEFINED - declared.keys())}
    wanting |= {name: None for name in sorted(used) if declared.get(name) in entities.missing}
    declarations = [
        f'<!ENTITY {name} "{_escaped(characters or f"&{name};")}">' for name, characters in wanting.items()
    ]
    declarations += (f'<!ATTLIST {doctype[1]} xmlns:{each} CDATA "{uri}">' for each, uri in PREFIXES.items())
    subset = f"[{''.join(declarations)}{']>' if doctype[2] == '>' else ''}"
    whole = _parsed(entities, text[: doctype.start(2)] + subset + text[doctype.end(2) :])
    return Source(whole, tuple(name for name, characters in wanting.items() if characters is None))


def _parts(entities: Entities) -> Iterator[Path]:
    """The external entities that hold some of the article, as opposed to some of its DTD."""
    return (path for path in entities.files[1:] if path.suffix.lower() not in (".dtd", ".ent", ".mod"))


def _declared(tree: Any) -> dict[str, str | None]:
    """Each entity, with the file that holds its text if it is external."""
    subsets = filter(None, (tree.docinfo.externalDTD, tree.docinfo.internalDTD)) if tree is not None else ()
    found = (each for subset in subsets for each in subset.iterentities())
    return {each.name: each.system_url and each.system_url.removeprefix("./") for each in found}


def _escaped(characters: str) -> str:
    # XML §4.5: an entity's text is parsed twice.
    return "".join(f"&#38;#{ord(each)};" for each in characters)


def _parsed(entities: Entities, text: str) -> Any:
    """Recovery is only for faults such as a repeated ID. One that could cost text is refused."""
    tree, log = entities.parse(text.encode(), recover=True, collect_ids=False)
    own = entities.url_of(entities.files[0])
    for entry in log:
        if is_fatal(entry) or (entry.filename == own and entry.type_name in _UNDECLARED):
            raise TransformationFailed(f"It cannot be read whole. {described(entry)}")
    return tree
