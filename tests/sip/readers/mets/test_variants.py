"""METS 2, embedded files, files that are elsewhere or nowhere, and which section describes what."""

import base64
import hashlib

import pytest

from tests.support.sips import descriptor, file_entry, wrapped, write_files

MD5 = hashlib.md5(b"x").hexdigest()
STATED = f'CHECKSUMTYPE="MD5" CHECKSUM="{MD5}"'
LISTED = [file_entry(0, "a", STATED), file_entry(1, "b", STATED)]


@pytest.fixture
def package(read, tmp_path):
    def package(xml, files=None, **profile):
        files = {"a": b"x", "b": b"x"} if files is None else files
        return read(write_files(tmp_path / "book", files | {"book.xml": xml.encode()}), **profile)

    return package


def titled(section, title, status=""):
    record = f'<title xmlns="http://purl.org/dc/elements/1.1/">{title}</title>'
    return wrapped("dmdSec", section, record).replace("<dmdSec ", f'<dmdSec STATUS="{status}" ')


METS_2 = f"""<mets xmlns="http://www.loc.gov/METS/v2" OBJID="two">
  <mdSec><mdGrp USE="DESCRIPTIVE"><md ID="D"><mdWrap MDTYPE="DC"><xmlData>
    <title xmlns="http://purl.org/dc/elements/1.1/">Tides</title></xmlData></mdWrap></md></mdGrp>
    <md ID="S" USE="SOURCE"><mdWrap MDTYPE="DC"><xmlData>
    <title xmlns="http://purl.org/dc/elements/1.1/">The original</title></xmlData></mdWrap></md></mdSec>
  <fileSec>
    <file ID="A" {STATED}><FLocat LOCTYPE="URL" LOCREF="a"/><FLocat LOCTYPE="URL" LOCREF="https://a.invalid/"/></file>
    <file ID="B" {STATED}><FLocat LOCTYPE="SYSTEM" LOCREF="b"/></file></fileSec>
  <structSec><structMap><div MDID="S D"><fptr FILEID="A"/></div></structMap></structSec>
</mets>"""


def test_mets_2_is_read_and_verified(package):
    found = package(METS_2)
    assert (found.faults, found.cautions) == (set(), set())
    assert (found.description.title, found.description.entity_id) == ("Tides", "two")
    assert package(METS_2, {"a": b"y"}).faults == {("checksum-mismatch", "a")}
    assert package(METS_2.replace('FILEID="A"', 'FILEID="Z"')).codes == {"descriptor-invalid"}


def embedded(content):
    data = base64.encodebytes(content).decode()
    return f'<file ID="E" {STATED}><FContent><binData>{data}</binData></FContent></file>'


def test_an_embedded_file_is_content_and_is_verified(package):
    assert not package(descriptor([embedded(b"x")]), {}).faults
    assert package(descriptor([embedded(b"y")]), {}).faults == {("checksum-mismatch", "book.xml#E")}


def test_embedded_metadata_is_verified_or_said_not_to_be(package):
    section = f'<dmdSec ID="D"><mdWrap MDTYPE="OTHER" {STATED}>{{}}</mdWrap></dmdSec>'
    as_bytes = package(descriptor(LISTED, section.format("<binData>eQ==</binData>")))
    as_xml = package(descriptor(LISTED, section.format("<xmlData><a/></xmlData>")))
    assert as_bytes.faults == {("checksum-mismatch", "book.xml#D")}
    assert (as_xml.faults, as_xml.cautions) == (set(), {("checksum-unverified", "book.xml#D")})


@pytest.mark.parametrize("inside", ["", '<FLocat LOCTYPE="URL"/>', '<FLocat LOCTYPE="URL" xlink:href=""/>'])
def test_a_file_with_no_location_is_reported(package, inside):
    [warning] = package(descriptor([*LISTED, f'<file ID="LOST" {STATED}>{inside}</file>'])).warnings
    assert warning.code == "file-missing" and "LOST" in warning.message


def test_a_checksum_in_base64_is_verified(package):
    stated = f'CHECKSUMTYPE="MD5" CHECKSUM="{base64.b64encode(bytes.fromhex(MD5)).decode()}"'
    assert not package(descriptor([file_entry(0, "a", stated)])).faults


