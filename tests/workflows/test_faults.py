"""Whatever fails, a package ends archived once with sound copies, or withdrawn from all, with its report."""

import os
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import redis

from daitss.access.deposits import triage
from daitss.access.requests import requests
from daitss.config.addresses import BROKER_SOCKET, broker_url, socket_folder
from daitss.daemon.control import pids
from daitss.queue import Waker
from daitss.workflows.preprocessing import intake
from daitss.workflows.recovery import housekeeping
from tests.formats.document.samples import zipped
from tests.preserve.toy_plans import HEAD, action
from tests.storage.samples import assert_valid_ocfl
from tests.support import toys
from tests.support.commands import eventually
from tests.support.faulty_store import DELETE_STEPS, WRITE_STEPS
from tests.support.sips import write_files
from tests.support.site import STORES, text_of, tree


def assert_archived_once(site, ieid, sip, version=1):
    site.idle()
    view, stored = site.show(ieid), site.stored(ieid)
    assert (view.holding.state, view.holding.version, len(view.copies)) == ("archived", version, 2)
    assert all(stored[f"sip-files/{name}"] == content for name, content in tree(sip).items())
    assert site.sql("SELECT count(*) FROM packages WHERE name = :name", name=sip.name) == [(1,)]
    assert len([mail for mail in site.mail(ieid) if any(mail.iter_attachments())]) == 1
    assert not site.workspaces(ieid) and not list(site.home.glob("stores/*/**/*.part"))


def end_lease(site, ieid):
    """Spares the test the wait for a dead worker's lease to run out."""
    site.sql("UPDATE jobs SET due = now() WHERE ieid = :ieid AND state = 'running'", ieid=ieid)


def kill_at(site, step, start):
    """Kill the worker at a step of writing the second copy. `start` begins the work and gives its IEID."""
    faults = site.faults["copy-2"]
    faults.pause_at(step)
    ieid = start()
    os.kill(eventually(faults.paused), signal.SIGKILL)
    faults.clear()
    end_lease(site, ieid)
    return ieid


def withdrawn(site, account, ieid):
    request = requests.request_withdrawal(site.person(account), ieid, "Rights")
    requests.approve_withdrawal(site.person(), request.id)
    return ieid


@pytest.mark.parametrize("step", WRITE_STEPS)
def test_a_worker_killed_while_storing_loses_and_doubles_nothing(site, step):
    sip = site.sip(site.account())
    ieid = kill_at(site, step, lambda: site.send(sip))
    assert_archived_once(site, ieid, sip)

    def correct():
        requests.correct_description(site.actor, ieid, {"title": "Second"})
        return ieid

    assert_archived_once(site, kill_at(site, step, correct), sip, version=2)


@pytest.mark.parametrize("step", ["read", "content", "published"])
def test_a_worker_killed_in_a_reingest_adds_one_version_and_delivers_one_dip(site, step):
    account = site.account(treatment=[{"level": "bit"}])
    ieid = site.archived(account)
    site.sql("UPDATE accounts SET policy = '{}' WHERE code = :code", code=account)
    faults = site.faults["copy-1"]
    faults.pause_at(step)
    job = requests.request_dip(site.actor, ieid)
    os.kill(eventually(faults.paused), signal.SIGKILL)
    end_lease(site, ieid)

    assert site.finished(job).state == "done"

    view = site.show(ieid)
    assert view.holding.version == 2 and "sip-files/note.txt" in site.stored(ieid)
    assert [event.type for event in view.events].count("dissemination") == 1
    assert len(list(site.home.glob(f"outgoing/{account}/*.tar"))) == 1


@pytest.mark.parametrize("step", [*DELETE_STEPS, "inventory"])
def test_a_worker_killed_in_a_withdrawal_still_withdraws_from_every_store(site, step):
    account = site.account()
    ieid = site.archived(account)
    kill_at(site, step, lambda: withdrawn(site, account, ieid))
    site.idle()
    assert site.show(ieid).holding.state == "withdrawn" and list(site.stored(ieid)) == ["descriptor.xml"]
    assert not [path for folder in site.objects(ieid) for path in folder.rglob("note.txt")]
    # The outbox may send the request for approval after it.
    reports = eventually(lambda: [mail for mail in site.mail(ieid) if "withdrawn" in mail["Subject"].lower()])
    assert len(reports) == 1


