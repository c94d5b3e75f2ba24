import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from daitss.access.actor import Forbidden, NotFound
from daitss.access.deposits import triage
from daitss.access.planning import rules
from daitss.jobs import outbox
from daitss.model import Refused, UsageError
from daitss.planning.rules import run_due
from tests.support.clamav import MARKER, clamd
from tests.support.commands import eventually, install_plugin
from tests.support.site import text_of

WAYWARD = """
import os
from daitss.plugin import Action

class Crashing(Action):
    def run(self, package, folder):
        os.abort()

class Raising(Action):
    def run(self, package, folder):
        raise KeyError("a bug")
"""
ENTRY_POINTS = """
[daitss.actions]
embargo = own_actions:Embargo
crashing = own_actions:Crashing
raising = own_actions:Raising
unfit = own_actions:os
"""


@pytest.fixture
def add(site):
    """Adds a rule for an account, and removes it afterwards."""
    names = []

    def added(account, action, **more):
        asked = rules.Proposal(f"{account}-{len(names)}", action, "week", account=account, **more)
        rule = rules.add_rule(site.actor, asked)
        names.append(rule.name)
        return rule

    yield added
    for rule in rules.list_rules(site.actor):
        if rule.name in names:
            rules.remove_rule(site.actor, rule.name)


@pytest.fixture(scope="module")
def _own_actions(_shared_site):
    """The manual's example, and some that misbehave."""
    manual = (Path(__file__).parents[2] / "docs/extending.md").read_text()
    example = re.search(r"## An action.*?```python\n(.*?)```", manual, re.DOTALL)[1]
    install_plugin(_shared_site.folder / "plugins", "own_actions", example + WAYWARD, ENTRY_POINTS)


def ended(site, run):
    return [run, *rules.following(site.actor, run, lambda: None)][-1]


def results(site, run):
    return {item.ieid: (item.outcome, item.note) for item in rules.outcomes(site.actor, run)}


def ran(site, rule):
    return results(site, ended(site, rules.run_now(site.actor, rule.name)))


def mailed(site, about):
    """The scheduler would send it within a second, and may be doing so now."""
    outbox.send_due(site.archive)
    return eventually(lambda: site.mail(about))


def selected(site, rule):
    return [holding.ieid for holding in rules.dry_run(site.actor, rule)]


def age(site, ieid):
    site.sql("UPDATE events SET time = time - interval '40 days' WHERE ieid = :ieid", ieid=ieid)
    site.sql("UPDATE copies SET checked = checked - interval '40 days' WHERE ieid = :ieid", ieid=ieid)


def scans(site, ieid):
    return [event for event in site.show(ieid).events if event.type == "virus check"]


def test_a_dry_run_selects_by_account_format_and_metadata_and_does_nothing(site, add):
    account = site.account()
    wide, narrow = (site.archived(account, {"a.grid": b"\0Grid\n" + row}) for row in (b"12345", b"1"))
    text = site.archived(account)
    assert selected(site, add(account, "refresh")) == [wide, narrow, text]
    assert selected(site, add(account, "refresh", format="image/x-grid")) == [wide, narrow]
    rule = add(account.lower(), "Refresh", where=["width>=4"])
    assert selected(site, rule) == [wide] and rules.history(site.actor, rule.name) == []


def test_each_action_has_its_own_clock(site, add):
    account = site.account()
    old, _ = site.archived(account), site.archived(account)
    age(site, old)
    audit, refresh = (add(account, action, not_done_for="month") for action in ("audit", "refresh"))
    assert selected(site, audit) == selected(site, refresh) == [old]

    assert ran(site, audit)[old][0] == "success"
    assert (selected(site, audit), selected(site, refresh)) == ([], [old])

    assert ran(site, refresh) == {old: ("success", "Nothing changed.")}
    assert selected(site, refresh) == []


