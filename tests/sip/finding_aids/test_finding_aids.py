"""Reading and writing EAD."""

import pytest
from lxml import etree

from daitss.model import UsageError
from daitss.model.hierarchy import ELEMENTS, Unit, with_fields
from daitss.sip.finding_aids.reading import read_finding_aid
from daitss.sip.finding_aids.writing import PackageLink, write_finding_aid
from tests.support.finding_aids import c, ead

OLD = """<?xml version="1.0" encoding="{encoding}"?>
<!DOCTYPE ead PUBLIC "+//ISBN 1-931666-00-8//DTD ead.dtd//EN" "ead.dtd" [
  <!ENTITY owner "Zo&#235; <emph>Marsh</emph>">
  <!ENTITY address SYSTEM "{outside}">
  <!ENTITY % shared SYSTEM "{outside}"> %shared;
]>
<ead><eadheader><eadid>marsh</eadid></eadheader>
<archdesc level="otherlevel" otherlevel="accession">
  <did><unittitle>Papers of &owner;, <unitdate>1901&ndash;1950</unitdate></unittitle></did>
  <descgrp><scopecontent><head>Scope</head><p>Café&address; menus.</p><p>And
    bills.</p></scopecontent></descgrp>
  <dsc><c01><did><unitdate>1901</unitdate></did>
  <c02><did><container type="Box">4</container></did></c02></c01>
  </dsc><dsc><c01 id="last"/></dsc>
</archdesc></ead>"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "aid.xml").write_bytes(content)
        return read_finding_aid(tmp_path / "aid.xml")

    return read


@pytest.mark.parametrize(
    ("declared", "saved"),
    [
        ("UTF-8", "utf-8"),
        ("UTF-8", "utf-8-sig"),
        ("UTF-8", "utf-16"),
        ("UTF-8", "cp1252"),
        ("latin1", "utf-8"),
    ],
)
def test_one_with_a_doctype_is_read_without_opening_what_it_names(read, tmp_path, declared, saved):
    (outside := tmp_path / "address.xml").write_text("Not to be read")
    aid = read(OLD.format(encoding=declared, outside=outside).encode(saved))
    whole, *parts = aid.components
    assert (whole.title, whole.level, whole.source_id) == (
        "Papers of Zoë Marsh, 1901–1950",
        "accession",
        "marsh",
    )
    assert whole.fields == (("date", "1901–1950"), ("description", "Café menus.\n\nAnd bills."))
    assert [(each.parent, each.title) for each in parts] == [(0, "1901"), (1, "Box 4"), (0, "Untitled")]
    assert ["&address;" in each for each in aid.warnings] == [True]


def test_the_structured_elements_of_ead3_become_lines(read):
    aid = read(b"""<ead xmlns="http://ead3.archivists.org/schema/"><control><recordid>r1</recordid></control>
        <archdesc level="collection"><did><unittitle>Maps</unittitle>
        <origination><persname><part>Lee</part><part>Ann</part></persname></origination>
        <unitdatestructured><daterange> <fromdate>1900</fromdate> <todate>1910</todate> </daterange>
        </unitdatestructured><physdescstructured><quantity>3</quantity><unittype>boxes</unittype>
        </physdescstructured></did>
        <controlaccess><subject><part>Rivers</part><part>Maps</part></subject></controlaccess></archdesc></ead>""")
    fields = {"date": "1900-1910", "extent": "3 boxes", "creator": "Lee Ann", "subject": "Rivers -- Maps"}
    assert (aid.components[0].source_id, dict(aid.components[0].fields)) == ("r1", fields)


def test_components_nest_to_any_depth(read):
    nested = ""
    for number in range(1500):
        nested = c(f"Level {number}", nested)
    assert [each.parent for each in read(ead("A", nested)).components] == list(range(-1, 1500))


BOMB = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Title,Date\n", "not well-formed"),
        (ead("A")[:-9], "not well-formed"),
        (b"<mods><title>A</title></mods>", "not a finding aid"),
        (f'<!DOCTYPE ead [<!ENTITY e0 "lol">{BOMB}]><ead>&e10;</ead>'.encode(), "not well-formed"),
        (b'<?xml version="1.0" encoding="martian"?><ead/>', "Save it as UTF-8"),
    ],
)
def test_what_is_no_finding_aid_is_refused(read, content, message):
    with pytest.raises(UsageError, match=message):
        read(content)


def test_an_export_reads_back_the_same_and_keeps_text_as_text(read):
    odd = '<b>&amp; "x" ]]>'
    fields = with_fields((), [(name, f"{name} {odd}\nSecond") for name in ELEMENTS])
    units = [Unit("A/1", odd, "record group", "", 1, fields), Unit("late", "", "", "A/1", 9)]
    units.append(Unit("early", "Early", "file", "A/1", 2))
    links = {"early": [PackageLink("E1", "https://example.org/?a&b", odd)]}
    document = "".join(write_finding_aid(units, links, odd)).encode()
    found = [(each.own_id, each.title, each.level, each.fields) for each in read(document).components]
    assert found == [
        (each.id, each.title, each.level, each.fields) for each in (units[0], units[2], units[1])
    ]
    [link] = etree.fromstring(document).iterfind(".//{*}c/{*}did/{*}dao")
    assert list(link.attrib.values()) == ["simple", "https://example.org/?a&b", odd]
