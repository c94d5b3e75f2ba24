"""Word for Windows 1 to 2003. Clause numbers are those of [MS-DOC]."""

import os
import re
import shutil
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ... import compound
from ...legacy_office import early_word, word
from ...legacy_office.document import bare_stream
from ..inventory import COMMENTS, EQUATIONS, MACROS, OBJECTS, PICTURES, TEXT_BOXES, Inventory
from . import macros
from .fields import LINKS, LIVE, is_equation, is_fixed, keyword

# §2.8.25: the characters that begin a field, separate its instructions from its result, and end it.
BEGIN, SEPARATOR, END = "\x13", "\x14", "\x15"
FIELD_MARK = re.compile("([\x13\x14\x15])")
PICTURE, COMMENT_MARK, DRAWING = "\x01", "\x05", "\x08"
# §2.5.4: the stories, in the order in which their text is stored.
STORIES = ("body", "footnotes", "headers", "macros", "comments", "endnotes", "text boxes")
# §2.5.6: the places of each story's table of fields, and of the table of text boxes.
EARLY_FIELD_TABLES, LATER_FIELD_TABLES, TEXT_BOX_TABLE = (16, 17, 18, 19), (48, 57, 59), 56
# §2.9.90: LibreOffice shows the stored result of a field of a type that it does not know.
UNKNOWN_FIELD = b"\x02"
# fExtChar. In Word 6 it marks East Asian text, whose bytes can look like letters.
EXTENDED = 0x1000


