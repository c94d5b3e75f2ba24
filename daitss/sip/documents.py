"""Reads a depositor's XML: in any encoding, with no entity, file or address outside it."""

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from lxml import etree

from ..model import printable
from .remarks import CutShort, Unreadable
from .text import encoding_by_mark

Element: TypeAlias = Any

_HEAD = 1 << 16
_DECLARED = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_START_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<[?!][^<>]*|<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)


def _encoding_of(head: bytes) -> str:
    """What the bytes show outweighs a declaration, which editors leave stale."""
    if marked := encoding_by_mark(head):
        return marked
    declared = _DECLARED.match(head)
    name = declared[1].decode() if declared else "utf-8"
    return "utf-8" if re.match("(?i)utf-?(16|32)|unicode|ucs", name) else name


def root_name(path: Path) -> str:
    """The local name of a file's first element, even if what follows is malformed; empty if not XML."""
    with path.open("rb") as stream:
        head = stream.read(_HEAD)
    try:
        text = head.decode(_encoding_of(head), "replace")
    except (LookupError, UnicodeError):
        text = head.decode("latin-1")
    if not text.lstrip().startswith("<"):
        return ""
    return next((match[1] for match in _START_TAG.finditer(text) if match[1]), "")


class _Utf8Source:
    def __init__(self, text: io.TextIOBase) -> None:
        self._text = text
        self.exhausted = False

    def read(self, size: int) -> bytes:
        chunk = self._text.read(size)
        self.exhausted = not chunk
        return chunk.encode()


def walk(path: Path, name: str, tags: Sequence[str] | None = None) -> Iterator[tuple[str, Element]]:
    """The `start` and `end` of each element. The caller may prune what it has seen."""
    with path.open("rb") as stream:
        encoding = _encoding_of(stream.read(_HEAD))
        stream.seek(0)
        try:
            source = _Utf8Source(io.TextIOWrapper(stream, encoding, newline=""))
            yield from etree.iterparse(
                source,
                events=("start", "end"),
                tag=tags,
                encoding="utf-8",
                resolve_entities="internal",
                no_network=True,
                huge_tree=True,
                remove_comments=True,
                remove_pis=True,
            )
        except (LookupError, UnicodeError) as error:
            fault = CutShort if re.search("truncated|end of data", str(error)) else Unreadable
            message = (
                f"Its text cannot be read as {encoding}. Save it as UTF-8, or name its real encoding "
                'in the first line: <?xml version="1.0" encoding="windows-1252"?>.'
            )
            raise fault("descriptor-malformed", message, name) from error
        except etree.XMLSyntaxError as error:
            fault = CutShort if source.exhausted else Unreadable
            remedy = "Write its text out, without entities" if "ntity" in error.msg else "Correct it"
            message = f"It is not well-formed XML: {error.msg.strip()}. {remedy}, and send it again."
            raise fault("descriptor-malformed", message, name) from error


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
