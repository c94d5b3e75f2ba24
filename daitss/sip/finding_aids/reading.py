"""Reads a finding aid in EAD 2002 or EAD3, with or without a namespace. It runs in the confined child."""

import codecs
import re
from collections.abc import Iterator
from html.entities import html5
from pathlib import Path
from typing import Any

from lxml import etree

from daitss.model import UsageError
from daitss.model.hierarchy import Component, FindingAid, tidy_id
from daitss.sip.parsing.xml import Element, encoding_of, tidy

from .elements import OWN_ID, fields_of, level_of, line_in, name_of, type_of

LARGEST_FINDING_AID = 128 << 20
MOST_COMPONENTS = 200_000

_COMPONENT = re.compile(r"c(0[1-9]|1[0-2])?")
_DECLARATION = re.compile(r"\A\s*<\?xml\b[^>]*>")
_QUOTED = r"""(?:"[^"]*"|'[^']*')"""
_EXTERNAL = re.compile(rf"<!ENTITY\s+([^\s%]+)\s+(?:SYSTEM|PUBLIC\s+{_QUOTED})\s+{_QUOTED}\s*>")
_DECLARED = re.compile(r"<!ENTITY\s+([^\s%]+)")
_REFERENCE = re.compile(r"&([A-Za-z_][\w.-]*);")
_BUILT_IN = {"amp", "lt", "gt", "quot", "apos"}
# Windows and other systems add characters to these code pages, and still call them by the old names.
_SUPERSETS = {
    "shift_jis": ("cp932", "shift_jis_2004"),
    "euc_jp": ("euc_jis_2004",),
    "iso2022_jp": ("iso2022_jp_ext", "iso2022_jp_2004"),
    "gb2312": ("gb18030",),
    "gbk": ("gb18030",),
    "euc_kr": ("cp949",),
    "big5": ("cp950", "big5hkscs"),
    "tis-620": ("cp874",),
    "iso8859-11": ("cp874",),
}
# Names that are registered or usual, and that Python does not know.
_ALIASES = {
    "windows-31j": "cp932",
    "x-sjis": "cp932",
    "windows-874": "cp874",
    "windows-949": "cp949",
    "x-gbk": "gbk",
}


class _StandInDtd(etree.Resolver):  # type: ignore[misc]
    """Answers for the DTD and every other file that a DOCTYPE names, so that none is ever opened."""

    def __init__(self, declarations: str) -> None:
        super().__init__()
        self._declarations = declarations

    def resolve(self, url: Any, public_id: Any, context: Any) -> Any:
        return self.resolve_string(f"<!-- -->{self._declarations}", context)


def read_finding_aid(path: Path) -> FindingAid:
    """Raises UsageError for a file that is not one."""
    root, missing = _parse(_decoded(path.read_bytes()))
    # A record that was harvested comes wrapped.
    whole = next(root.iterfind(".//{*}archdesc"), None)
    if whole is None:
        raise UsageError(
            f"It is not a finding aid in EAD: its <{name_of(root)}> has no <archdesc>. "
            "Export it as EAD 2002 or EAD3."
        )
    try:
        components = tuple(_components(whole))
    except RecursionError:
        raise UsageError("Its markup is nested too deeply to be read. Simplify its longest note.") from None
    warnings = [f"The text of &{name}; is in another file, and was left out." for name in missing[:20]]
    if whole.xpath("descendant-or-self::*[@audience='internal']"):
        warnings.append(
            "Parts of it are for staff only. They keep that marking here, and exports include them with it."
        )
    return FindingAid(components, tuple(warnings))


def _decoded(content: bytes) -> str:
    """Editors save as Windows-1252 or as UTF-8 and leave the declaration as it was."""
    stated = encoding_of(content.lstrip()[:1024] if content[1:2] != b"\0" else content[:1024])
    is_western = re.fullmatch(r"(?i)(iso-?8859-1|latin-?1|windows-1252|(us-)?ascii|utf-?8)", stated)
    for encoding in ("utf-8", "cp1252", "latin-1") if is_western else _meant_by(stated):
        try:
            return content.decode(encoding)
        except (LookupError, UnicodeError):
            continue
    raise UsageError(f"Its text cannot be read as {stated}. Save it as UTF-8.")


def _meant_by(stated: str) -> tuple[str, ...]:
    """The widest usual one goes first, since the narrow one may misread what it does not refuse."""
    try:
        name = codecs.lookup(_ALIASES.get(stated.lower(), stated)).name
    except LookupError:
        return ()
    return (*_SUPERSETS.get(name, ()), name)


def _parse(text: str) -> tuple[Element, list[str]]:
    """With the names of the entities that stood for text in other files."""
    used = set(_REFERENCE.findall(text)) - _BUILT_IN
    missing = used.intersection(_EXTERNAL.findall(text))
    undeclared = used.difference(_DECLARED.findall(text))
    missing |= {name for name in undeclared if f"{name};" not in html5}
    # EAD's DTD brings in ISO's names for characters, which HTML has too.
    characters = {name: html5.get(f"{name};", "") for name in undeclared}
    dtd = "".join(
        f'<!ENTITY {name} "{"".join(f"&#38;#{ord(each)};" for each in value)}">'
        for name, value in characters.items()
    )
    text = _EXTERNAL.sub(r'<!ENTITY \1 "">', _DECLARATION.sub("", text.lstrip("\ufeff").rstrip("\x1a")))
    if "<!DOCTYPE" not in text:
        text = f'<!DOCTYPE ead SYSTEM "ead.dtd">{text}'
    parser = etree.XMLParser(
        load_dtd=True,
        resolve_entities=True,
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    parser.resolvers.add(_StandInDtd(dtd))
    try:
        return etree.fromstring(text.encode(), parser), sorted(missing)
    except (etree.XMLSyntaxError, UnicodeError) as error:
        cause = tidy(str(getattr(error, "msg", error)))
        raise UsageError(f"It is not well-formed XML: {cause}. Correct it, or export it again.") from None


def _components(whole: Element) -> Iterator[Component]:
    waiting, number = [(-1, whole)], 0
    while waiting:
        parent, element = waiting.pop()
        if number >= MOST_COMPONENTS:
            raise UsageError(f"It has over {MOST_COMPONENTS:,} components. Divide it into several.")
        yield _component(element, parent)
        waiting += ((number, child) for child in reversed(list(_children(element))))
        number += 1


def _children(element: Element) -> Iterator[Element]:
    for child in element:
        if name_of(child) == "dsc":
            yield from _children(child)
        elif _COMPONENT.fullmatch(name_of(child)):
            yield child


def _component(element: Element, parent: int) -> Component:
    fields, source_id = fields_of(element), tidy(element.get("id", ""))
    titles = [line_in(element.find("{*}did/{*}unittitle"))]
    own = (line_in(each) for each in element.iterfind("{*}did/{*}unitid") if type_of(each) == OWN_ID)
    own_id = tidy_id(next(own, ""))
    if parent < 0 and (document := element.getparent()) is not None:
        source_id = line_in(document.find("*/{*}eadid")) or line_in(document.find("*/{*}recordid"))
        titles += [] if own_id else [line_in(document.find("*/*/*/{*}titleproper"))]
    if not own_id:
        # Many a folder is known only by its dates or its number.
        for field in ("date", "identifier", "container"):
            titles.append(", ".join(value for name, value in fields if name == field))
        titles.append("Untitled")
    return Component(parent, next(filter(None, titles), ""), level_of(element), fields, source_id, own_id)
