import hashlib
import json
import shutil

import pytest
from lxml import etree

from daitss.access.accounts import accounts
from daitss.access.requests import requests
from daitss.aip.vocabulary import AIP, PREMIS
from daitss.model import Unavailable
from daitss.schema_catalog import METS_SCHEMA, bundled_schema
from daitss.storage.inventory import Inventory
from daitss.workflows.audit import audit
from daitss.workflows.recovery.rebuild import lost_catalog_warning
from tests.support.eager_site import call
from tests.support.site import tree


def results(eager_site):
    return {ieid: done.result for ieid, done in eager_site.rebuild().items()}


def put_back(eager_site, ieid, store, source):
    shutil.rmtree(place := eager_site.object(ieid, store))
    shutil.copytree(source, place)


def test_the_catalog_after_a_rebuild_equals_the_one_before(eager_site):
    eager_site.file(eager_site.plain, "copy-1", "one.txt").unlink()
    eager_site.audit(eager_site.plain, repair=True)
    eager_site.retitle(eager_site.plain, "Repaired")
    eager_site.dip(eager_site.plain)
    before, stores = eager_site.catalog(), tree(eager_site.home / "stores")
    assert lost_catalog_warning(eager_site.archive) is None
    eager_site.new_database()
    shutil.rmtree(eager_site.home / "incoming")
    assert "daitss rebuild" in lost_catalog_warning(eager_site.archive)

    assert eager_site.json("rebuild") == [{"restored": 3, "unchanged": 0, "busy": 0, "failed": 0}]

    assert eager_site.catalog() == before and tree(eager_site.home / "stores") == stores
    assert [(each.code, each.projects) for each in accounts.list_accounts(eager_site.actor)] == [
        (eager_site.account, ("PRJ",))
    ]
    assert (eager_site.home / "incoming" / eager_site.account).is_dir() and lost_catalog_warning(
        eager_site.archive
    ) is None
    assert set(results(eager_site).values()) == {"unchanged"} and eager_site.catalog() == before
    assert all(checked.sound for checked in eager_site.audit().values())


def test_any_one_store_is_enough_and_the_other_is_taken_in_on_its_return(eager_site):
    before = eager_site.catalog()
    eager_site.new_database()
    with eager_site.unmounted("copy-1"):
        eager_site.rebuild()
        assert eager_site.catalog() == [{**record, "copies": 1, "stores": ["copy-2"]} for record in before]
        with eager_site.unmounted("copy-2"), pytest.raises(Unavailable, match="No store is online"):
            eager_site.rebuild()

    eager_site.rebuild()
    assert eager_site.catalog() == before


def test_the_newest_version_wins_and_a_withdrawn_package_stays_withdrawn(eager_site):
    old = shutil.copytree(eager_site.object(eager_site.plain, "copy-1"), eager_site.folder / "old")
    eager_site.retitle(eager_site.plain, "Newest")
    before = eager_site.catalog()
    put_back(eager_site, eager_site.plain, "copy-1", old)
    put_back(
        eager_site,
        eager_site.gone,
        "copy-1",
        next(eager_site.before_withdrawal.glob(f"copy-1/*/*/*/*{eager_site.gone}")),
    )
    with eager_site.unmounted("copy-2"):
        eager_site.rebuild()
    assert [record["state"] for record in eager_site.catalog()] == [record["state"] for record in before]

    eager_site.new_database()
    eager_site.rebuild()

    assert eager_site.catalog() == before
    mended = eager_site.audit(repair=True)
    assert eager_site.stored(eager_site.plain) and mended[eager_site.gone].sound
    assert ("copy-1", "v1/content/sip-files/secret.txt") in mended[eager_site.gone].strays


def test_damaged_descriptors_inventories_and_logs_come_from_another_copy(eager_site):
    before = eager_site.catalog()
    eager_site.file(eager_site.plain, "copy-1", "descriptor.xml").write_text("<mets/>")
    (eager_site.object(eager_site.gone, "copy-1") / "inventory.json").write_text("{")
    log = eager_site.file(eager_site.revised, "copy-2", "events.xml")
    log.write_text(log.read_text().replace("Delivered", "Destroyed"))
    eager_site.new_database()

    eager_site.rebuild()

    assert eager_site.catalog() == before
    eager_site.audit(repair=True)
    assert eager_site.stored(eager_site.revised)


