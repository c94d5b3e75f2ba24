import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree, html

from daitss.model import Agent, Event, EventType, Outcome, Problem, Role, Withdrawal, printable, unescape_name
from daitss.reports.packages import (
    dissemination_report,
    ingest_report,
    notice,
    rejection_report,
    withdrawal_report,
)
from daitss.reports.wording import size_in_words
from tests.reports.samples import IEID, MALFORMED, TIME, UNCHECKED, file, package, scan

SCHEMA = etree.XMLSchema(file=str(Path(__file__).parents[2] / "schemas" / "report.xsd"))


@pytest.fixture(scope="module")
def xml_of(tmp_path_factory):
    """Validates a report's XML, and returns a function that evaluates XPath on it."""
    path = tmp_path_factory.mktemp("reports") / "report.xml"

    def read(report):
        report.write_xml(path)
        tree = etree.parse(path)
        SCHEMA.assertValid(tree)
        return etree.XPathEvaluator(tree, namespaces={"d": "http://www.fcla.edu/dls/md/daitss/"})

    return read


def readable_forms(report):
    return [" ".join(form.split()) for form in (report.text, html.fromstring(report.html).text_content())]


def test_a_sound_scanned_package_needs_no_attention():
    report = ingest_report(package(), "Harbour archive")
    assert report.subject == f"Archived: gazette-1921 ({IEID})"
    for form in readable_forms(report):
        assert all(
            fact in form for fact in ("The Harbour Gazette", "pages/0002.tif", "41.0 MB", "Harbour archive")
        )
        assert "Not " not in form


def test_the_xml_gives_each_file_its_digests_verdict_events_and_warnings(xml_of):
    files = [file(1), file(2, MALFORMED), file("1-mig-0", path="1-mig-0.tif", role=Role.MIGRATED)]
    warnings = (
        Problem("unresolved-reference", "a.xsd cannot be had.", "pages/0001.tif"),
        Problem("duplicate", "Already held."),
    )
    find = xml_of(ingest_report(package(files, [scan(files[:2])], warnings=warnings), "A"))
    assert find("string(/d:REPORT/d:INGEST/@INGEST_LEVEL)") == "1"
    assert find("//d:FILE/@ORIGIN") == ["DEPOSITOR", "DEPOSITOR", "ARCHIVE"]
    assert find("//d:FILE/@STATUS") == ["valid", "malformed", "valid"]
    assert find("//d:FILE[1]/d:MESSAGE_DIGEST[@ALGORITHM='SHA-256']/text()") == ["ab" * 32]
    assert find("//d:FILE[d:EVENT/@TYPE='virus check']/@DFID") == [
        f"info:daitss/{IEID}/file/{n}" for n in (1, 2)
    ]
    assert find("//d:FILE[d:BROKEN_LINK]/@PATH") == ["sip-files/pages/0001.tif"]
    assert find("//d:FILE[2]/d:WARNING/@CODE") == ["tiff-tag-order", "tiff-truncated"]
    assert find("//d:INGEST/d:EVENT/@TYPE | //d:INGEST/d:WARNING/@CODE") == ["replication", "duplicate"]


def test_what_needs_attention_comes_first_and_is_said_once():
    files = [file(1), file(2, MALFORMED), file(3, UNCHECKED)]
    scans = [scan(files[1:]), scan(files[:1], Outcome.NOT_SCANNED, "It is over 2 GiB.")]
    warnings = (
        Problem("format-invalid", "Strip 3 lies beyond the end of the file.", "pages/0002.tif"),
        Problem("not-scanned", "It is over 2 GiB.", "pages/0001.tif"),
        Problem("undescribed-file", "It is not in the descriptor.", "pages/0003.tif"),
    )
    report = ingest_report(package(files, scans, warnings=warnings), "A")
    assert report.subject.startswith("Archived with warnings")
    for form in readable_forms(report):
        lead = form[: form.index("The Harbour Gazette")]
        assert "Not scanned for viruses: 1 file" in lead
        assert "Not checked: 1 file" in lead
        for cause in ("over 2 GiB", "Strip 3", "No validator", "not in the descriptor"):
            assert lead.count(cause) == 1


@pytest.mark.parametrize(
    ("scans", "scanned"),
    [
        ([], False),
        ([scan([file(1), file(2)], stated_in="premis.xml")], False),
        ([scan([], Outcome.NOT_SCANNED, "No signatures.")], False),
        ([scan([], time=TIME + timedelta(1)), scan([], Outcome.NOT_SCANNED)], True),
    ],
)
def test_only_the_archives_own_latest_scan_counts(scans, scanned):
    text = ingest_report(package(scans=scans), "A").text
    assert ("Not scanned for viruses: the whole package" not in text) is scanned


def test_a_huge_package_has_a_short_report_and_complete_xml(xml_of):
    files = [file(number, UNCHECKED) for number in range(3000)]
    warnings = tuple(Problem("checksum-missing", "It has no checksum.", each.path) for each in files)
    report = ingest_report(package(files, warnings=(*warnings, Problem("duplicate", "Already held."))), "A")
    assert len(report.text.splitlines()) < 150
    for form in readable_forms(report):
        assert "and 2,990 more" in form
        assert "Already held." in form
    assert xml_of(report)("count(//d:FILE[d:EVENT][d:WARNING/@CODE='checksum-missing'])") == 3000


