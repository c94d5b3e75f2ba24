"""The readers that owe nothing to LibreOffice, and the plans that send old formats to it."""

import struct

import pytest
from daitss_formats.document.libreoffice.readers import macros
from daitss_formats.document.libreoffice.sources import identify
from daitss_formats.document.works import Works4

from daitss.examine.inspection import inspect_files
from daitss.preserve.plan_files import load_plans
from tests.formats.document import office_samples, samples
from tests.formats.document.office_samples import records

WORKS = samples.compound({"MM": b"ND", "MN0": b"\x06\xfe\x01"})


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (samples.word(), "Heron"),
        (samples.ooxml(), "Heron"),
        (samples.odf(), "Heron"),
        (samples.rtf(rb"He{\*\note no}r{\pict\bin1 }}\u245?on"), "Heron"),
        (samples.rtf(rb"{\mmathPr\mmathFont34\mbrkBin0}\trowd\clwWidth4788\cellx4788 Heron\cell"), "Heron"),
        (samples.rtf(rb"\pard\intbl He\cell\row\pard ron"), "Heron"),
        (samples.rtf(rb"\uc2 He\u8220\'81gron"), "Heron"),
        (samples.rtf(rb"\ansicpg932 He\'83e\'83Xron"), "He\ufffd\ufffdron"),
        (office_samples.windows_write(b"Heron"), "Heron"),
        (office_samples.wordperfect_5(), "Thegreyheronwaitstheriver"),
        (b"\xffWPC\x10\0\0\0\x01\x0a\x02\x01\0\0\0\0He\xf1\0\0\0\xf1gone\xf1\x01\0\0\xf1\x80Heron", "Heron"),
    ],
    ids=[
        *("Word", "OOXML", "ODF", "RTF", "RTF with Word's capitals in control words", "RTF table"),
        *(
            "RTF with two stand-ins",
            "RTF in Japanese",
            "Write",
            "WordPerfect 5",
            "WordPerfect 6 with deleted text",
        ),
    ],
)
def test_text_is_read_without_libreoffice(saved, content, text):
    assert "".join(identify(saved(content)).text).replace("\ufffd", "") == text.replace("\ufffd", "")


def release_3(kind, data):
    return records((0, struct.pack("<H24x", 0x1000)), (kind, struct.pack("<HBB", 2, 0, 1) + data))


@pytest.mark.parametrize(
    ("content", "value"),
    [
        (release_3(0x16, b"'Heron\0"), "Heron"),
        (release_3(0x17, struct.pack("<QH", 0xA << 60, 0xC000)), -2.5),
        (release_3(0x18, struct.pack("<h", -14)), -7),
        (release_3(0x18, struct.pack("<h", 3 << 4 | 0b1101)), 3 / 16),
        (release_3(0x25, struct.pack("<I", 79079 << 6 | 0x12)), 790.79),
        (release_3(0x27, struct.pack("<d", 790.79)), 790.79),
        (records((0, b"\x21\x51"), (0x0F, b"\x01\0\x02\0\0\0'\x05Heron")), "Heron"),
        (records((0, b"\x01\x10"), (0x0E, b"\x01\0\x02\0\0\0" + struct.pack("<d", 790.79))), 790.79),
    ],
)
def test_the_cells_of_lotus_and_quattro_are_read(saved, content, value):
    assert identify(saved(content)).inventory.sheets[0].cells == {(2, 1): value}


@pytest.mark.parametrize(
    ("code", "modules"),
    [(b"Option Explicit\r\n' A remark\r\n", []), (b"Sub A()\r\nEnd Sub\r\n", [["Sub A()", "End Sub"]])],
    ids=["empty", "with code"],
)
def test_only_a_module_with_code_counts_as_macros(code, modules):
    assert macros.modules_in([office_samples.macro_project(code)]) == modules


def test_compressed_source_code_is_expanded():
    # Three literal bytes, and then nine that are copied from three back.
    assert b"".join(macros._chunks(b"\x05\xb0\x08abc\x06\x20")) == b"abc" * 4


def test_a_works_document_is_told_from_a_works_database(saved):
    database = samples.compound({"MN0": b"\xff\x54"})
    assert [Works4.recognises(content, saved(content)) for content in (WORKS, database)] == [True, False]


@pytest.mark.parametrize(
    "content",
    [office_samples.lotus(), office_samples.wordperfect_5(), office_samples.windows_write(), WORKS],
    ids=["Lotus", "WordPerfect", "Write", "Works"],
)
def test_an_old_format_is_known_by_its_bytes_and_routed_though_unchecked(tmp_path, content):
    (path := tmp_path / "deposit").write_bytes(content)
    (verdict,) = inspect_files([path], None, 60)
    plans = load_plans(None)
    assert verdict.status == "unchecked"
    assert plans.tolerates(verdict)
    assert [action.steps for action in plans.treating(verdict).actions_for("migrate", verdict)] == [
        ("office-to-odf",)
    ]
