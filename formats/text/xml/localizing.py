"""Writes a copy with new references, and proves that nothing else in it changed."""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from daitss.model import Reference
from daitss.plugin import Resolver, TransformationFailed

from ..characters import decoded
from .markup import Declaration, outline, pieces, rewrite
from .reading import Discard, Entities, is_fatal

_HOLDS_A_REFERENCE = re.compile(r"(?:.*\})?(?:noNamespaceS|s)chemaLocation")
_LAST_LITERAL = re.compile(r"""(?:"[^"]*"|'[^']*')(?=\s*[>\[]$)""")


def localize_file(
    source: Path, targets: Mapping[Reference, str], copy: Path, content_of: Callable[[Path], bytes]
) -> None:
    codec = Declaration.of(source).codec
    try:
        rewrite(source, codec, targets, copy)
    except UnicodeError as error:
        raise TransformationFailed(f"It cannot be read and written again as {codec}: {error}") from error
    wanted = {replace(old, target=targets.get(old, old.target)) for old in outline(source, codec).references}
    if set(outline(copy, codec).references) != wanted:
        raise TransformationFailed("The copy does not have the references that were asked for.")
    if content_of(source) != content_of(copy):
        raise TransformationFailed("The copy differs from its source in more than its references.")


class _Content(Discard):
    """Digests what a parser sees in a document, but for the places that hold references."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()

    def _add(self, *parts: object) -> None:
        self.digest.update(ascii(parts).encode())

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        links = tag.endswith(("}import", "}include"))
        masked = {
            name: None if _HOLDS_A_REFERENCE.fullmatch(name) or (links and name == "href") else value
            for name, value in attributes.items()
        }
        self._add(tag, masked)

    def end(self, tag: str) -> None:
        self._add()

    def data(self, text: str) -> None:
        self.digest.update(text.encode())

    def comment(self, text: str) -> None:
        self._add("comment", text)

    def pi(self, target: str, text: str | None) -> None:
        self._add("pi", target, re.sub(r"""href\s*=\s*("[^"]*"|'[^']*')""", "", text or ""))


def document_content(path: Path) -> bytes:
    content = _Content()
    _, log = Entities(path, Resolver()).parse(target=content)
    if any(map(is_fatal, log)):
        raise TransformationFailed("It is not well-formed when read without its external entities.")
    return content.digest.digest()


def dtd_content(path: Path) -> bytes:
    """A module of a DTD cannot be parsed apart from the rest, so its text is compared."""
    digest = hashlib.sha256()
    for text, is_markup in pieces(decoded(path, Declaration.of(path).codec, "surrogateescape")):
        external = is_markup and re.match(r"<!ENTITY\s+(?:%\s+)?\S+\s+(?:SYSTEM|PUBLIC)\s", text)
        digest.update((_LAST_LITERAL.sub("", text) if external else text).encode("utf-8", "surrogatepass"))
    return digest.digest()
