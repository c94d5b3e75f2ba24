import csv
import io
import subprocess

import pytest

from daitss.access.descriptions import editing, spreadsheet
from daitss.access.descriptions.export import export
from daitss.access.requests import deliveries, requests
from daitss.catalog.holdings.search import Selection
from daitss.model import UsageError
from tests.formats.document.office_samples import needs_libreoffice
from tests.support.eager_site import call
from tests.support.sips import make_bag

AWKWARD = [
    *(("creator", value) for value in ("=SUM(A1)", "Zoë; Ann", 'a || "b"')),
    *(
        ("description", "One\n- two;=3"),
        ("date", "1998-03-04"),
        ("identifier", "0042"),
        ("subject", "x || y"),
    ),
]


def describe(site, ieid, *settings):
    assert site.finished(requests.correct_description(site.actor, ieid, {}, settings)).state == "done"


def values(site, ieid, file=""):
    return editing.to_edit(site.actor, ieid, file).values


def rows_of(sheet):
    return list(csv.DictReader(io.StringIO(sheet.decode("utf-8-sig"), newline="")))


def exported(site, *ieids, **options):
    return rows_of(export(site.actor, Selection(ieids=ieids), **options))


def saved(rows, encoding="utf-8", **options):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)), **options)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode(encoding)


def test_an_export_that_is_only_saved_again_changes_nothing(eager_site):
    describe(eager_site, eager_site.plain, *AWKWARD)
    sheet = export(eager_site.actor, Selection(), with_files=True)
    rows = rows_of(sheet)
    assert sheet.startswith(b"\xef\xbb\xbf") and eager_site.gone not in {row["ieid"] for row in rows}
    crlf = [{key: cell.replace("\n", "\r\n") for key, cell in row.items()} for row in rows]

    for again in (sheet, saved(crlf, "cp1252", delimiter=";"), saved(rows[::-1], "utf-16", delimiter="\t")):
        plan = spreadsheet.apply(eager_site.actor, again)
        assert (plan.rows, plan.changes, plan.faults, plan.jobs) == (len(rows), [], [], [])


@needs_libreoffice
def test_an_export_survives_libreoffice(eager_site, tmp_path):
    describe(eager_site, eager_site.plain, *AWKWARD, ("title", "=1+1"), ("source", "9780306406157"))
    (tmp_path / "sheet.csv").write_bytes(export(eager_site.actor, Selection(), with_files=True))
    # UTF-8, with the detection of dates and other special numbers on.
    reading = "--infilter=CSV:44,34,76,1,,1033,false,true"
    writing = "csv:Text - txt - csv (StarCalc):59,34,76"
    office = ["soffice", f"-env:UserInstallation=file://{tmp_path}/profile", "--headless", reading]
    subprocess.run(
        [*office, "--convert-to", writing, "--outdir", "out", "sheet.csv"], cwd=tmp_path, check=True
    )

    plan = spreadsheet.preview(eager_site.actor, (tmp_path / "out" / "sheet.csv").read_bytes())

    assert (plan.rows, plan.changes, plan.faults) == (5, [], [])


def test_a_package_and_its_files_get_one_version_and_other_rows_none(eager_site, tmp_path):
    bag = make_bag(tmp_path / "bag", {"a.txt": b"A\n"}, info="Title: A bag\nContact-Name: Ann\nNote: Kept\n")
    ieid, sheet = eager_site.ingest(bag, eager_site.account, "PRJ").ieid, tmp_path / "sheet.csv"
    call(eager_site, "descriptions", "export", ieid, eager_site.plain, "--files", "--out", sheet)
    *others, package, file = rows_of(sheet.read_bytes())
    package |= {"title": "Café", "subject": "Maps||Rivers ", "other:Contact-Name": "", "other:Donor": "'=Bo"}
    file |= {"DC.Publisher": "Press", "date": "'04/03/1998"}
    sheet.write_bytes(saved([*others, package, file], "cp1252", delimiter=";"))

    assert "With --apply, this changes 1 package" in call(eager_site, "descriptions", "import", sheet).stdout
    assert eager_site.show(ieid).holding.version == 1
    for is_first in (True, False):
        [done] = eager_site.records("descriptions", "import", sheet, "--apply")
        assert done["applied"] is is_first

    assert values(eager_site, ieid) == {
        "title": ["Café"],
        "Note": ["Kept"],
        "subject": ["Maps", "Rivers"],
        "Donor": ["=Bo"],
    }
    assert values(eager_site, ieid, file["file"]) == {"date": ["04/03/1998"], "publisher": ["Press"]}
    assert [eager_site.show(each).holding.version for each in (ieid, eager_site.plain)] == [2, 1]
    before = eager_site.catalog()
    eager_site.new_database()
    eager_site.rebuild()
    assert eager_site.catalog() == before