def test_a_rescan_finds_what_new_signatures_know_and_alarms_the_operators(site, add):
    account, operator = site.account(), site.person().person.email
    infected, clean = site.archived(account, {"old.txt": MARKER}), site.archived(account)
    stored, rule = site.stored(infected), add(account, "rescan", not_done_for="day")
    for ieid in (infected, clean):
        age(site, ieid)
    with clamd() as scanner, site.configured({"virus": {"address": scanner["local"]}}):
        found = ran(site, rule)

    assert list(found) == [infected, clean] and found[clean] == ("success", "No virus in 2 files.")
    assert found[infected][0] == "failure" and "old.txt: Test.Marker" in found[infected][1]
    [event] = (event for event in scans(site, infected) if event.outcome == "failure")
    assert "signatures 77" in event.agents[-1].note and selected(site, rule) == []
    [alarm] = mailed(site, f"Virus in archived package {infected}")
    assert operator in alarm["To"] and "old.txt" in text_of(alarm)
    assert site.stored(infected) == stored


def test_damage_that_a_rescan_meets_is_recorded(site, add):
    account = site.account()
    ieid = site.archived(account)
    next(site.objects(ieid)[0].rglob("note.txt")).write_text("Rot")
    with clamd() as scanner, site.configured({"virus": {"address": scanner["local"]}}):
        assert ran(site, add(account, "rescan"))[ieid][0] == "success"
    assert "note.txt in copy-1" in "".join(event.note for event in site.show(ieid).events)
    site.run("audit", "--repair", ieid)


def test_a_rescan_with_the_scanner_down_is_not_passed_and_blocks_nothing(site, add, tmp_path):
    account = site.account()
    ieid = site.archived(account)
    before = scans(site, ieid)
    with site.configured({"virus": {"address": str(tmp_path / "absent")}}):
        outcome, note = ran(site, add(account, "rescan"))[ieid]
    assert outcome == "unchecked" and "cannot be used" in note and scans(site, ieid) == before
    site.idle()


def test_an_audit_repairs_and_says_where_it_could_not_look(site, add):
    account = site.account()
    ieid = site.archived(account)
    stored, rule = site.stored(ieid), add(account, "audit")
    next(site.objects(ieid)[0].rglob("note.txt")).unlink()

    assert ran(site, rule) == {ieid: ("warning", "Repaired 1 file.")} and site.stored(ieid) == stored
    [told] = mailed(site, f"Rule {rule.name}:")
    assert ieid in text_of(told)

    site.faults["copy-2"].set("offline")
    assert ran(site, rule) == {ieid: ("unchecked", "Not checked in copy-2.")}


def test_a_report_is_mailed_with_its_packages_as_csv(site, add):
    account = site.account()
    ieid = site.archived(account)
    rule = add(account, "report", to=["Dean@Example.org"], not_done_for="year")

    assert ran(site, rule) == {ieid: ("success", "Reported to dean@example.org.")}
    assert ran(site, rule) == {}

    [mail] = mailed(site, f"Report {rule.name}:")
    [attached] = mail.iter_attachments()
    assert mail["To"] == "dean@example.org" and "x-fmt/111" in text_of(mail)
    assert f"{ieid},{account},PRJ," in attached.get_payload(decode=True).decode()


@pytest.mark.usefixtures("_own_actions")
def test_a_plugins_action_reads_each_package_and_its_faults_cost_only_the_outcome(site, add):
    account = site.account()
    marked, plain = site.archived(account, {"é.txt": b"EMBARGOED until 2040\n"}), site.archived(account)
    rule = add(account, "embargo", not_done_for="day")

    found = ran(site, rule)

    assert found == {marked: ("warning", "embargo: é.txt speaks of an embargo."), plain: ("success", "")}
    assert selected(site, rule) == [] and not site.workspaces(marked)
    for action, said in (("crashing", "The action crashing crashed"), ("raising", "KeyError: 'a bug'")):
        wayward = add(account, action, not_done_for="day")
        outcome, note = ran(site, wayward)[plain]
        assert outcome == "unchecked" and said in note and plain in selected(site, wayward)
    with pytest.raises(Refused, match="not a subclass"):
        add(account, "unfit")


