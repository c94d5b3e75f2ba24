from email import message_from_bytes, policy
from random import Random

import pytest

from daitss.reports.message import LARGEST_ATTACHMENTS, compose
from daitss.reports.packages import ingest_report
from tests.reports.samples import package


def mailed(name="gazette", attachments=()):
    report = ingest_report(package(name=name), "A")
    recipients = ["a@example.org", "b@example.org"]
    raw = compose(report, "Archive <daitss@example.org>", recipients, "1@example.org", attachments)
    assert raw.isascii()
    return message_from_bytes(raw, policy=policy.default)


def test_a_message_has_text_html_and_its_attachments_unchanged(tmp_path):
    (tmp_path / "report.xml").write_bytes("<é/>\n".encode())
    message = mailed("gazette-é", [tmp_path / "report.xml"])
    assert message["To"] == "a@example.org, b@example.org"
    assert message["Message-ID"] == "<1@example.org>"
    assert message["Auto-Submitted"] == "auto-generated"
    assert "gazette-é" in message["Subject"]
    assert "gazette-é is archived" in message.get_body(["plain"]).get_content()
    assert "<h1" in message.get_body(["html"]).get_content()
    [attached] = message.iter_attachments()
    assert (attached.get_filename(), attached.get_content()) == ("report.xml", "<é/>\n".encode())


def test_attachments_of_any_length_come_whole_in_lines_that_mail_can_carry(tmp_path):
    contents = [Random(size).randbytes(size) for size in (0, 56, 57, 58, 5000)]
    paths = [tmp_path / f"{len(content)}.bin" for content in contents]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    parts = list(mailed(attachments=paths).iter_attachments())
    assert [part.get_content() for part in parts] == contents
    assert max(len(line) for part in parts for line in part.get_payload().split("\r\n")) == 76


def test_an_attachment_too_large_to_mail_is_named_instead(tmp_path):
    with (tmp_path / "large.xml").open("wb") as large:
        large.truncate(LARGEST_ATTACHMENTS + 1)
    (tmp_path / "small.txt").write_text("small")
    message = mailed(attachments=[tmp_path / "large.xml", tmp_path / "small.txt"])
    assert [attached.get_filename() for attached in message.iter_attachments()] == ["small.txt"]
    for kind in ("plain", "html"):
        assert "large.xml (7.0 MB) is too large" in message.get_body([kind]).get_content()


@pytest.mark.parametrize(
    "name",
    [
        "x\r\nBcc: c@example.org",
        "x\u2028Bcc: c@example.org",
        "=?utf-8?q?x=0D=0ABcc:_c@example.org?=",
        "\udcff" + "y" * 2000,
    ],
)
def test_a_packages_name_adds_no_header(name):
    message = mailed(name)
    assert message.keys() == mailed().keys()
    assert len(message["Subject"].splitlines()) == 1
