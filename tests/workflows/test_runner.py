"""Jobs run in this process, where a test can step in between any two moments of them."""

from contextlib import closing

import pytest

from daitss.access import requests
from daitss.catalog import jobs
from daitss.examine.virus import Scanner
from daitss.model import Outcome
from daitss.model.examination import Scan
from daitss.workflows import examination, storing
from daitss.workflows.runner import STEPS, run_next
from daitss.workflows.steps import Queue
from daitss.workflows.task import Task
from tests.support.offshoot import stocked


@pytest.fixture
def home(site, tmp_path):
    with stocked(site, tmp_path) as home:
        yield home


def notes(count):
    return {f"{number}.txt": f"Note {number}\n".encode() for number in range(count)}


def test_a_worker_that_is_stopping_hands_its_job_back_with_the_batches_done_so_far(home):
    ieid = home.send(home.sip(home.account, notes(250)))
    results = home.home / "work" / ieid / "results"
    run_next(home.archive, Queue.PREPROCESSING, STEPS, lambda: False)

    run_next(home.archive, Queue.INGEST, STEPS, (results / "batch-examine-0.pickle").exists)

    left = home.sql("SELECT state, crashes, failures, due <= now() FROM jobs WHERE finished IS NULL")
    assert left == [("waiting", 0, 0, True)]
    assert [path.name for path in results.glob("batch-examine-?.pickle")] == ["batch-examine-0.pickle"]
    assert home.result(ieid).outcome == "archived" and len(home.show(ieid).files) == 251


def test_a_worker_that_outlived_its_lease_leaves_its_successors_files_alone(home):
    requests.request_dip(home.door, home.plain)

    def claimed(seconds):
        with home.archive.transaction() as session:
            return Task(home.archive, jobs.claim(session, Queue.DISSEMINATION, seconds, 1), lambda: False)

    late, successor = claimed(0), claimed(60)
    successor.workspace.begin()
    fetched = storing.fetch(successor, storing.archived(successor))

    with pytest.raises(jobs.LeaseLost):
        storing.fetch(late, storing.archived(late))
    assert (fetched.root / "one.txt").read_bytes() == b"One\n"


def test_only_a_scan_that_counts_takes_back_a_virus_warning(home, monkeypatch):
    def warnings_after(outcome):
        monkeypatch.setattr(Scanner, "scan", lambda _, paths: [Scan(outcome, "Worm") for _ in paths])
        home.dip(home.plain)
        return {each.file for each in home.show(home.plain).warnings if each.code == "virus-found"}

    assert "one.txt" in warnings_after(Outcome.FAILURE)
    assert "one.txt" in warnings_after(Outcome.NOT_SCANNED)
    assert not warnings_after(Outcome.SUCCESS)


def test_a_dissemination_logs_one_event_for_a_check_of_very_many_files(home, monkeypatch):
    monkeypatch.setattr(examination, "_FILES_PER_EVENT", 2)
    ieid = home.archived(home.account, notes(4))
    at_ingest = home.events(ieid, "fixity check")
    assert sum(len(event.files) for event in at_ingest) == 4

    home.dip(ieid)

    [check] = home.events(ieid, "fixity check")[len(at_ingest) :]
    assert (check.outcome, check.files) == ("success", ()) and "All 5 submitted files" in check.detail


def test_an_edit_of_the_settings_keeps_the_sandbox_and_one_of_the_schemas_does_not(home):
    with closing(home.archive.sandbox) as sandbox:
        home.configure({"archive": {"name": "Renamed"}})
        assert home.archive.settings.archive.name == "Renamed" and home.archive.sandbox is sandbox
        (home.home / "schemas").mkdir(exist_ok=True)
        (home.home / "schemas" / "rules.sch").touch()
        assert home.archive.sandbox is not sandbox
