import pytest

from daitss.access.actor import Forbidden
from daitss.access.planning import advice
from daitss.access.requests import requests
from daitss.catalog.planning.evidence import Evidence
from daitss.config.advice import Weights
from daitss.config.reading import validated
from daitss.model import Refused, UsageError
from daitss.planning.advisor import Candidate, candidates, ranked
from daitss.planning.risk import Risk
from daitss.planning.subject import subject_of
from daitss.preserve.plan_files import load_plans
from daitss.preserve.routes import route_of
from daitss.workflows.journals import (
    ReadOnlyJournal,
)
from tests.planning.grids import grid, own_plans, routes, tried
from tests.preserve.toy_plans import HEAD, action


def candidate(step, risk=Risk.LOW, runs=10, passed=10, speed=100.0, size=1.0):
    measured = (speed, size) if passed else (None, None)
    return Candidate(route_of([step], {}), risk, (), Evidence(0, runs, passed, *measured))


def test_chains_are_listed_and_no_step_comes_twice():
    plans = load_plans(None)
    word = {one.name: one for one in candidates(subject_of("word", plans), plans)}
    assert word["office-to-pdf,pdf-to-pdfa"].target == "PDF" and "office-to-odf" in word
    assert [one.name for one in candidates(subject_of(" FMT/116", plans), plans)] == ["image-to-tiff"]


@pytest.mark.parametrize(
    "weight, best",
    [
        ("fidelity", "image-to-tiff"),
        ("speed", "audio-to-wave"),
        ("size", "video-to-ffv1"),
        ("sustainability", "sqlite-to-siard"),
    ],
)
def test_each_weight_can_decide(weight, best):
    rivals = [
        candidate("image-to-tiff", Risk.MEDIUM),
        candidate("audio-to-wave", Risk.MEDIUM, passed=8, speed=500.0),
        candidate("video-to-ffv1", Risk.UNRATED, passed=8, size=0.3),
        candidate("sqlite-to-siard", Risk.LOW, passed=8),
    ]
    weights = Weights(**{**dict.fromkeys(Weights.model_fields, 1), weight: 100})
    assert ranked(rivals, weights)[0].name == best


def test_an_untried_route_has_no_score_and_stands_between_those_that_work_and_those_that_fail():
    rivals = [
        candidate("image-to-tiff", passed=0),
        candidate("sqlite-to-siard", runs=0, passed=0),
        candidate("audio-to-wave", Risk.HIGH, passed=4),
    ]
    assert [(one.name, one.score) for one in ranked(rivals, Weights())] == [
        ("audio-to-wave", 0.4),
        ("sqlite-to-siard", None),
        ("image-to-tiff", 0),
    ]


def test_weights_that_are_all_zero_are_refused():
    with pytest.raises(UsageError, match="nothing can be ranked"):
        validated(Weights, dict.fromkeys(Weights.model_fields, 0), "The policy")


def test_a_trial_records_failures_counts_a_file_once_and_is_forgotten_with_its_package(site):
    account = site.account()
    lossy = action(
        "migrate", "grid-to-mesh", more='enabled = false\noptions = { fault = "lossy", effort = 7 }'
    )
    with own_plans(site), site.planned("grid", HEAD + lossy):
        ieid = site.archived(
            account, {"blank.grid": grid("00"), "inked.grid": grid("12"), "bad.grid": grid("x")}
        )
        untried = routes(site, account)["grid-to-mesh"]
        assert (untried["score"], untried["trial_runs"]) == (None, 0)

        jobs = [*tried(site, account, 5), *tried(site, account, 1)]

        assert [ReadOnlyJournal.of(job).result.outcome for job in jobs] == ["success"] * 2
        found = routes(site, account)
        assert (found["grid-to-mesh"]["trial_runs"], found["grid-to-mesh"]["passed"]) == (2, 1)
        assert "row 1, the original has 12 and the result has 00" in found["grid-to-mesh"]["last_failure"]
        assert (
            list(found)[-1] == "grid-by-program"
            and "Gridder is missing" in found["grid-by-program"]["missing"]
        )
        assert site.show(ieid).holding.version == 1 and not site.workspaces(ieid)

        request = requests.request_withdrawal(site.person(), ieid, "No longer wanted.")
        site.finished(requests.approve_withdrawal(site.person(), request.id))
        assert routes(site, account)["grid-to-mesh"]["trial_runs"] == 0


def test_a_trial_while_the_stores_are_down_says_so_and_does_not_hold_the_package(site):
    account = site.account()
    with own_plans(site):
        site.archived(account, {"a.grid": grid("5")})
        for faults in site.faults.values():
            faults.set("offline")
        [job] = tried(site, account, 1)
    assert (job.state, ReadOnlyJournal.of(job).result.outcome) == ("done", "unchecked")


@pytest.mark.parametrize(
    "format, files, error, said",
    [
        ("bnp", 1, UsageError, "Did you mean 'BMP'"),
        ("fmt/116", 0, UsageError, "from 1 to"),
        ("fmt/116", 1, Refused, "nothing to try"),
        ("fmt/99999", 1, Refused, "No route"),
    ],
)
def test_a_trial_that_cannot_be_made_says_why(site, format, files, error, said):
    with pytest.raises(error, match=said):
        advice.start_trial(site.actor, format, files, site.account())


def test_only_operators_are_advised_or_change_plans(site):
    staff = site.person(site.account())
    for act, *more in ([advice.advise], [advice.start_trial, 1], [advice.adopt, "x"], [advice.rate, "low"]):
        with pytest.raises(Forbidden):
            act(staff, "fmt/116", *more)
