"""Plain text in any encoding, and whatever else is text as it stands, such as CSV and JSON."""

import codecs
import json
import re
from collections.abc import Iterator
from pathlib import Path

from daitss.plugin import Malformed, TextExtractor

from ..text.characters import decoded, head_of, is_decodable, read_characters, unicode_encoding

# What text that is called Latin-1, Shift JIS or GB 2312 is really in, as browsers take it.
_SUPERSETS = {
    **dict.fromkeys(("ascii", "iso8859-1"), "cp1252"),
    **dict.fromkeys(("gb2312", "gbk"), "gb18030"),
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
}
_JSON_ESCAPES = re.compile(r'(?:\\u[0-9a-fA-F]{4}|\\["\\/bfnrt])+')


def encoding_of(path: Path, stated: str = "") -> str:
    """The bytes count for more than what the file says, since a file that is saved anew keeps its label."""
    head = head_of(path)
    if marked := unicode_encoding(head):
        return marked
    read = head.decode("utf-8", "replace")
    faults = read.count("\ufffd")
    if len(read) - len(read.encode("ascii", "ignore")) > 4 * faults:
        return "utf-8"
    if is_decodable(stated) and not (name := codecs.lookup(stated).name).startswith("utf-"):
        return _SUPERSETS.get(name, name)
    try:
        found = codecs.lookup(read_characters(path).encoding).name
    except Malformed:
        return "utf-8"
    return _SUPERSETS.get(found, found)


def text_of(path: Path, stated: str = "") -> Iterator[str]:
    return decoded(path, encoding_of(path, stated), "replace")


class PlainText(TextExtractor):
    formats = ("Text", "CSV", "text/*")

    def extract(self, path: Path) -> Iterator[str]:
        return text_of(path)


class JsonText(TextExtractor):
    formats = ("JSON", "application/json")

    def extract(self, path: Path) -> Iterator[str]:
        return (_JSON_ESCAPES.sub(_unescaped, text) for text in text_of(path))


def _unescaped(escapes: re.Match[str]) -> str:
    return str(json.loads(f'"{escapes[0]}"'))
