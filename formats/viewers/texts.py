"""Shows text of any encoding as pages of UTF-8. Markup is shown as it was written."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import ClassVar

from daitss.plugin import AccessCopy, Malformed, Medium, TransformationFailed, Viewer

from ..text.characters import decoded, head_of, is_decodable, read_characters, unicode_encoding

PAGE = 50_000
"""In characters. A page ends at the last line end before that, if it has one."""
_CONTROLS = re.compile("[\0-\x08\x0b\x0e-\x1f\x7f\ud800-\udfff]")


class TextViewer(Viewer):
    medium = Medium.TEXT
    media_type = "text/plain; charset=utf-8"
    formats: ClassVar[tuple[str, ...]] = ("Text", "CSV", "JSON", "XML", "DTD", "HTML")
    mime_types: ClassVar[tuple[str, ...]] = ("text/*", "*+xml", "*+json", "application/xml")

    def pieces(self, source: Path) -> Iterator[str]:
        """The whole text, in pieces of any length."""
        return decoded(source, self._encoding(source), "replace")

    def make(self, source: Path, folder: Path, pages: range) -> AccessCopy:
        files, count = [], 0
        for count, page in enumerate(_paginated(self.pieces(source)), 1):
            if count - 1 in pages:
                files.append(folder / f"{count}.txt")
                text = re.sub("\r\n?|\f", "\n", page.removeprefix("\ufeff").removesuffix("\x1a"))
                files[-1].write_text(_CONTROLS.sub("\ufffd", text), "utf-8")
        return AccessCopy(tuple(files), count)

    def _encoding(self, source: Path) -> str:
        """A validator has seen what a page or an XML file declares."""
        for stream in self.verdict.bitstreams:
            found = str(stream.metadata.get("encoding", ""))
            if stream.kind == "text" and is_decodable(found):
                return found
        try:
            return read_characters(source).encoding
        except Malformed as fault:
            if fault.finding.code == "text-binary":
                raise TransformationFailed("It holds binary data, and not text.") from None
            return unicode_encoding(head_of(source)) or "utf-8"


def _paginated(pieces: Iterable[str]) -> Iterator[str]:
    rest = ""
    for piece in pieces:
        rest, start = rest + piece, 0
        while len(rest) - start > PAGE:
            end = rest.rfind("\n", start + PAGE // 2, start + PAGE) + 1 or start + PAGE
            yield rest[start:end]
            start = end
        rest = rest[start:]
    yield rest
