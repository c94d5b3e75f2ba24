"""Word 6 to 2003. Clause numbers are those of [MS-DOC]."""

from collections.abc import Iterator

from daitss.model import Finding, Inhibitor
from daitss.plugin import Malformed, Multimedia, Observation, Property

from ..compound import CompoundFile, Stream
from ..findings import PASSWORD, error, fatal
from .document import CompoundDocument, locked

IDENTIFIERS = (0xA5EC, 0xA5DC, 0xA697, 0xA698, 0xA699)  # The last three are East Asian editions of Word 6.
FIRST_WORD_97 = 106
ENCRYPTED, SECOND_TABLE, WRITE_RESERVED = 0x100, 0x200, 0x800
PAGE_COUNT = 14
# Places in FibRgFcLcb97 (2.5.6).
STRUCTURES = {
    1: "style sheet",
    6: "section table",
    12: "character table",
    13: "paragraph table",
    15: "font table",
}
PIECE_TABLE = 33
EIGHT_BIT = 1 << 30


class Word(CompoundDocument):
    name = "Word"
    puids = ("fmt/40", "fmt/39", "fmt/609", "fmt/754", "fmt/755", "x-fmt/45", "x-fmt/2", "x-fmt/129")
    mime_types = ("application/msword",)
    extensions = ("doc", "dot")
    main_streams = ("worddocument",)

    def parse_streams(self, file: CompoundFile) -> Iterator[Observation]:
        document = file.stream("WordDocument")
        identifier, version, flags = document.unpack("<HH6xH", 0)
        if identifier not in IDENTIFIERS:
            raise Malformed(
                "word-header", "The WordDocument stream does not begin with a file information block."
            )
        yield Property("version", "97-2003" if version >= FIRST_WORD_97 else "6.0/95")
        if flags & ENCRYPTED:
            yield from locked()
            return
        if flags & WRITE_RESERVED:
            yield Inhibitor(PASSWORD, "modify")
        pages = file.summary_number(PAGE_COUNT)
        if pages:
            yield Property("pages", pages)
        yield Multimedia(pages=pages)
        if version >= FIRST_WORD_97:
            yield from _check_tables(document, file.stream("1Table" if flags & SECOND_TABLE else "0Table"))
        elif max(document.unpack("<II", 24)) > document.size:
            yield fatal("word-text", "The text runs past the end of the WordDocument stream.")


def _check_tables(document: Stream, table: Stream) -> Iterator[Finding]:
    longs = 34 + 2 * document.unpack("<H", 32)[0]
    pairs = longs + 2 + 4 * document.unpack("<H", longs)[0] + 2
    for place, structure in STRUCTURES.items():
        offset, length = document.unpack("<II", pairs + 8 * place)
        if length and offset + length > table.size:
            yield error("word-table", f"The {structure} lies outside the {table.name} stream.")
    offset, length = document.unpack("<II", pairs + 8 * PIECE_TABLE)
    if length:
        yield from _check_pieces(document, table, offset)


def _check_pieces(document: Stream, table: Stream, offset: int) -> Iterator[Finding]:
    """The piece table says where each run of the text is (2.9.38)."""
    while table.read(offset, 1) == b"\x01":
        offset += 3 + table.unpack("<H", offset + 1)[0]
    marker, length = table.unpack("<BI", offset)
    count, spare = divmod(length - 4, 12)
    if marker != 2 or spare:
        raise Malformed("word-text", "The piece table is not where the file information block says.")
    positions = offset + 5
    for piece in range(count):
        first, last = table.unpack("<II", positions + 4 * piece)
        (place,) = table.unpack("<2xI", positions + 4 * (count + 1) + 8 * piece)
        end = (place - EIGHT_BIT) // 2 + last - first if place & EIGHT_BIT else place + 2 * (last - first)
        if last < first or end > document.size:
            yield fatal("word-text", f"Piece {piece + 1} of the text lies outside the WordDocument stream.")
