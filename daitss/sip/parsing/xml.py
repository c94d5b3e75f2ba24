"""Reads a depositor's XML: in any encoding, with no entity, file or address outside it."""

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from lxml import etree

from daitss.model import printable
from daitss.sip.problems import Incomplete, Unreadable

from .text import unicode_encoding

Element: TypeAlias = Any

_HEAD = 1 << 16
_COUNT_EVERY = 1 << 21
_MAX_ELEMENTS = 1_000_000
_DECLARED = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_START_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<[?!][^<>]*|<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)


def encoding_of(head: bytes) -> str:
    """What the bytes show outweighs a declaration, which editors leave stale."""
    if detected := unicode_encoding(head):
        return detected
    declared = _DECLARED.match(head)
    name = declared[1].decode() if declared else "utf-8"
    return "utf-8" if re.match("(?i)utf-?(16|32)|unicode|ucs", name) else name


def root_name(path: Path) -> str:
    """The local name of a file's first element, even if what follows is malformed; empty if not XML."""
    with path.open("rb") as stream:
        return root_name_of(stream.read(_HEAD))


def root_name_of(start: bytes) -> str:
    head = start[:_HEAD]
    try:
        text = head.decode(encoding_of(head), "replace")
    except (LookupError, UnicodeError):
        text = head.decode("latin-1")
    if not text.lstrip().startswith("<"):
        return ""
    return next((match[1] for match in _START_TAG.finditer(text) if match[1]), "")


class _Source:
    """Feeds the parser UTF-8, and stops it before a tree that nobody prunes can fill the memory."""

    def __init__(self, text: io.TextIOBase, name: str) -> None:
        self._text, self._name = text, name
        self._uncounted = 0
        self._tail = ""
        self._exhausted = False
        self.root: Element | None = None

    def read(self, size: int) -> bytes:
        chunk = self._text.read(size)
        self._exhausted, self._tail = not chunk, (self._tail + chunk).rstrip()[-80:]
        self._uncounted += len(chunk)
        if self._uncounted > _COUNT_EVERY and self.root is not None:
            self._uncounted = 0
            if self.root.xpath("count(//*)") > _MAX_ELEMENTS:
                message = (
                    f"It has a part of over {_MAX_ELEMENTS} elements. Send that part as a file of its own."
                )
                raise Unreadable("limit-exceeded", message, self._name)
        return chunk.encode()

    @property
    def ends_early(self) -> bool:
        """An unclosed comment also runs to the end. A closing `mets` tag shows that it is all there."""
        return self._exhausted and not re.search(r"</([\w.-]+:)?mets\s*>\Z", self._tail)


def walk(path: Path, name: str, tags: Sequence[str] | None = None) -> Iterator[tuple[str, Element]]:
    """The `start` and `end` of the root and of at least `tags`. The caller may prune what it has seen."""
    top = root_name(path)
    with path.open("rb") as stream:
        encoding = encoding_of(stream.read(_HEAD))
        stream.seek(0)
        try:
            source = _Source(io.TextIOWrapper(stream, encoding, newline=""), name)
            for event, element in etree.iterparse(
                source,
                events=("start", "end"),
                tag=(f"{{*}}{top}", *tags) if top and tags else None,
                encoding="utf-8",
                resolve_entities="internal",
                no_network=True,
                huge_tree=True,
                remove_comments=True,
                remove_pis=True,
            ):
                if source.root is None:
                    source.root = element
                yield event, element
        except (LookupError, UnicodeError) as error:
            fault = Incomplete if re.search("truncated|end of data", str(error)) else Unreadable
            message = (
                f"Its text cannot be read as {encoding}. Save it as UTF-8, or name its real encoding "
                'in the first line: <?xml version="1.0" encoding="windows-1252"?>.'
            )
            raise fault("descriptor-malformed", message, name) from error
        except etree.XMLSyntaxError as error:
            fault = Incomplete if source.ends_early else Unreadable
            raise fault("descriptor-malformed", _explained(error), name) from error


def _explained(error: etree.XMLSyntaxError) -> str:
    cause = " ".join(str(error.msg).split())
    if "amplification" in cause or "entity loop" in cause.lower():
        return "Its entities expand too far. Write its text out, without entities."
    if re.search("(?i)entity", cause):
        return f"It is not well-formed XML: {cause}. Write & as &amp;, and use no external entities."
    return f"It is not well-formed XML: {cause}. Correct it, and send it again."


def parse(path: Path, name: str) -> Element:
    """The root of a whole document."""
    root = None
    for _, element in walk(path, name):
        root = element if root is None else root
    return root


def text_of(element: Element | None) -> str:
    return "" if element is None else tidy("".join(element.itertext()))


def tidy(text: str) -> str:
    return printable(re.sub(r"[ \t\r\n]+", " ", text).strip())
