import os
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from daitss.access.deposits import triage
from daitss.access.requests import requests
from daitss.access.stores import recovery
from daitss.model import DaitssError, Refused, UsageError
from daitss.workflows.audit.auditor import Auditor
from tests.support.commands import DAITSS, eventually
from tests.support.eager_site import OPERATOR
from tests.support.site import text_of, tree

ONE = "v1/content/sip-files/one.txt"


def found(checked):
    return [(damage.store, damage.path, damage.fault) for damage in checked.damage]


def test_clean_audits_update_one_event_and_write_to_no_store(eager_site):
    before, earlier = tree(eager_site.home / "stores"), len(eager_site.show(eager_site.plain).events)

    eager_site.audit()
    first = eager_site.show(eager_site.plain)
    results = eager_site.audit(repair=True)

    second = eager_site.show(eager_site.plain)
    assert results.keys() == {eager_site.plain, eager_site.revised, eager_site.gone}
    assert all(checked.sound and checked.files and not checked.strays for checked in results.values())
    assert len(first.events) == len(second.events) == earlier + 1
    assert (second.events[-1].type, second.events[-1].outcome) == ("fixity check", "success")
    assert second.events[-1].time > first.events[-1].time
    assert second.copies[0].checked > first.copies[0].checked
    assert tree(eager_site.home / "stores") == before and not eager_site.mail()


def test_an_audit_event_that_a_new_version_took_in_is_followed_by_another(eager_site):
    eager_site.audit(eager_site.plain)
    eager_site.retitle(eager_site.plain, "New")

    assert eager_site.audit(eager_site.plain)[eager_site.plain].sound
    assert sum("Sound in" in event.note for event in eager_site.events(eager_site.plain, "fixity check")) == 2


def test_the_command_counts_files_and_mends_a_package_damaged_in_every_copy(eager_site):
    sound = tree(eager_site.object(eager_site.plain, "copy-1"))
    eager_site.file(eager_site.plain, "copy-1", "one.txt").write_bytes(b"Eno\n")
    eager_site.file(eager_site.plain, "copy-2", "two.txt").unlink()
    (eager_site.store("copy-1") / "0=ocfl_1.1").unlink()
    stray = eager_site.object(eager_site.revised, "copy-1") / "v1" / "content" / "stray.txt"
    stray.write_text("Whose?")
    orphan = eager_site.store("copy-2") / "abc" / "def" / "012" / "elsewhere"
    shutil.copytree(eager_site.object(eager_site.revised, "copy-2"), orphan)

    *remarks, counts = eager_site.json("audit", status=1)
    *_, mended = eager_site.records("audit", "--repair")

    assert counts["checked"] > 30
    assert counts == {"checked": counts["checked"], "damaged": 3, "repaired": 0, "unrecoverable": 0}
    assert mended == {**counts, "repaired": 3}
    assert sorted(remark["kind"] for remark in remarks) == [*["damaged"] * 3, "orphan", "stray"]
    assert all(tree(folder).items() >= sound.items() for folder in eager_site.objects(eager_site.plain))
    assert stray.exists() and orphan.exists() and (eager_site.store("copy-1") / "0=ocfl_1.1").exists()
    assert [event.outcome for event in eager_site.events(eager_site.plain, "fixity check")][-2:] == [
        "failure",
        "success",
    ]
    [recovered] = eager_site.events(eager_site.plain, "recovery")
    assert f"{ONE} in copy-1 (changed)" in recovered.note
    assert [(mail["To"], mail["Subject"]) for mail in eager_site.mail()] == [
        (OPERATOR, f"Damage found in {eager_site.plain}"),
        (OPERATOR, f"Damage in {eager_site.plain} was repaired"),
    ]


def test_damage_with_no_sound_source_raises_one_alarm_and_nothing_is_overwritten(eager_site):
    for number, store in enumerate(("copy-1", "copy-2")):
        eager_site.file(eager_site.plain, store, "one.txt").write_text(f"Bad{number}")
    before = tree(eager_site.home / "stores")

    for repair in (True, False, True):
        checked = eager_site.audit(eager_site.plain, repair=repair)[eager_site.plain]
        assert (list(checked.unrecoverable), checked.repaired, checked.sound) == ([ONE], frozenset(), False)

    assert tree(eager_site.home / "stores") == before
    [alarm] = eager_site.mail("Unrecoverable damage")
    assert sorted(mail["To"] for mail in eager_site.mail()) == [
        f"{eager_site.account.lower()}@example.org",
        OPERATOR,
    ]
    assert alarm["Subject"].startswith(f"Unrecoverable damage in {eager_site.plain}") and ONE in text_of(
        alarm
    )
    assert [event.outcome for event in eager_site.events(eager_site.plain, "fixity check")].count(
        "failure"
    ) == 1

    eager_site.file(eager_site.plain, "copy-2", "one.txt").write_text("One\n")
    assert eager_site.audit(eager_site.plain, repair=True)[eager_site.plain].sound
    assert eager_site.stored(eager_site.plain)["sip-files/one.txt"] == b"One\n" and not eager_site.sql(
        "TABLE revisits"
    )


