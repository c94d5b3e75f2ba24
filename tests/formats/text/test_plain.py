import random

import pytest
from daitss_formats.text.characters import CHUNK
from daitss_formats.text.plain import PlainText

from daitss.plugin import Text
from tests.formats.text.samples import judge

FRENCH = "Un été à Noël, déjà passé.\n"
RUSSIAN = "Съешь же ещё этих мягких французских булок, да выпей чаю. Это обычный русский текст.\n" * 4
JAPANESE = "これは日本語の文章です。図書館の資料を長く保存します。\n" * 4


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("text", [FRENCH, RUSSIAN, JAPANESE + "\U0001f4da"], ids=["latin", "cyrillic", "cjk"])
@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"])
def test_unicode_is_read_with_or_without_a_mark(tmp_path, encoding, text, mark):
    parsed = judge(PlainText, tmp_path, (mark + text).encode(encoding))
    assert (parsed.status, parsed.of(Text)) == ("valid", [Text(encoding=encoding, line_ends="LF")])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(FRENCH, "latin-1"), (f"“{FRENCH}”", "cp1252"), (RUSSIAN, "cp1251"), (JAPANESE, "sjis")],
)
def test_a_legacy_code_page_is_ordinary_and_its_guess_reads_the_text(tmp_path, text, encoding):
    parsed = judge(PlainText, tmp_path, text.encode(encoding))
    assert (parsed.status, parsed.codes) == ("valid", {"text-encoding-guessed"})
    assert text.encode(encoding).decode(parsed.of(Text)[0].encoding) == text


@pytest.mark.parametrize(
    ("content", "line_ends", "lines"),
    [
        (b"a", "none", 1),
        (b"a\rb\r", "CR", 2),
        (b"a\r\nb\n", "mixed", 2),
        (b"a\x0c\x1b[0m\r\n\x1a", "CRLF", 2),
        pytest.param(b"a" * (CHUNK - 1) + b"\r\n", "CRLF", 1, id="across-chunks"),
    ],
)
def test_line_ends_are_recorded(tmp_path, content, line_ends, lines):
    parsed = judge(PlainText, tmp_path, content)
    assert parsed.of(Text) == [Text(encoding="US-ASCII", line_ends=line_ends)]
    assert (parsed.status, parsed.metadata["lines"]) == ("valid", lines)


@pytest.mark.parametrize(
    ("content", "status", "code"),
    [
        (b"", "malformed", "text-empty"),
        (bytes(10), "malformed", "text-binary"),
        (random.Random(1).randbytes(2000), "malformed", "text-binary"),
        (b"An ordinary line\x01 of text.\n", "invalid", "text-control-character"),
        ("déjà".encode()[:-1], "malformed", "text-truncated"),
        ("\ufeffabc".encode("utf-16-le")[:-1], "malformed", "text-encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_sound_text_is_named(tmp_path, content, status, code):
    parsed = judge(PlainText, tmp_path, content)
    assert (parsed.status, parsed.codes) == (status, {code})


@pytest.mark.parametrize(("text", "encoding"), [("왜가리\n", "ISO-2022-KR"), ("青鷺\n", "ISO-2022-JP")])
def test_seven_bit_encodings_are_known_by_their_escapes(tmp_path, text, encoding):
    parsed = judge(PlainText, tmp_path, text.encode(encoding))
    assert (parsed.status, parsed.of(Text)[0].encoding) == ("valid", encoding)
