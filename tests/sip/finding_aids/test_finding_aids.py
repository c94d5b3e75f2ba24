"""Reading and writing EAD."""

import pytest
from lxml import etree

from daitss.model import UsageError
from daitss.model.hierarchy import AUDIENCE, ELEMENTS, Unit, with_fields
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
    fields = with_fields((), [(name, f"{name} {odd}\nSecond") for name in ELEMENTS if name != AUDIENCE])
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


def exported(aid):
    units = [
        Unit(str(number), each.title, each.level, str(each.parent), number, each.fields)
        for number, each in enumerate(aid.components)
    ]
    return "".join(write_finding_aid(units, {}, "Archive")).encode()


def test_the_habits_of_archivesspace_and_atom_are_understood(read):
    aid = read(b"""<ead><archdesc level="fonds"><did><unittitle>Mill</unittitle>
        <unitid type="aspace_uri">/repositories/2/resources/7</unitid><unitid>MS.42</unitid>
        <unitid type="ark"><extref href="https://example.org/ark:/1/2">Archival Resource Key</extref></unitid>
        <origination label="Creator"><persname>Lee, Ann</persname><persname>Lee, Bo</persname></origination>
        <origination label="source"><persname>Donor, Dan</persname></origination>
        <unitdate type="inclusive">1900-1950</unitdate><unitdate type="bulk">1920-1930</unitdate>
        <langmaterial><language>English</language><language>German</language></langmaterial>
        <physloc>Vault 3</physloc></did><odd type="publicationStatus"><p>Draft</p></odd>
        <odd type="x"><head>Bindings</head><p>Loose</p></odd></archdesc></ead>""")
    assert aid.components[0].fields == (
        ("identifier", "MS.42"),
        ("date", "1900-1950"),
        ("date", "bulk 1920-1930"),
        ("creator", "Lee, Ann; Lee, Bo"),
        ("acquisition", "Donor, Dan"),
        ("language", "English, German"),
        ("note", "Location: Vault 3"),
        ("note", "Publication status: Draft"),
        ("note", "Bindings: Loose"),
        ("system-id", "/repositories/2/resources/7"),
        ("system-id", "https://example.org/ark:/1/2"),
    )
    document = exported(aid)
    assert b'<unitdate type="bulk">1920-1930<' in document and b'<unitid type="aspace_uri">' in document
    assert read(document).components[0].fields == aid.components[0].fields


def test_what_is_for_staff_only_is_still_so_in_an_export(read):
    aid = read(b"""<ead><archdesc level="fonds"><did><unittitle>Open</unittitle>
        <origination><persname audience="internal">Secret</persname></origination></did>
        <acqinfo audience="internal"><p>Secret</p></acqinfo>
        <bioghist><p>Open</p><p audience="internal">Secret</p></bioghist>
        <descgrp audience="internal"><appraisal><p>Secret</p></appraisal></descgrp>
        <controlaccess><subject>Open</subject><persname audience="internal">Secret</persname></controlaccess>
        <dsc><c audience="internal"><did><unittitle>Secret</unittitle></did>
        <c><did><unittitle>Secret</unittitle></did></c></c><c><did><unittitle>Open</unittitle></did></c></dsc>
        <dsc audience="internal"><c><did><unittitle>Secret</unittitle></did></c></dsc></archdesc></ead>""")
    root = etree.fromstring(document := exported(aid))
    closed = root.xpath("//*[@audience='internal']//text()")
    assert (closed.count("Secret"), closed.count("Open"), document.count(b"Secret")) == (8, 0, 8)
    assert [each.fields for each in read(document).components] == [each.fields for each in aid.components]


@pytest.mark.parametrize(
    ("declared", "saved", "title"),
    [
        ("Shift_JIS", "cp932", "書簡①髙"),
        ("Windows-31J", "cp932", "書簡①"),
        ("EUC-JP", "euc_jis_2004", "書簡①"),
        ("GB2312", "gbk", "朱镕基"),
        ("EUC-KR", "cp949", "똠방각하"),
        ("Big5", "cp950", "恒€"),
        ("Big5", "big5hkscs", "嘅"),
    ],
)
def test_a_code_page_is_taken_with_what_has_been_added_to_it(read, declared, saved, title):
    text = f'<?xml version="1.0" encoding="{declared}"?>{ead("A", title=title).decode()}'
    assert read(text.encode(saved)).components[0].title == title