def test_of_two_inventories_the_one_that_agrees_with_the_descriptor_is_believed(eager_site):
    eager_site.file(eager_site.plain, "copy-1", "one.txt").write_bytes(b"Forged\n")
    true, forged = (hashlib.sha256(content).hexdigest() for content in (b"One\n", b"Forged\n"))
    for path in eager_site.object(eager_site.plain, "copy-1").rglob("inventory.json"):
        inventory = Inventory.parse(path.read_text().replace(true, forged))
        path.write_bytes(b"".join(inventory.chunks()))
        path.with_suffix(".json.sha256").write_text(f"{inventory.sha256}  inventory.json\n")
    eager_site.new_database()

    eager_site.rebuild()

    assert {
        damage.store for damage in eager_site.audit(eager_site.plain, repair=True)[eager_site.plain].repaired
    } == {"copy-1"}
    assert eager_site.stored(eager_site.plain)["sip-files/one.txt"] == b"One\n"


def test_a_package_that_cannot_be_read_is_named_and_the_others_return(eager_site):
    for store in ("copy-1", "copy-2"):
        eager_site.file(eager_site.plain, store, "descriptor.xml").unlink()
    eager_site.new_database()

    done = call(eager_site, "rebuild", status=1)

    assert f"No store has a sound copy of descriptor.xml of info:daitss/{eager_site.plain}" in done.stderr
    assert "by hand" in done.stderr
    assert {record["ieid"] for record in eager_site.catalog()} == {eager_site.revised, eager_site.gone}


def test_a_loss_shows_again_at_the_first_scheduled_audit_after_a_rebuild(eager_site):
    eager_site.ruin(eager_site.plain, "v1/content/sip-files/one.txt")
    eager_site.new_database()
    assert "daitss audit" in call(eager_site, "rebuild").stdout

    for _ in range(3):  # The first rounds only note the stores.
        audit.schedule(eager_site.archive)
        eager_site.work()

    assert eager_site.show(eager_site.plain).holding.condition == "lost"


def test_the_uncommitted_version_of_an_unfinished_job_is_left_to_it(eager_site):
    eager_site.configure({"workers": {"retry_seconds": 600}})
    eager_site.faults["copy-2"].set("full", only="inventory.json")
    requests.correct_description(eager_site.actor, eager_site.plain, {"title": "New"})
    eager_site.work()
    assert (
        json.loads((eager_site.object(eager_site.plain, "copy-1") / "inventory.json").read_text())["head"]
        == "v2"
    )

    assert results(eager_site)[eager_site.plain] == "busy"

    assert eager_site.show(eager_site.plain).holding.version == 1


def test_the_log_is_valid_premis_and_withdrawal_removes_it(eager_site):
    log = etree.parse(eager_site.file(eager_site.revised, "copy-1", "events.xml"))
    for section in log.getroot():
        bundled_schema(METS_SCHEMA, PREMIS, AIP).assertValid(section)
    assert "dissemination" in log.xpath("//p:eventType/text()", namespaces={"p": PREMIS})
    assert list(eager_site.before_withdrawal.glob(f"*/*/*/*/*{eager_site.gone}/logs/events.xml"))
    assert not (eager_site.object(eager_site.gone, "copy-1") / "logs").exists()


@pytest.mark.corpus
def test_the_log_passes_the_official_schema(eager_site, corpus):
    log = etree.parse(eager_site.file(eager_site.revised, "copy-1", "events.xml"))
    etree.XMLSchema(file=corpus / "schemas" / "premis.xsd").assertValid(log)


def test_a_store_that_is_down_fails_no_job_and_gets_its_log_from_the_audit(eager_site):
    with eager_site.unmounted("copy-2"):
        eager_site.dip(eager_site.plain)
    assert not (eager_site.object(eager_site.plain, "copy-2") / "logs").exists()
    assert eager_site.sql("SELECT ieid FROM revisits") == [(eager_site.plain,)]

    eager_site.audit(eager_site.plain, repair=True)

    assert eager_site.stored(eager_site.plain) and not eager_site.sql("TABLE revisits")


def test_an_account_that_took_any_project_still_does(eager_site):
    site, account = eager_site, eager_site.new_account(projects=())
    assert site.ingest(site.sip(None), account).outcome == "archived"

    site.new_database()
    site.rebuild()

    assert site.ingest(site.sip(None), account, "NEW").outcome == "archived"


def test_a_rebuild_says_which_accounts_have_lost_their_policies(eager_site):
    assert "default one" not in call(eager_site, "rebuild").stderr
    eager_site.new_database()

    assert f"default one: {eager_site.account}." in call(eager_site, "rebuild").stderr