@pytest.mark.parametrize("step", ["content", "publish"])
def test_a_worker_that_outlives_its_lease_changes_nothing(site, step):
    sip, faults = site.sip(site.account()), site.faults["copy-2"]
    faults.pause_at(step)
    ieid = site.send(sip)
    sleeper = eventually(faults.paused)
    os.kill(sleeper, signal.SIGSTOP)
    try:
        assert site.result(ieid).outcome == "archived"
    finally:
        os.kill(sleeper, signal.SIGCONT)
    faults.clear()
    log = site.home / "logs" / "worker.log"
    eventually(
        lambda: [
            line for line in log.read_text().splitlines() if f'"pid": {sleeper}, "ieid": "{ieid}"' in line
        ]
    )
    assert_archived_once(site, ieid, sip)


def test_wake_ups_that_are_lost_or_doubled_change_nothing(site):
    sip = site.sip(site.account())
    broker = redis.Redis(unix_socket_path=str(socket_folder(site.archive.home) / BROKER_SOCKET))
    waker = Waker(broker_url(site.archive.config))
    ieid = site.send(sip)
    for _ in range(20):
        broker.flushall()
    for queue in ("preprocessing", "ingest"):
        waker.wake(queue, 20)
    assert_archived_once(site, ieid, sip)


@pytest.mark.parametrize("fault", ["offline", "full", "wrong-bytes"])
def test_a_failing_store_holds_the_package_until_it_is_resumed(site, fault):
    sip = site.sip(site.account())
    site.faults["copy-2"].set(fault)

    result = site.ingest(sip)

    assert result.outcome == "held" and "copy-2" in result.errors[0].message
    assert site.show(result.ieid).copies == [] and tree(
        site.home / "work" / result.ieid / "sent" / sip.name
    ) == tree(sip)
    assert "daitss held resume" in text_of(eventually(lambda: site.mail(f"{result.ieid} is held"))[0])
    site.faults["copy-2"].clear()
    triage.resume_held(site.actor, result.ieid, restart=fault == "full")
    assert_archived_once(site, result.ieid, sip)


def test_aborted_work_goes_to_rejects_leaves_no_partial_object_and_can_be_retried(site):
    sip = site.sip(site.account())
    site.faults["copy-2"].set("full")
    ieid = site.ingest(sip).ieid
    [held] = [each for each in site.json("held", "list") if each["ieid"] == ieid]
    assert held["state"] == "held" and "copy-2" in site.run("held", "show", ieid).stdout
    site.faults["copy-2"].clear()

    site.run("held", "abort", ieid)

    assert site.objects(ieid) == [] and tree(site.home / "rejects" / ieid / sip.name) == tree(sip)
    told = (site.home / "rejects" / ieid / "report.txt").read_text() + text_of(site.mail(ieid)[-1])
    assert "gave up" in told and "copy-2" not in told and str(site.home) not in told
    assert "aborted" in site.run("rejects", "show", ieid).stdout
    [retried] = site.json("rejects", "retry", ieid)
    assert (
        "sip-files/note.txt" in site.stored(retried["ieid"]) and not (site.home / "rejects" / ieid).exists()
    )
    assert ieid not in site.run("rejects", "list").stdout


def test_a_scanner_that_is_down_means_waiting(site):
    sip = site.sip(site.account())
    with site.configured({"virus": {"address": str(site.folder / "no-such-socket")}}):
        ieid = site.ingest(sip).ieid
        assert triage.find_held(site.actor, ieid).job.cause == "unavailable"
    # From here on it may resume by itself, under whatever settings are then in force.
    triage.resume_held(site.actor, ieid)
    assert_archived_once(site, ieid, sip)


