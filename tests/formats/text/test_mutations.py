import pytest
from daitss_formats.text.csv import Csv
from daitss_formats.text.dtd import Dtd
from daitss_formats.text.html import Html
from daitss_formats.text.plain import PlainText
from daitss_formats.text.xml import Xml

from tests.formats.text.samples import NOTE_DTD, NOTE_XSD, judge, note
from tests.support.parsing import mutations

SOUND = [
    (PlainText, "Déjà vu.\r\n".encode("utf-16") * 3),
    (Csv, b'a;b\n"x ""y""";2\n'),
    (Html, b"<!doctype html><meta charset=latin1><title>\xe9</title><table><tr><td><b>x</b></table>"),
    (Dtd, f'<?xml encoding="UTF-8"?><!ENTITY % i "INCLUDE"><![%i;[{NOTE_DTD}]]>'.encode()),
    (
        Xml,
        f'<?xml version="1.0"?><!DOCTYPE note [{NOTE_DTD}]><note><to>&who;</to></note>'.encode(),
    ),
    (Xml, note("note.xsd").encode()),
]


@pytest.mark.parametrize(("datafile", "sound"), SOUND, ids=[kind.name for kind, _ in SOUND])
def test_damage_gets_a_verdict_and_never_an_exception(tmp_path, datafile, sound):
    assert judge(datafile, tmp_path, sound, {"note.xsd": NOTE_XSD}).status == "valid"
    statuses = {judge(datafile, tmp_path, damaged).status for damaged in mutations(sound, 150)}
    assert "malformed" in statuses


def test_a_damaged_schema_never_raises(tmp_path):
    damaged = mutations(NOTE_XSD.encode())
    assert "well-formed" in {judge(Xml, tmp_path, note("a.xsd"), {"a.xsd": one}).status for one in damaged}
