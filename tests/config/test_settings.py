import re
from pathlib import Path

import pytest

from daitss.config.policy import Policy
from daitss.config.settings import Settings, load
from daitss.config.template import settings_text
from daitss.model import Format, IngestLevel, Status, UsageError, Verdict

SETTINGS = '[archive]\nname = "Bibliothèque"\n[virus]\nunscanned = "hold"\n'


def loaded(folder, content):
    (folder / "daitss.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(folder).settings


@pytest.mark.parametrize(
    "saved",
    [
        *(SETTINGS.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        SETTINGS.encode() + "# Библиотека\n".encode("cp1251"),
        *(SETTINGS.replace("\n", end) for end in ("\r\n", "\r")),
        SETTINGS.replace("[virus]", "[Virus]").replace('unscanned = "hold"', 'UNSCANNED = " Hold "'),
    ],
)
def test_settings_read_the_same_however_they_were_saved(tmp_path, saved):
    assert loaded(tmp_path, saved) == loaded(tmp_path, SETTINGS) != Settings()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[archive]\nname = "Библиотека"'.encode("cp1251"), "line 2, .* Save it as UTF-8"),
        ('[archive]\nname = "Bibliothèque"'.encode("mac-roman"), "line 2, .* Save it as UTF-8"),
        ('[archive]\nname = "表"'.encode("cp932"), "Save it as UTF-8"),
        ('[archive]\nname =\xa0"Ours"', "line 2.* invisible character U\\+00A0"),
        ("[virsu]", "Did you mean 'virus'"),
        ('[virus]\nunscaned = "hold"', "Did you mean 'unscanned'"),
        ('[virus]\nunscanned = "hodl"', "Did you mean 'hold'"),
        ("[storage]\ncopies = 0", "storage.copies"),
        ("[virus]\nunscanned = hold", "line 2"),
    ],
)
def test_a_wrong_key_or_value_is_named_with_the_nearest_right_one(tmp_path, content, message):
    with pytest.raises(UsageError, match=message):
        loaded(tmp_path, content)


def test_a_section_that_is_written_twice_in_different_case_loses_no_key(tmp_path):
    found = loaded(tmp_path, '[Virus]\nunscanned = "hold"\n' + settings_text(2))
    assert found.virus.unscanned == "hold"


def test_operators_may_be_listed_as_in_a_mail_program(tmp_path):
    found = loaded(tmp_path, """mail.operators = 'a@example.org, "Ng, B" <b@example.org>; c@example.org;'""")
    assert found.mail.operators == ("a@example.org", '"Ng, B" <b@example.org>', "c@example.org")


def test_the_environment_overrides_a_key(tmp_path, monkeypatch):
    monkeypatch.setenv("DAITSS_VIRUS__UNSCANNED", "warn")
    monkeypatch.setenv("DAITSS_LIMITS__FILES", "7")
    monkeypatch.setenv("DAITSS_MAIL__OPERATORS", '["a@example.org", "b@example.org"]')
    monkeypatch.setenv("DAITSS_STORES__COPY_1__PATH", "elsewhere")
    found = loaded(tmp_path, SETTINGS + '[stores.copy-1]\npath = "here"')
    assert (found.virus.unscanned, found.limits.files, len(found.mail.operators)) == ("warn", 7, 2)
    assert found.stores["copy-1"].path == "elsewhere"


def test_each_default_in_a_new_settings_file_can_be_uncommented(tmp_path):
    text = settings_text(3)
    uncommented = re.sub(r"^# (\w+ = )", r"\1", text, flags=re.MULTILINE)
    assert uncommented != text and loaded(tmp_path, uncommented) == loaded(tmp_path, text)
    assert len(loaded(tmp_path, text).stores) == loaded(tmp_path, text).storage.copies == 3


def test_the_most_specific_rule_of_a_policy_decides():
    tiff = Verdict(Format("Tagged Image", "fmt/353"), Status.VALID, IngestLevel.VALID, validator="TIFF")
    rules = [
        {"level": "bit"},
        {"level": "full", "format": "tiff"},
        {"level": "bit", "format": "TIFF", "project": "P"},
    ]
    policy = Policy.model_validate({"treatment": rules, "minimum_level": {"*": 1, "TIFF": 2, "FMT/353": 3}})
    assert [policy.preservation_level(tiff, project) for project in ("p", "q")] == ["bit", "full"]
    assert policy.required_level(tiff) == 3


def test_a_home_that_is_named_through_a_parent_folder_has_a_plain_path(tmp_path, monkeypatch):
    for name in ("home", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "home/daitss.toml").touch()
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert load(Path("../home")).home.root == tmp_path / "home"