def test_missed_dates_make_one_run_however_many_schedulers_look_and_whichever_worker_dies(site, add):
    account = site.account()
    ieid = site.archived(account)
    rule, before = add(account, "rescan", start="2020-01-06T02:00"), len(scans(site, ieid))
    site.faults["copy-1"].pause_at("read")
    site.sql("UPDATE rules SET due = due - interval '10 weeks' WHERE name = :name", name=rule.name)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(run_due, [site.archive] * 4))
    os.kill(eventually(site.faults["copy-1"].paused), signal.SIGKILL)

    eventually(lambda: rules.history(site.actor, rule.name)[0].finished)
    [run] = rules.history(site.actor, rule.name)
    assert (run.by, run.packages, run.left, len(scans(site, ieid))) == ("", 1, 0, before + 1)
    assert rules.find_rule(site.actor, rule.name).due == rule.due and (rule.due.weekday(), rule.due.hour) == (
        0,
        2,
    )


def test_a_rule_that_cannot_start_stays_due_and_keeps_no_other_waiting(site, add):
    account = site.account()
    site.archived(account)
    blocked, other = add(account, "report"), add(account, "audit")
    obstacle = site.home / "outgoing" / f"_rule-{blocked.name}.csv"
    obstacle.mkdir()
    site.sql("UPDATE rules SET due = due - interval '8 days' WHERE account = :account", account=account)

    with pytest.raises(IsADirectoryError):
        run_due(site.archive)

    assert [len(rules.history(site.actor, rule.name)) for rule in (blocked, other)] == [0, 1]
    obstacle.rmdir()
    run_due(site.archive)
    assert [run.outcomes for run in rules.history(site.actor, blocked.name)] == [{"success": 1}]
    ended(site, rules.history(site.actor, other.name)[0])


def test_held_work_is_shown_not_queued_again_and_entered_once_it_ends(site, add):
    account = site.account()
    ieid = site.archived(account)
    rule = add(account, "refresh")
    for faults in site.faults.values():
        faults.set("offline")

    run = ended(site, rules.run_now(site.actor, rule.name))

    assert results(site, run)[ieid][0] == "held" and ran(site, rule) == {}
    for faults in site.faults.values():
        faults.clear()
    triage.resume_held(site.actor, ieid)
    assert ended(site, run).outcomes == {"success": 1}


def test_removing_a_rule_cancels_what_has_not_begun_and_keeps_its_history(site, add):
    account = site.account()
    for _ in range(2):
        site.archived(account)
    rule = add(account, "refresh")
    site.faults["copy-1"].pause_at("read")
    assert site.archive.settings.workers.background_jobs == 1
    run = rules.run_now(site.actor, rule.name)
    eventually(site.faults["copy-1"].paused)
    assert rules.run_now(site.actor, rule.name).id == run.id
    rules.remove_rule(site.actor, rule.name)
    site.faults["copy-1"].clear()

    assert ended(site, run).outcomes == {"success": 1, "cancelled": 1}
    assert [each.id for each in rules.history(site.actor, rule.name)] == [run.id]


@pytest.mark.parametrize(
    "wrong, error, said",
    [
        ({"name": "a/b"}, UsageError, "cannot name a rule"),
        ({"action": "rescn"}, UsageError, "Did you mean 'rescan'"),
        ({"start": "Monday"}, UsageError, "is not a time"),
        ({"account": "NOBODY"}, NotFound, "no account"),
        ({"format": "TIF"}, UsageError, "Did you mean 'TIFF'"),
        ({"where": ["wide"]}, UsageError, "is not a condition"),
        ({"not_done_for": "ages"}, UsageError, "length of time"),
        ({"to": ["a@example.org"]}, UsageError, "Only a report"),
    ],
)
def test_a_rule_that_could_not_run_is_refused_when_it_is_added(site, wrong, error, said):
    with pytest.raises(error, match=said):
        rules.add_rule(
            site.actor, rules.Proposal(**{"name": "x", "action": "audit", "every": "day", **wrong})
        )


def test_rules_are_for_operators_and_a_name_is_used_once(site, add):
    rule = add(site.account(), "audit")
    again = rules.Proposal(rule.name.upper(), "rescan", "day")
    with pytest.raises(Refused, match="already"):
        rules.add_rule(site.actor, again)
    staff = site.person(rule.account)
    for act, asked in ((rules.add_rule, again), (rules.run_now, rule.name), (rules.remove_rule, rule.name)):
        with pytest.raises(Forbidden):
            act(staff, asked)
