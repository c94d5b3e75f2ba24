import struct

import pytest
from daitss_formats.document.legacy_office import Excel, PowerPoint, Word

from daitss.model import Inhibitor
from tests.formats.document.samples import biff, excel, powerpoint, word

THIRD_FAT_ENTRY = 512 + 8

DAMAGE = {
    "first bytes lost": (Word, word()[4:], "ole-header"),
    "cut short": (Word, word()[:-600], "ole-chain"),
    "sectors loop": (Word, word()[:THIRD_FAT_ENTRY] + b"\x02" + word()[THIRD_FAT_ENTRY + 1 :], "ole-chain"),
    "no information block": (Word, word(identifier=7), "word-header"),
    "no table stream": (Word, word(flags=0), "ole-stream-missing"),
    "text outside its stream": (Word, word(characters=9000), "word-text"),
    "sheet misplaced": (Excel, excel(sheet_shift=2), "excel-sheet"),
    "sheet never ends": (Excel, excel(sheet_end=False), "excel-records"),
    "edit misplaced": (PowerPoint, powerpoint(edit_shift=4), "powerpoint-records"),
    "record overruns its parent": (PowerPoint, powerpoint(slide_length=9), "powerpoint-records"),
}
ENCRYPTED = {Word: word(flags=0x300), Excel: excel(biff(0x2F, bytes(6))), PowerPoint: powerpoint(0xF3D1C4DF)}


@pytest.mark.parametrize("case", DAMAGE)
def test_damage_is_found(parsed, case):
    datafile, damaged, code = DAMAGE[case]
    result = parsed(datafile, damaged)
    assert code in result.codes
    assert result.status in ("invalid", "malformed")


@pytest.mark.parametrize("datafile", ENCRYPTED)
def test_encrypted_content_is_restricted_and_unchecked(parsed, datafile):
    result = parsed(datafile, ENCRYPTED[datafile])
    assert (result.status, result.of(Inhibitor)) == ("unchecked", [Inhibitor("password protection")])


def test_a_worksheet_from_before_compound_files_is_valid(parsed):
    result = parsed(Excel, biff(0x409, struct.pack("<HHH", 0, 0x10, 0)) + biff(0x0A))
    assert (result.status, result.metadata["version"]) == ("valid", "BIFF4")