def test_what_somebody_changed_since_the_export_is_kept_or_told(eager_site):
    ieid = eager_site.plain
    [row] = exported(eager_site, ieid)
    describe(eager_site, ieid, ("title", "Theirs"), ("creator", "Ann"))

    plan = spreadsheet.apply(eager_site.actor, saved([row | {"title": "Mine", "subject": "Maps"}]))
    assert not plan.jobs and 'its title has become "Theirs"' in plan.faults[0].message

    [job] = spreadsheet.apply(eager_site.actor, saved([row | {"subject": "Maps"}])).jobs
    assert (
        "not yet stored"
        in spreadsheet.preview(eager_site.actor, saved([row | {"date": "1998"}])).faults[0].message
    )
    assert eager_site.finished(job).state == "done"
    assert {"title": ["Theirs"], "creator": ["Ann"], "subject": ["Maps"]}.items() <= values(
        eager_site, ieid
    ).items()


def test_the_job_refuses_an_edit_that_another_has_overtaken(eager_site):
    subject = editing.to_edit(eager_site.actor, eager_site.plain)
    for title in ("First", "Second"):
        editing.edit(eager_site.actor, subject, {"title": [title]}, subject.stamp)
    eager_site.work()

    late, _ = deliveries.list_requests(eager_site.actor, eager_site.plain)
    assert late.state == "failed" and "Somebody else changed the title" in late.message
    assert values(eager_site, eager_site.plain)["title"] == ["First"]


def test_all_faults_are_told_at_once_and_nothing_is_applied(eager_site):
    foreign = eager_site.archived(eager_site.new_account())
    good, one, two, revised, *_ = exported(eager_site, eager_site.plain, eager_site.revised, with_files=True)
    rows = [
        good | {"title": "Sound", "titel": ""},
        good,
        one | {"file": "none.txt"},
        two | {"check": revised["check"]},
        {"ieid": foreign},
        {"title": "No package"},
    ]

    plan = spreadsheet.apply(eager_site.person(eager_site.account), saved(rows))

    expected = ("Did you mean", "Row 2 describes", "has no file", "another row's", "no package", "no ieid")
    assert [fault.row for fault in plan.faults] == [None, 3, 4, 5, 6, 7]
    assert all(words in fault.message for words, fault in zip(expected, plan.faults, strict=True))
    assert not plan.jobs and not deliveries.list_requests(eager_site.actor, eager_site.plain)

    by_hand = saved(
        [{"IEID": each, "Title": "New", "Remarks": "Ask Bo"} for each in (eager_site.plain, eager_site.gone)]
    )
    plan = spreadsheet.apply(eager_site.person(eager_site.account, ["report"]), by_hand)
    assert "lacks the right" in plan.faults[0].message and "passed over" in plan.notes[0]
    assert "no column check" in plan.notes[1]
    assert "was withdrawn" in spreadsheet.apply(eager_site.actor, by_hand).faults[0].message


def test_a_doubtful_change_needs_a_word_more(eager_site, tmp_path):
    describe(eager_site, eager_site.plain, ("identifier", "0042"))
    [row], sheet = exported(eager_site, eager_site.plain), tmp_path / "sheet.csv"
    sheet.write_bytes(saved([row | {"identifier": "42"}]))

    assert "Doubtful" in call(eager_site, "descriptions", "import", sheet, "--apply", status=1).stdout
    assert values(eager_site, eager_site.plain)["identifier"] == ["0042"]
    call(eager_site, "descriptions", "import", sheet, "--apply", "--accept-doubtful")
    assert values(eager_site, eager_site.plain)["identifier"] == ["42"]


@pytest.mark.parametrize(
    ("sheet", "encoding", "words"),
    [(b"", "", "no column"), (b"PK\x03\x04", "", "workbook"), (b"ieid\n", "klingon", "Name another")],
)
def test_a_file_that_is_no_export_is_explained(site, sheet, encoding, words):
    with pytest.raises(UsageError, match=words):
        spreadsheet.preview(site.actor, sheet, encoding)
