"""PowerPoint 97 to 2003. The names of records are those of [MS-PPT]."""

import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from ... import compound
from ...legacy_office.powerpoint import (
    DEEPEST,
    SLIDE_ENTRY,
    Record,
    children,
    descendants,
    persistent_objects,
    record_at,
    root_record,
    slide_list,
)
from ..inventory import COMMENTS, NOTES, OBJECTS, PICTURES, Inventory, Sound
from . import macros

# TextCharsAtom and TextBytesAtom.
TEXT_ENCODINGS = {4000: "utf-16-le", 4008: "latin-1"}
# SlideAtom, VBAInfoAtom, SoundContainer, SoundDataBlob, ExObjRefAtom, TextHeaderAtom, CString, ExOleObjAtom,
# the BinaryTagDataBlob, Comment10Container and OfficeArtFSP.
SLIDE, PROJECT, SOUND, SOUND_DATA, OBJECT_REFERENCE, TEXT_HEADER = 1007, 1024, 2022, 2023, 3009, 3999
STRING, OLE_OBJECT, TAG_DATA, COMMENT, SHAPE = 4026, 4035, 5003, 12000, 0xF00A
SOUND_REFERENCES = {1017: 4, 4081: 8, 4083: 0, 4115: 0}
"""Where a transition, an animation, an action and an embedded sound each name the sound that they play."""
NOTES_LIST, NOTES_TEXT, PICTURE_FRAME = 2, 2, 75
LARGEST_PROJECT = 1 << 28


def read(path: Path, whole_notes: bool = False) -> Inventory:
    """`whole_notes` takes in the other text boxes of a notes page, which a conversion need not keep."""
    with compound.opened(path) as file:
        (last_edit,) = file.stream("Current User").unpack("<I", 16)
        return _Reader(file.stream("PowerPoint Document"), last_edit).read(whole_notes)


class _Reader:
    def __init__(self, stream: compound.Stream, last_edit: int) -> None:
        self._stream, self._places = stream, persistent_objects(stream, last_edit)
        self._root = root_record(stream, last_edit, self._places)
        self._found = Inventory("the archive's own PowerPoint reader")

    def read(self, whole_notes: bool) -> Inventory:
        found, shared = self._found, list(descendants(self._stream, self._root, DEEPEST))
        entries = list(slide_list(self._stream, self._root))
        slides = [self._records_of(entry) for entry in entries if entry.kind == SLIDE_ENTRY]
        shown = [record for slide in slides for record in slide]
        found.slides = len(slides) or None
        found.text = [self._text(record) for record in (*entries, *shown) if record.kind in TEXT_ENCODINGS]
        found.counts[PICTURES] = sum((each.kind, each.instance) == (SHAPE, PICTURE_FRAME) for each in shown)
        # Of an ExOleObjAtom's types, 0 is embedded, and the others are links and controls.
        embedded = {self._number(each, 8) for each in _of(OLE_OBJECT, shared) if not self._number(each, 4)}
        found.counts[OBJECTS] = len(embedded & {self._number(each) for each in _of(OBJECT_REFERENCE, shown)})
        self._read_notes({self._number(record, 16) for record in _of(SLIDE, shown)}, whole_notes)
        for tag in _of(TAG_DATA, shown):
            self._read_comments(tag)
        cues = (record for record in (*shared, *shown) if record.kind in SOUND_REFERENCES)
        played = {str(self._number(record, SOUND_REFERENCES[record.kind])) for record in cues}
        for sound in _of(SOUND, shared):
            names = self._strings(sound)
            for data in _of(SOUND_DATA, children(self._stream, sound)):
                found.sounds.append(Sound(names.get(0, ""), self._bytes(data), names.get(2) in played))
        for project in _of(PROJECT, shared):
            found.macros += macros.modules_in(self._storage(self._number(project)))
        return found

    def _read_notes(self, wanted: set[int], whole: bool) -> None:
        for entry in _of(SLIDE_ENTRY, slide_list(self._stream, self._root, NOTES_LIST)):
            text, kind = "", None
            for record in self._records_of(entry) if self._number(entry, 12) in wanted else ():
                if record.kind == TEXT_HEADER:
                    kind = self._number(record)
                elif record.kind in TEXT_ENCODINGS and (whole or kind == NOTES_TEXT):
                    text += self._text(record) + "\n"
            if any(map(str.isalnum, text)):
                self._found.add_aside(NOTES, text)

    def _read_comments(self, tag: Record) -> None:
        """Other programs keep what they like in a tag, so only one with a comment's header is read."""
        if b"\x0f\x00" + COMMENT.to_bytes(2, "little") in self._bytes(tag):
            for comment in _of(COMMENT, children(self._stream, tag)):
                self._found.add_aside(COMMENTS, self._strings(comment).get(1, ""))

    def _storage(self, identifier: int) -> Iterator[bytes]:
        if identifier in self._places:
            record = record_at(self._stream, self._places[identifier], self._stream.size)
            content = self._bytes(record)
            # Instance 1 is compressed, after its length. PowerPoint leaves the compressed stream unfinished.
            yield (
                zlib.decompressobj().decompress(content[4:], LARGEST_PROJECT) if record.instance else content
            )

    def _records_of(self, entry: Record) -> list[Record]:
        place = self._places.get(self._number(entry), self._stream.size)
        return list(descendants(self._stream, record_at(self._stream, place, self._stream.size), DEEPEST))

    def _strings(self, parent: Record) -> dict[int, str]:
        strings = _of(STRING, children(self._stream, parent))
        return {each.instance: self._bytes(each).decode("utf-16-le", "replace") for each in strings}

    def _text(self, record: Record) -> str:
        return self._bytes(record).decode(TEXT_ENCODINGS[record.kind], "replace")

    def _number(self, record: Record, offset: int = 0) -> int:
        return self._stream.unpack("<I", record.start + offset)[0]

    def _bytes(self, record: Record) -> bytes:
        return self._stream.read(record.start, record.end - record.start)


def _of(kind: int, records: Iterable[Record]) -> Iterator[Record]:
    return (record for record in records if record.kind == kind)
