from datetime import date

import pytest

from daitss.config.reading import read_toml
from daitss.model import Refused, UsageError
from daitss.planning import revision
from daitss.planning.advisor import candidates
from daitss.planning.subject import subject_of
from daitss.preserve.plan_files import load_plans
from daitss.preserve.plans import ActionPlan

OWN = """\
# Agreed with the faculty.
Format = "word"
Version = "2026.09"
PUIDs = "fmt/40"
review = 2030-01-01
Risk = "medium"  # for now
strategy = "Zoë's choice."
"""
TABLES = """
[[action]]
# The old way.
Kind = "Migrate"
steps = "office-to-odf"

[[action]]
kind = "normalize"
steps = ["office-to-pdf"]
"""
INLINE = """action = [
    {kind = "migrate", steps = ["office-to-odf"]},
    {kind = "normalize", steps = "office-to-pdf"},
]
"""


def subject(folder, name):
    return subject_of(name, load_plans(folder))


def adopt(folder, name, route, kind="migrate"):
    [chosen] = (one for one in candidates(subject(folder, name), load_plans(folder)) if one.name == route)
    revision.adopt(folder, subject(folder, name), chosen, kind)
    return subject(folder, name).plans[0]


def in_force(plan):
    return [(action.kind, *action.steps) for action in plan.action if action.enabled]


def test_rating_a_built_in_plan_changes_only_its_risk_and_version(tmp_path):
    plans = load_plans(None)
    for before in map(plans.for_puid, ("fmt/116", "fmt/18", "fmt/101")):
        risk = "low" if before.risk == "high" else "high"
        folder = tmp_path / before.format
        path = revision.rate(folder, subject_of(before.format, plans), risk)
        after = ActionPlan.model_validate(read_toml(path))
        assert after == before.model_copy(update={"risk": risk, "version": str(int(before.version) + 1)})


@pytest.mark.parametrize("actions, encoding", [(TABLES, "utf-8"), (TABLES, "utf-16"), (INLINE, "cp1252")])
def test_adopting_keeps_the_rest_of_a_plan_however_it_was_written(tmp_path, actions, encoding):
    path = tmp_path / "Ours.TOML"
    path.write_text(OWN + actions, encoding, newline="\r\n")

    plan = adopt(tmp_path, "fmt/40", "office-to-pdf,pdf-to-pdfa")

    assert in_force(plan) == [("normalize", "office-to-pdf"), ("migrate", "office-to-pdf", "pdf-to-pdfa")]
    assert (plan.version, plan.strategy, list(tmp_path.iterdir())) == ("2026.10", "Zoë's choice.", [path])
    assert all(comment in path.read_text() for comment in ("# Agreed with the faculty.", "# for now"))
    back = adopt(tmp_path, "fmt/40", "office-to-odf")
    assert in_force(back) == [("migrate", "office-to-odf"), ("normalize", "office-to-pdf")]
    assert len(back.action) == 3


def test_a_normalization_is_adopted_beside_the_others(tmp_path):
    (tmp_path / "word.toml").write_text(OWN + TABLES)
    before = in_force(subject(tmp_path, "word").plans[0])
    plan = adopt(tmp_path, "word", "office-to-odf", "normalize")
    assert in_force(plan) == [*before, ("normalize", "office-to-odf")]


def test_a_plan_that_says_so_already_is_left_alone(tmp_path):
    with pytest.raises(Refused, match="says that already"):
        adopt(tmp_path, "fmt/116", "image-to-tiff")
    assert not list(tmp_path.iterdir())


def test_a_puid_that_no_plugin_knows_gets_a_plan_that_rates_it(tmp_path):
    revision.rate(tmp_path, subject(tmp_path, "x-fmt/44"), "medium", 'Ask for "RTF".', date(2031, 2, 3))
    plan = load_plans(tmp_path).for_puid("x-fmt/44")
    assert (plan.risk, plan.strategy, plan.review) == ("medium", 'Ask for "RTF".', date(2031, 2, 3))


def test_a_change_that_would_not_load_is_not_written(tmp_path):
    with pytest.raises(UsageError, match="Nothing was changed"):
        revision.rate(tmp_path, subject(tmp_path, "BMP"), "grave")
    assert not list(tmp_path.iterdir())