GROWTH = """
import sys
from pathlib import Path
from daitss.reports.xml import write_ingest
from tests.reports.samples import file, package, scan
def peak():
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
files = [file(number) for number in range(3000)]
made = package(files, [*(scan([each]) for each in files), *(scan([], stated_in="a.xml") for _ in files)])
before = peak()
write_ingest(Path(sys.argv[1]), made)
print(peak() - before)
"""


def test_writing_the_xml_takes_less_than_half_a_kilobyte_for_each_file_and_its_events(tmp_path):
    command = [sys.executable, "-c", GROWTH, tmp_path / "report.xml"]
    assert int(subprocess.check_output(command, cwd=Path(__file__).parents[2])) < 1500


def test_a_dissemination_report_says_where_the_dip_is_and_who_asked(xml_of):
    agents = (Agent("DAITSS"), Agent("curator@example.org", kind="person"))
    request = Event(EventType.DISSEMINATION, Outcome.SUCCESS, note="For an exhibition", agents=agents)
    report = dissemination_report(package(), "A", [request], [("Place", "outgoing/LIB/dip.tar")])
    for form in readable_forms(report):
        assert all(fact in form for fact in ("outgoing/LIB/dip.tar", "curator@example.org", "exhibition"))
    find = xml_of(report)
    assert find("//d:REQUEST_EVENT/@AGENT") == ["curator@example.org"]
    assert find("//d:DELIVERY[@LABEL='Place']/text()") == ["outgoing/LIB/dip.tar"]


def test_a_withdrawal_report_names_both_people_and_the_reason(xml_of):
    withdrawal = Withdrawal(TIME, "first@example.org", "second@example.org", "Sent in error")
    report = withdrawal_report(package([], withdrawal=withdrawal), "A")
    for form in readable_forms(report):
        assert all(fact in form for fact in ("first@example.org", "second@example.org", "Sent in error"))
    assert xml_of(report)("//d:WITHDRAWAL/@WITHDRAWAL_TIME") == ["2026-03-04T05:06:07+00:00"]


@pytest.mark.parametrize("quarantined", [False, True])
def test_a_rejection_report_gives_every_kind_of_fault(xml_of, quarantined):
    errors = [Problem("file-missing", "Send it.", f"{number}.tif") for number in range(300)]
    errors.append(Problem("account-unknown", "Ask the operator."))
    warnings = [Problem("undescribed-file", "It is kept.", "x.txt")]
    report = rejection_report("gazette", IEID, "LIB", errors, warnings, TIME, "A", quarantined)
    for form in readable_forms(report):
        assert all(fact in form for fact in ("301 errors", "file-missing", "Ask the operator.", "x.txt"))
        assert ("quarantined" in form) is quarantined
    find = xml_of(report)
    assert find("count(//d:FAULT)") == 301
    assert find("//d:PACKAGE/text()") == [f"gazette ({IEID})"]


def test_a_notice_shows_its_paragraphs_and_table(xml_of):
    report = notice(
        "Damage found", ["One copy is damaged."], (["Store", "Files"], [["tape", 3], ["disk", None]])
    )
    assert "One copy is damaged.\n\nStore  Files\ntape   3\ndisk\n" in report.text
    assert html.fromstring(report.html).xpath("//td/text()") == ["tape", "3", "disk"]
    assert "tape" in xml_of(report)("string(//d:MESSAGE)")


PIECES = ["<script>", "&", '"', "\r\n", "\x1b", "\0", "\udcff", "\uffff", "é", "%0A", "{{ x }}", "\u2028"]


@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map("".join))
def test_a_depositors_text_stays_text(xml_of, text):
    warnings = (Problem("undescribed-file", text, text),)
    report = ingest_report(package([file(1, path=text)], name=text, title=text, warnings=warnings), "A")
    assert not html.fromstring(report.html.encode()).xpath("//script")
    assert not {"\x1b", "\0", "\r"} & set(report.text.encode().decode())
    assert len(report.subject.splitlines()) == 1
    assert unescape_name(xml_of(report)("string(//d:FILE/@PATH)")) == f"sip-files/{text}"


@given(st.text(st.characters(exclude_categories=()) | st.sampled_from("\t\n\r\"'&<>]\udcff\ufffe")))
def test_any_text_reads_back_from_the_xml_as_an_attribute_and_as_content(xml_of, text):
    find = xml_of(ingest_report(package(title=text, warnings=(Problem("duplicate", text),)), "A"))
    assert find("string(//d:INGEST/@TITLE)") == find("string(//d:INGEST/d:WARNING)") == printable(text)


@pytest.mark.parametrize(
    ("size", "words"), [(1, "1 byte"), (999, "999 bytes"), (999_999, "1.0 MB"), (2 * 10**15, "2,000.0 TB")]
)
def test_sizes_are_given_in_the_nearest_unit(size, words):
    assert size_in_words(size) == words
