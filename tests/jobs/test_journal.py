from dataclasses import fields, replace
from types import SimpleNamespace

import pytest

from daitss.jobs.batches import BatchJournal
from daitss.jobs.journal import Journal
from daitss.workflows import journals

SHARED = {
    "workspace": "E00000000_000000",
    "restart": True,
    "waived": {"not-scanned": "ann@example.org"},
    "services_up": ["scanner"],
    "outage_tries": 2,
}
OF_WORKFLOWS = SHARED | {
    "notify": ["ann@example.org"],
    "writing": {"uri": "info:daitss/E", "version": 2, "stores": ["copy-1"], "descriptor": "ab"},
    "held_for": "A store is full.",
    "refusal": "It is withdrawn.",
}
READ_ONLY = OF_WORKFLOWS | {"result": {"outcome": "warning", "note": "Repaired 1 file."}}
# As released. Unfinished jobs hold these keys, so lines are only ever added here.
STORED = {
    BatchJournal: SHARED | {"batch": "batch-examine-0"},
    journals.DepositJournal: OF_WORKFLOWS | {"content": "cd"},
    journals.DisseminationJournal: OF_WORKFLOWS
    | {"by": "ann", "deliver": "folder", "normalized": True, "deferred": True}
    | {"dip": "outgoing/A/E-0.tar", "sha256": "ef", "missing": ["a.txt"]}
    | {"order": {"id": "D1", "collection": "MS-1", "title": "Papers", "embargoed": 2}},
    journals.CorrectionJournal: OF_WORKFLOWS
    | {"by": "ann", "description": {"title": "Maps"}}
    | {"settings": [["creator", "Ann"]], "file": "1", "collection": "MS-1", "ark": "ark:/99999/d1b"}
    | {"edits": [{"file": "1", "field": "date", "old": ["1901"], "new": ["1902"]}]},
    journals.UpdateJournal: OF_WORKFLOWS
    | {"by": "ann", "remove": ["sip-files/a.txt"], "complete": True, "unchanged": True}
    | {"settings": [["creator", ""]], "warnings": [["not-replaced", "It was added.", "a.txt"]]},
    journals.RightsJournal: OF_WORKFLOWS
    | {"by": "ann", "note": "A case.", "files": ["1"], "added": [{"terms": "A"}], "removed": [{"terms": "B"}]}
    | {"placed": "2027-01-01T00:00:00+00:00", "released": "2026-01-01T00:00:00+00:00", "retain_until": ""},
    journals.WithdrawalJournal: OF_WORKFLOWS
    | {"request": "W1", "requested_by": "ann", "approved_by": "bob", "note": "A mistake.", "files": ["1"]},
    journals.AuditJournal: OF_WORKFLOWS | {"survey": True, "repair": True},
    journals.TrialJournal: READ_ONLY
    | {"format": "BMP", "routes": [{"steps": ["a"], "options": {"a": {"dpi": 300}}}], "files": ["1"]},
    journals.ActionJournal: READ_ONLY | {"action": "audit", "package": "E00000000_000000"},
}


def job_with(entries):
    return SimpleNamespace(journal_json=entries)


@pytest.mark.parametrize("kind", STORED)
def test_every_released_key_is_read_and_written_as_it_was_stored(kind):
    assert kind.of(job_with(STORED[kind])).to_json() == STORED[kind]
    assert {field.name for field in fields(kind)} == set(STORED[kind]), "Add the new field to STORED."


def test_a_step_saves_only_what_it_changed_so_keys_that_it_does_not_know_survive():
    job = job_with(STORED[journals.WithdrawalJournal])
    assert replace(Journal.of(job), restart=False).changes_to(job) == {"restart": False}
    assert replace(journals.WorkflowJournal.of(job), writing=None).changes_to(job) == {"writing": None}


def test_a_refresh_has_no_key_by_which_a_query_would_take_it_for_a_dip():
    assert journals.DisseminationJournal().to_json() == {}