def test_mets_with_no_files_needs_the_profiles_leave(package):
    assert package(descriptor([]), {}).codes == {"no-content"}
    assert not package(descriptor([]), {}, metadata_only=True).faults


def test_files_on_a_web_server_need_the_profiles_leave_which_excuses_no_other(package):
    xml, address = descriptor([*LISTED, file_entry(2, "https://a.invalid/c")]), "https://a.invalid/c"
    assert package(xml, {"a": b"x"}, remote_files=True).faults == {("file-missing", "b")}
    assert package(xml).faults == {("file-missing", address)}
    found = package(xml, remote_files=True)
    assert (found.faults, found.cautions) == (set(), {("unresolved-reference", address)})


@pytest.mark.parametrize(
    ("status", "profile", "errors", "warnings"),
    [
        ("NEW", {"test_packages": "check"}, set(), set()),
        ("Test", {}, set(), {"test-package"}),
        ("TEST", {"test_packages": "check"}, {"test-package"}, set()),
        ("DELETE", {}, set(), {"replaces-nothing"}),
        ("REPLACEMENT", {}, set(), set()),  # Only the archive can say whether it has the earlier one.
    ],
)
def test_a_record_status_is_heeded(package, status, profile, errors, warnings):
    found = package(descriptor(LISTED, f'<metsHdr RECORDSTATUS="{status}"/>'), **profile)
    assert (found.codes, {code for code, _ in found.cautions}) == (errors, warnings)


PARTS = '<div DMDID="A"><fptr FILEID="F0"/><fptr FILEID="F1"/></div><div/>'
VOLUME = '<mods><relatedItem type="host"><titleInfo><title>A journal</title></titleInfo></relatedItem></mods>'
OF_FILE = '<div DMDID="A"><fptr FILEID="F0"/></div><div/>'


@pytest.mark.parametrize(
    ("sections", "top", "structure", "title"),
    [
        (titled("A", "Part") + titled("B", "Whole"), 'DMDID="B"', PARTS, "Whole"),
        (titled("A", "Part") + titled("B", "Whole"), "", PARTS, "Whole"),
        (titled("A", "Part") + titled("B", "Whole"), "", f'<div DMDID="B">{PARTS}</div>', "Whole"),
        (titled("A", "Only part"), "", PARTS, "Only part"),
        (titled("A", "One file"), "", OF_FILE, ""),
        (titled("A", "Old", "SUPERSEDED") + titled("B", "New"), 'DMDID="A B"', "", "New"),
        (titled("A", "Old", "original") + titled("B", "New", "updated"), 'DMDID="A B"', "", "New"),
        (titled("A", "One file"), "", OF_FILE + '<div DMDID="A"/>', ""),
        (titled("A", "Part") + titled("B", "Other part"), "", PARTS + '<div DMDID="B"/>', ""),
        (
            titled("A", "Article") + wrapped("dmdSec", "B", VOLUME),
            'DMDID="B"',
            '<div DMDID="A"/>',
            "A journal",
        ),
        (
            titled("A", "Whole") + titled("B", "A part"),
            "",
            '<div LABEL="Metadata" DMDID="A B"/><div/>',
            "Whole",
        ),
    ],
    ids=range(11),
)
def test_the_structure_says_which_section_is_the_packages(package, sections, top, structure, title):
    xml = descriptor(LISTED, sections, structure).replace("<structMap><div>", f"<structMap><div {top}>")
    found = package(xml)
    assert (found.faults, found.description.title) == (set(), title)


def test_a_record_in_base64_and_dspaces_opening_day_are_read(package):
    record = base64.b64encode(b"<mods><titleInfo><title>Tides</title></titleInfo></mods>").decode()
    context = '<Context CONTEXTCLASS="GENERAL PUBLIC" start-date="2040-01-01"/>'
    opening = f"<RightsDeclarationMD>{context}</RightsDeclarationMD>"
    sections = f'<dmdSec ID="D"><mdWrap MDTYPE="MODS"><binData>{record}</binData></mdWrap></dmdSec>'
    found = package(
        descriptor(LISTED, f"{sections}<amdSec>{wrapped('rightsMD', 'R', opening)}</amdSec>")
    ).description
    assert (found.title, [str(each.end) for each in found.rights]) == ("Tides", ["2039-12-31"])
