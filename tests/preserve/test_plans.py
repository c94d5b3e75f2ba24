import re
from dataclasses import replace
from pathlib import Path

import daitss_formats
import pytest

from daitss.model import (
    BitstreamRecord,
    FileRecord,
    Finding,
    Format,
    IngestLevel,
    PreservationLevel,
    Role,
    Severity,
    Status,
    UsageError,
    Verdict,
)
from daitss.model.verdict import MOST_FINDINGS, status_of
from daitss.plugin.discovery import FORMATS, discover
from daitss.preserve.plan_files import load_plans
from tests.preserve.toy_plans import HEAD, action, plans_with
from tests.support import toys


@pytest.fixture(scope="module", autouse=True)
def toy_plugins(tmp_path_factory):
    with toys.installed(tmp_path_factory.mktemp("toys")):
        yield


def verdict(name="Grid", puid="toy/1", **known):
    return Verdict(Format(name, puid), Status.VALID, IngestLevel.VALID, validator=name, **known)


def test_every_built_in_format_has_a_plan_with_facts():
    plans = list(load_plans(None))
    # A plan applies by PUID, so a format that PRONOM lacks can have none.
    installed = {kind.name for kind in discover(FORMATS).loaded.values() if kind.puids} - {"Grid", "Mesh"}
    assert {plan.format for plan in plans} >= installed
    # Any other plan is there to route a format that has no validator.
    assert all(plan.action for plan in plans if plan.format not in installed)
    assert all(plan.facts and plan.short_term and plan.renderers for plan in plans)


def test_an_archives_plan_replaces_the_built_in_one_for_its_format(tmp_path):
    plans = plans_with(tmp_path, head=HEAD.replace("Grid", "sqlite").replace("toy/1", "fmt/729"))
    assert plans.for_verdict(verdict("SQLite", "fmt/729")).label == "SQLite action plan, version 3"
    assert [plan.format for plan in plans].count("SQLite") == 1
    assert plans.for_verdict(verdict("TIFF", "fmt/353")).format == "TIFF"


def test_a_plan_may_rate_a_format_that_has_no_validator(tmp_path):
    plans = plans_with(tmp_path, head=HEAD.replace("Grid", "WordStar").replace("toy/1", "x-fmt/370"))
    assert plans.for_verdict(verdict("", "x-fmt/370")).risk == "high"
    assert plans.for_verdict(verdict("", None)) is None


def test_a_rating_still_stands_when_a_validator_for_its_format_is_installed(tmp_path):
    plans = plans_with(tmp_path, head=HEAD.replace("Grid", "GZIP Format").replace("toy/1", "x-fmt/266"))
    found = verdict("gzip", "x-fmt/266")
    assert (plans.for_verdict(found).format, plans.treating(found).format) == ("GZIP Format", "gzip")


def test_a_variety_is_treated_as_its_validators_format_and_not_rated_so(tmp_path):
    plans, variety = plans_with(tmp_path), verdict("Grid", "toy/99")
    assert (plans.for_verdict(variety), plans.treating(variety).format) == (None, "Grid")


SMUDGE, DIGIT = (Finding(code, Severity.ERROR, "") for code in ("grid-smudge", "grid-digit"))


@pytest.mark.parametrize(
    ("findings", "tolerated"),
    [
        ([SMUDGE, SMUDGE, Finding("grid-digit", Severity.WARNING, "")], True),
        ([SMUDGE, DIGIT], False),
        ([SMUDGE, Finding("grid-unread", Severity.UNCHECKED, "")], False),
        ([Finding("grid-smudge", Severity.FATAL, "")], False),
        ([SMUDGE, *(Finding(f"noise-{n}", Severity.WARNING, "") for n in range(MOST_FINDINGS))], False),
    ],
)
def test_a_plan_tolerates_only_a_file_whose_every_error_is_known_and_listed(tmp_path, findings, tolerated):
    plans = plans_with(tmp_path, head=HEAD + 'tolerate = " Grid-Smudge"')
    found = replace(verdict(findings=tuple(findings)), status=status_of(findings))
    assert plans.tolerates(found) is tolerated