def test_an_offline_store_is_named_and_is_neither_damaged_nor_checked(eager_site):
    [_, before] = eager_site.show(eager_site.plain).copies
    with eager_site.unmounted("copy-2"):
        [remark, counts] = eager_site.records("audit", "--repair")
        assert not eager_site.store("copy-2").exists()
        with eager_site.unmounted("copy-1"):
            assert not eager_site.audit(eager_site.plain)[eager_site.plain].sound

    assert remark["kind"] == "offline" and "daitss store add copy-2" in remark["message"]
    assert counts["checked"] > 0 == counts["damaged"]
    assert eager_site.show(eager_site.plain).copies[1] == before
    assert (
        eager_site.events(eager_site.plain, "fixity check")[-1].note
        == "Sound in copy-1. Not checked in copy-2."
    )


def test_a_tombstone_is_audited_and_repaired(eager_site):
    eager_site.file(eager_site.gone, "copy-2", "descriptor.xml").write_text("<")

    checked = eager_site.audit(eager_site.gone, repair=True)[eager_site.gone]

    assert len(checked.repaired) == 1 and checked.sound
    assert eager_site.stored(eager_site.gone).keys() == {"descriptor.xml"}


def test_a_withdrawal_that_a_copy_missed_is_finished_only_when_the_operator_says_so(eager_site):
    shutil.rmtree(stale := eager_site.object(eager_site.gone, "copy-1"))
    shutil.copytree(next(eager_site.before_withdrawal.glob(f"copy-1/*/*/*/*{eager_site.gone}")), stale)
    before = tree(eager_site.home / "stores")
    for ieid, words in ((eager_site.gone, "lacks a sound tombstone"), (eager_site.plain, "is not withdrawn")):
        with pytest.raises(Refused, match=words):
            recovery.finish_withdrawal(eager_site.actor, ieid)
    with pytest.raises(Refused, match="Only an operator"):
        recovery.finish_withdrawal(eager_site.person(eager_site.account), eager_site.gone)
    with pytest.raises(UsageError, match="IEIDs"):
        eager_site.records("audit", "--repair", "--finish-withdrawal")
    assert tree(eager_site.home / "stores") == before

    eager_site.audit(eager_site.gone, repair=True)
    assert b"Secret\n" in tree(stale).values() and "--finish-withdrawal" in text_of(eager_site.mail()[0])
    [remark, counts] = eager_site.records("audit", "--repair", "--finish-withdrawal", eager_site.gone)

    assert (remark["kind"], remark["store"], counts["damaged"]) == ("deleted", "copy-1", 0)
    assert eager_site.stored(eager_site.gone).keys() == {"descriptor.xml"} and not list(
        stale.rglob("secret.txt")
    )
    assert b"had missed in copy-1" in tree(stale)["logs/events.xml"] and not eager_site.sql("TABLE revisits")


def test_a_retired_store_that_missed_a_withdrawal_is_emptied_if_another_has_the_tombstone(eager_site):
    site, ieid = eager_site, eager_site.gone
    shutil.rmtree(stale := site.object(ieid, "copy-1"))
    shutil.copytree(next(site.before_withdrawal.glob(f"copy-1/*/*/*/*{ieid}")), stale)
    with site.configured({"stores": {"copy-1": {"retired": True}}, "storage": {"copies": 1}}):
        with site.unmounted("copy-2"), pytest.raises(DaitssError):
            recovery.finish_withdrawal(site.actor, ieid)
        assert b"Secret\n" in tree(stale).values()

        assert recovery.finish_withdrawal(site.actor, ieid).keys() == {"copy-1"}
        assert not stale.exists() and site.file(ieid, "copy-2", "descriptor.xml").exists()
        assert site.audit(ieid, repair=True)[ieid].sound
        assert [copy.store for copy in site.show(ieid).copies] == ["copy-2"]


def test_a_copy_that_the_catalog_lacks_is_reported_and_then_made(eager_site):
    shutil.rmtree(eager_site.object(eager_site.revised, "copy-2"))
    eager_site.sql("DELETE FROM copies WHERE ieid = :ieid AND store = 'copy-2'", ieid=eager_site.revised)

    assert not eager_site.audit(eager_site.revised)[eager_site.revised].sound
    assert len(eager_site.show(eager_site.revised).copies) == 1
    assert eager_site.audit(eager_site.revised, repair=True)[eager_site.revised].filled == ["copy-2"]

    assert [(copy.version, copy.damage) for copy in eager_site.show(eager_site.revised).copies] == [
        (2, [])
    ] * 2
    assert (
        eager_site.stored(eager_site.revised)
        and len(eager_site.events(eager_site.revised, "replication")) == 1
    )