def test_unscanned_files_can_be_held(site):
    sip = site.sip(site.account(), {"deep.zip": nested_zip(60)})
    with site.configured({"virus": {"unscanned": "hold"}}):
        unscanned = site.ingest(sip)
    assert (unscanned.outcome, unscanned.errors[0].code) == ("held", "not-scanned")
    triage.resume_held(site.actor, unscanned.ieid)
    assert_archived_once(site, unscanned.ieid, sip)
    assert ("virus check", "not-scanned") in {(e.type, e.outcome) for e in site.show(unscanned.ieid).events}


def nested_zip(depth):
    return zipped({"inner.zip": nested_zip(depth - 1) if depth else b"core"})


def test_an_intake_cut_short_before_the_catalog_heard_of_it_is_finished(site):
    account = site.account()
    sip, ieid = site.sip(account), intake.new_ieid()
    staged = site.folder / ieid
    intake.write_receipt(staged, intake.Receipt(sip.name, account))
    write_files(staged / "sent" / sip.name, tree(sip))
    staged.rename(site.home / "work" / ieid)
    housekeeping.tidy(site.archive)
    assert_archived_once(site, ieid, sip)


def test_results_from_before_a_restart_of_the_machine_are_not_trusted(site):
    sip = site.sip(site.account(profile={"require_approval": True}))
    packed = Path(shutil.make_archive(sip, "zip", sip.parent, sip.name))
    ieid = site.ingest(packed).ieid
    results = site.home / "work" / ieid / "results"
    [mark], [unpacked] = results.glob("by *"), results.rglob("note.txt")
    mark.rename(mark.with_name(mark.name.replace(mark.name.split()[2], "an-earlier-boot")))
    unpacked.write_bytes(b"\0" * unpacked.stat().st_size)
    triage.resume_held(site.actor, ieid)
    assert_archived_once(site, ieid, sip)


def test_the_archive_survives_postgres_and_then_everything_being_killed(own_site):
    site = own_site.up()
    account, faults = site.account(), site.faults["copy-1"]
    first, second, waiting = (site.sip(account) for _ in range(3))
    faults.pause_at("published")
    ieid = site.send(first)
    eventually(faults.paused)
    postmaster = int((site.home / "services/postgres/postmaster.pid").read_text().split()[0])
    assert postmaster in pids(site.archive.home)
    os.kill(postmaster, signal.SIGKILL)
    faults.clear()
    eventually(lambda: not psutil.pid_exists(postmaster))
    eventually(lambda: site.json("status")[0]["pending"] == 0)
    assert_archived_once(site, ieid, first)

    faults.pause_at("inventory")
    ieid = site.send(second)
    eventually(faults.paused)
    for pid in pids(site.archive.home):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    faults.clear()
    waiting.rename(site.home / "incoming" / account / waiting.name)
    site.up()

    assert_archived_once(site, ieid, second)
    eventually(lambda: site.sql("SELECT count(*) FROM packages WHERE state = 'archived'") == [(3,)])
    for name in STORES:
        assert_valid_ocfl(site.store(name), objects=3)
    site.run("down")
    assert pids(site.archive.home) == []


def test_a_full_disk_in_work_holds_the_package_until_there_is_room(site):
    sip = site.sip(site.account(), {"picture.grid": toys.content("Grid", "12")})
    full = site.folder / "work-is-full"
    with site.planned(
        "grid", HEAD + action("migrate", "grid-to-mesh", more=f'options = {{ fault = "full while {full}" }}')
    ):
        full.touch()
        result = site.ingest(sip)
        assert result.outcome == "held" and "room" in result.errors[0].message
        full.unlink()
        triage.resume_held(site.actor, result.ieid)
        assert_archived_once(site, result.ieid, sip)
    assert "migrated" in {file.role for file in site.show(result.ieid).files}


def test_a_file_that_arrives_after_its_package_was_read_is_not_lost(site):
    sip = site.sip(site.account(profile={"require_approval": True}))
    ieid = site.ingest(sip).ieid
    for folder in (sip, site.home / "work" / ieid / "sent" / sip.name):
        (folder / "late.txt").write_bytes(b"The uploader had the folder open.\n")
    triage.resume_held(site.actor, ieid)
    assert_archived_once(site, ieid, sip)