@dataclass
class _Document:
    stream: compound.Stream
    table: compound.Stream
    early: early_word.Version | None
    file: compound.CompoundFile | None

    def locate(self, place: int) -> tuple[int, ...]:
        if self.early:
            return early_word.locate(self.stream, self.early, place)
        return word.locate(self.stream, place)

    def stories(self, early_encoding: str = "ascii") -> dict[str, str]:
        """Before Word 97 only ASCII is sure, since the rest depends on each font."""
        if self.early:
            identifier, flags = self.stream.unpack("<H8xH", 0)
            if self.early is early_word.WORD_6 and (identifier != word.IDENTIFIERS[1] or flags & EXTENDED):
                return {}
            pieces, lengths = early_word.text_pieces(self.stream, self.early), self.stream.unpack("<5I", 52)
        else:
            pieces = word.text_pieces(self.stream, self.table)
            lengths = self.stream.unpack("<7I", word.longs_offset(self.stream) + 14)
        # Lengths count UTF-16 units, so the text is cut before it is decoded.
        units, wanted = bytearray(), 2 * sum(lengths)
        for piece in pieces:
            count = min(piece.characters, (wanted - len(units)) // 2)
            run = self.stream.read(piece.offset, count * piece.width)
            narrow = early_encoding if self.early else "cp1252"
            units += run if piece.width == 2 else run.decode(narrow, "replace").encode("utf-16-le")
        stories, start = {}, 0
        for name, length in zip(STORIES, lengths, strict=False):
            stories[name] = units[start : start + 2 * length].decode("utf-16-le", "replace")
            start += 2 * length
        return stories


@contextmanager
def _opened(path: Path) -> Iterator[_Document]:
    with path.open("rb") as bare:
        file = compound.CompoundFile(bare) if compound.is_compound(path) else None
        stream = file.stream("WordDocument") if file else bare_stream("document", bare)
        number, flags = stream.unpack("<2xH6xH", 0)
        if file and number >= word.FIRST_WORD_97:
            yield _Document(stream, word.table_stream(file, flags), None, file)
        else:
            yield _Document(
                stream, stream, early_word.bare_version(stream.read(0, 4)) or early_word.WORD_6, file
            )


def read(path: Path) -> Inventory:
    """The text of headers is left out, since Word keeps those that a section no longer shows."""
    found = Inventory("the archive's own Word reader", has_drawings=True)
    with _opened(path) as document:
        stories = document.stories()
        for name in ("body", "footnotes", "endnotes"):
            found.text += _shown(stories.get(name, ""), found)
        headers = Inventory("")
        deque(_shown(stories.get("headers", ""), headers), maxlen=0)
        found.header_fields = headers.fields
        for comment in stories.get("comments", "").split(COMMENT_MARK)[1:]:
            found.add_aside(COMMENTS, " ".join(_shown(comment, Inventory(""))))
        for box in _text_boxes(document, stories.get("text boxes", "")):
            if (text := " ".join(_shown(box, Inventory("")))).strip():
                found.add_aside(TEXT_BOXES, text)
        found.macros = macros.modules(document.file) if document.file else []
        found.counts[MACROS] += bool(stories.get("macros", "").strip())
    return found


def all_stories(path: Path) -> dict[str, str]:
    """Each story as it is stored, with a guess at early versions' letters. Empty if it cannot be read."""
    with _opened(path) as document:
        is_encrypted = document.stream.unpack("<10xH", 0)[0] & word.ENCRYPTED
        return {} if is_encrypted else document.stories("cp1252")


def _text_boxes(document: _Document, story: str) -> Iterator[str]:
    # §2.8.32: a position and 22 bytes for each. The last is spare, as is one whose fReusable is set.
    offset, length = document.locate(TEXT_BOX_TABLE) if story else (0, 0)
    count, units = max(0, length - 4) // 26, story.encode("utf-16-le")
    for number in range(count - 1):
        start, end = document.table.unpack("<II", offset + 4 * number)
        if not document.table.unpack("<8xH", offset + 4 * (count + 1) + 22 * number)[0]:
            yield units[2 * start : 2 * end].decode("utf-16-le", "replace")


@dataclass
class _Field:
    instruction: str = ""
    result: list[str] | None = field(default=None)


def _shown(story: str, found: Inventory) -> Iterator[str]:
    """The text outside fields and in links. Other fields, and pictures, go into the inventory."""
    open_fields: list[_Field] = []
    for run in FIELD_MARK.split(story):
        inner = open_fields[-1] if open_fields else None
        if run == BEGIN:
            open_fields.append(_Field())
        elif inner and run == SEPARATOR:
            inner.result = []
        elif inner and run == END:
            open_fields.pop()
            if not open_fields:
                yield from _closed(inner, found)
            elif (outer := open_fields[-1].result) is not None:
                outer += _closed(inner, found)
        elif inner is None:
            found.counts[PICTURES] += run.count(PICTURE) + run.count(DRAWING)
            yield run
        elif inner.result is None:
            inner.instruction += run
        else:
            inner.result.append(run)


def _closed(done: _Field, found: Inventory) -> Iterator[str]:
    name, result = keyword(done.instruction), done.result or []
    if is_fixed(done.instruction):
        found.fields.append(" ".join(result))
    elif name in LINKS:
        yield from result
    elif name == "EMBED" and PICTURE in "".join(result):
        found.counts[OBJECTS] += 1
    elif is_equation(done.instruction):
        found.counts[EQUATIONS] += 1


def fix_fields(path: Path, copy: Path) -> None:
    """Write a copy in which LibreOffice will not work fields out again."""
    shutil.copyfile(path, copy)
    with _opened(path) as document, copy.open("r+b") as file:
        for place in EARLY_FIELD_TABLES + (() if document.early else LATER_FIELD_TABLES):
            # §2.8.25: a position for each mark and one more, then each mark's character and its field's type.
            offset, length = document.locate(place)
            count = max(0, length - 4) // 6 if offset + length <= document.table.size else 0
            for entry in range(offset + 4 * (count + 1), offset + 4 + 6 * count, 2):
                mark, kind = document.table.unpack("BB", entry)
                if mark & 0x1F == ord(BEGIN) and kind not in LIVE.values():
                    os.pwrite(file.fileno(), UNKNOWN_FIELD, document.table.place(entry + 1))