@pytest.mark.parametrize(("fault", "remedy"), [("full", "Make room"), ("wrong-bytes", "did not give back")])
def test_a_repair_into_a_failing_store_does_not_count_and_is_done_later(eager_site, fault, remedy):
    eager_site.file(eager_site.plain, "copy-2", "one.txt").unlink()
    eager_site.faults["copy-2"].set(fault)

    checked = eager_site.audit(eager_site.plain, repair=True)[eager_site.plain]

    assert not checked.repaired and not checked.unrecoverable and remedy in checked.troubles[0]
    assert not eager_site.events(eager_site.plain, "recovery") and remedy in " ".join(
        text_of(eager_site.mail()[0]).split()
    )
    eager_site.faults["copy-2"].clear()
    assert eager_site.audit(eager_site.plain, repair=True)[eager_site.plain].sound
    assert eager_site.stored(eager_site.plain) and len(eager_site.events(eager_site.plain, "recovery")) == 1


@pytest.mark.parametrize("step", ["content", "sidecar", "published"])
def test_a_repair_that_is_killed_is_finished_by_the_next_and_recorded_once(eager_site, step):
    eager_site.configure({"workers": {"lease_seconds": 1}})
    shutil.rmtree(eager_site.object(eager_site.plain, "copy-2"))
    faults = eager_site.faults["copy-2"]
    faults.pause_at(step)
    command = [DAITSS, "--home", eager_site.home, "audit", "--repair", eager_site.plain]
    with subprocess.Popen(command, env={**os.environ, **eager_site.env}) as repair:
        os.kill(eventually(faults.paused), signal.SIGKILL)
    assert repair.returncode == -signal.SIGKILL and eager_site.show(eager_site.plain).copies[1].damage

    assert eager_site.audit(eager_site.plain, repair=True)[eager_site.plain].sound

    assert eager_site.stored(eager_site.plain)["sip-files/one.txt"] == b"One\n"
    assert len(eager_site.events(eager_site.plain, "recovery")) == len(eager_site.mail("was repaired")) == 1
    assert not eager_site.archive.catalog.pending()


@pytest.mark.parametrize("change", ["withdraw", "retitle"])
def test_work_that_is_done_while_the_audit_reads_is_not_undone_or_called_damage(eager_site, change):
    eager_site.faults["copy-2"].pause_at("read")
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(Auditor(eager_site.archive, repair=True).check, eager_site.plain)
        try:
            eventually(eager_site.faults["copy-2"].paused)
            eager_site.withdraw(eager_site.plain) if change == "withdraw" else eager_site.retitle(
                eager_site.plain, "New"
            )
            after = tree(eager_site.home / "stores" / "copy-2")
        finally:
            eager_site.faults["copy-2"].clear()

    assert reading.result().sound and not reading.result().damage
    assert tree(eager_site.home / "stores" / "copy-2") == after and not eager_site.mail("Damage")


def test_no_other_job_starts_on_a_package_that_is_being_repaired(eager_site):
    eager_site.file(eager_site.plain, "copy-2", "one.txt").unlink()
    eager_site.faults["copy-2"].pause_at("content")
    with ThreadPoolExecutor(1) as pool:
        repairing = pool.submit(Auditor(eager_site.archive, repair=True).check, eager_site.plain)
        try:
            eventually(eager_site.faults["copy-2"].paused)
            job = requests.correct_description(eager_site.actor, eager_site.plain, {"title": "New"})
            eager_site.work()
            assert eager_site.show(eager_site.plain).holding.version == 1
        finally:
            eager_site.faults["copy-2"].clear()

    assert repairing.result().repaired and eager_site.finished(job).state == "done"


def test_a_package_whose_work_is_held_is_repaired_beside_its_unfinished_version(eager_site):
    eager_site.configure({"workers": {"retries": 0}})
    eager_site.faults["copy-2"].set("full", only="inventory.json")
    assert (
        eager_site.finished(
            requests.correct_description(eager_site.actor, eager_site.plain, {"title": "New"})
        ).state
        == "held"
    )
    eager_site.faults["copy-2"].clear()
    eager_site.file(eager_site.plain, "copy-1", "one.txt").unlink()

    checked = eager_site.audit(eager_site.plain, repair=True)[eager_site.plain]

    assert found(checked) == [("copy-1", ONE, "missing")] and checked.sound and not checked.strays
    triage.resume_held(eager_site.actor, eager_site.plain)
    eager_site.work()
    assert eager_site.show(eager_site.plain).holding.version == 2 and eager_site.stored(eager_site.plain)


def test_a_package_whose_work_was_cut_short_is_named_as_not_checked(eager_site):
    job = requests.correct_description(eager_site.actor, eager_site.plain, {"title": "New"})
    eager_site.sql("UPDATE jobs SET started = true WHERE id = :job", job=job)
    eager_site.file(eager_site.plain, "copy-1", "one.txt").unlink()

    [remark, counts] = eager_site.records("audit", "--repair", eager_site.plain.lower(), status=1)

    assert remark["ieid"] == eager_site.plain and "Not checked" in remark["message"]
    assert set(counts.values()) == {0}


def test_only_an_operator_audits_and_only_what_is_stored(eager_site):
    with pytest.raises(Refused, match="Only an operator"):
        recovery.auditable(eager_site.person(eager_site.account), [])
    with pytest.raises(Refused, match="is pending"):
        recovery.auditable(eager_site.actor, [eager_site.send(eager_site.sip(eager_site.account))])