def test_each_code_that_a_built_in_plan_tolerates_is_one_that_its_validator_gives():
    source = " ".join(path.read_text() for path in Path(daitss_formats.__file__).parent.rglob("*.py"))
    codes = {code for plan in load_plans(None) for code in plan.tolerate}
    # Validators that share code put their own prefix before the name of the fault.
    endings = {code: f"({code}|{code.partition('-')[2]})" for code in codes}
    unknown = [code for code, ending in endings.items() if not re.search(rf'("|}}-){ending}"', source)]
    assert {"pdf-date"} <= codes and not unknown


def test_a_plan_is_read_as_people_save_it(tmp_path):
    text = HEAD.replace('risk = "high"', 'Risk = "High"').replace('"3"', "3") + action(
        "Migrate", "grid-to-mesh"
    )
    (tmp_path / "Grid.TOML").write_text(text, encoding="utf-16", newline="\r\n")
    plan = load_plans(tmp_path).for_verdict(verdict())
    assert (plan.version, plan.risk, plan.action[0].kind) == ("3", "high", "migrate")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (HEAD.replace("strategy", "stratgy"), "Did you mean 'strategy'"),
        (HEAD.replace("high", "hgih"), "Did you mean 'high'"),
        (HEAD.replace("Grid", "Gird"), "Did you mean 'Grid'"),
        (HEAD.replace("toy/1", "toy/11"), "Did you mean 'toy/1'"),
        (HEAD.replace("2028-12-01", '"soon"'), "review"),
        (HEAD + "steps =", "not valid TOML"),
        (HEAD + action("migrate"), "at least one transformation"),
        (HEAD + action("migrate", "grid-to-mash"), "Did you mean 'grid-to-mesh'"),
        (HEAD + action("migrate", "mesh-to-grid"), "does not read Grid. These read Grid: grid-by-program"),
        (HEAD + action("migrate", "grid-to-mesh", "grid-to-mesh"), "These read Mesh: mesh-to-grid"),
        (HEAD + action("migrate", "grid-to-mesh", more="options.efort = 2"), "Did you mean 'effort'"),
        (HEAD + action("migrate", "grid-to-mesh", more="options.effort = 'x'"), "a value like 1"),
        (HEAD + action("localize"), "cannot be localized"),
    ],
)
def test_a_faulty_plan_is_refused_with_the_nearest_right_word(tmp_path, text, complaint):
    with pytest.raises(UsageError, match=complaint) as raised:
        plans_with(tmp_path, head=text)
    assert "grid.toml" in str(raised.value)


def test_two_plans_for_one_puid_are_refused(tmp_path):
    (tmp_path / "a.toml").write_text(HEAD)
    with pytest.raises(UsageError, match=r"a\.toml is already the plan for toy/1"):
        plans_with(tmp_path)


@pytest.mark.parametrize(
    ("condition", "applies"),
    [
        ("", True),
        ("enabled = false", False),
        ("when = { compression = ['LZW', 'zip'] }", True),
        ("when = { compression = 'lzw', pages = 2 }", True),
        ("when = { compression = 'lzw', pages = 3 }", False),
        ("when = { absent = 1 }", False),
        ("unless = { compression = 'none' }", False),
        ("unless = { compression = 'jpeg' }", True),
    ],
)
def test_conditions_look_at_the_file_and_at_any_bitstream(tmp_path, condition, applies):
    streams = tuple(BitstreamRecord("image", {"compression": codec}) for codec in ("none", "lzw"))
    found = verdict(metadata={"pages": 2}, bitstreams=streams)
    plan = plans_with(tmp_path, action("migrate", "grid-to-mesh", more=condition)).for_verdict(found)
    assert bool(plan.actions_for("migrate", found)) is applies


def test_only_files_at_full_level_are_localized():
    def file(found, level):
        return FileRecord("1", "a", Role.CONTENT, 1, "", "", found, level)

    plans, xml = load_plans(None), verdict("XML", "fmt/101")
    assert plans.localizes(file(xml, PreservationLevel.FULL))
    assert not plans.localizes(file(xml, PreservationLevel.BIT))
    assert not plans.localizes(file(verdict("TIFF", "fmt/353"), PreservationLevel.FULL))
