"""Archives that earlier releases wrote. If one of these fails, mend the code and never the fixture."""

import hashlib
import json
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest
from sqlalchemy import MetaData

from daitss.access.accounts import accounts
from daitss.access.holdings import holdings, versions
from daitss.access.requests import requests
from daitss.access.rights import statements
from daitss.access.stores import recovery
from daitss.catalog import schema
from daitss.catalog.holdings.search import Selection
from daitss.workflows.recovery import backup
from tests.support.eager_site import EagerSite
from tests.support.site import tree, untar
from tests.support.updating import content, erase, update

FIXTURES = Path(__file__).parents[2] / "fixtures"
RELEASES = ["0.1.0", "0.2.0", "0.3.0", "0.5.0", "0.6.0", "0.7.0", "0.8.0", "0.9.0", "0.10.0"]


@pytest.fixture(params=RELEASES)
def old(request, site, tmp_path):
    with closing(EagerSite(site, tmp_path)) as old:
        untar(FIXTURES / f"archive-{request.param}.tar.gz", old.home)
        old.new_database()
        old.expected = json.loads((old.home / "expected.json").read_text())
        yield old


def as_far_as(found, expected):
    """`found`, without the keys that later releases have added."""
    if isinstance(found, dict) and isinstance(expected, dict):
        return {key: as_far_as(value, expected[key]) for key, value in found.items() if key in expected}
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        return list(map(as_far_as, found, expected))
    return found


def assert_holdings_are_as_they_were(old):
    found = json.loads(json.dumps(old.catalog(), default=lambda time: time.isoformat()))
    expected = [package["show"] for package in old.expected.values()]
    assert as_far_as(sorted(found, key=name_of), sorted(expected, key=name_of)) == sorted(
        expected, key=name_of
    )


def names_found(old, words):
    return [each.name for each in holdings.list_packages(old.actor, Selection(text=words))]


def name_of(record):
    return record["name"]


def test_it_is_rebuilt_audited_and_disseminated(old):
    old.rebuild()

    assert_holdings_are_as_they_were(old)
    # A release that has collections stores them as one more object.
    has_hierarchy = any(package["show"].get("collection") for package in old.expected.values())
    assert [checked.sound for checked in old.audit().values()] == [True] * (len(old.expected) + has_hierarchy)
    assert not recovery.survey_store(old.actor, "copy-1", repair=False).damage
    for ieid, package in old.expected.items():
        if package["show"]["state"] == "archived":
            sent = old.dip(ieid) / "sip-files"
            originals = {path: data for path, data in tree(sent).items() if not (sent / path).is_symlink()}
            assert {path: hashlib.sha256(data).hexdigest() for path, data in originals.items()} == package[
                "sent"
            ]


def test_its_backup_is_restored(old):
    [made] = backup.backups_in(old.archive.home.backups)

    recovery.restore(old.actor, backup.read(made))

    assert_holdings_are_as_they_were(old)
    assert [person.email for person in accounts.list_people(old.actor)] == ["first@example.org"]
    assert names_found(old, "gradient") == ["picture"]
    assert accounts.find_account(old.actor, "ACT").policy.duplicates == "reject"
    assert [request.note for request in requests.list_withdrawals(old.actor)] == ["Still open."]


def test_its_catalog_is_upgraded_with_all_that_it_holds(old):
    saved = backup.read(*backup.backups_in(old.archive.home.backups))
    tables = MetaData()
    with ZipFile(saved.path) as dumped, old.archive.transaction() as session:
        session.exec_driver_sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        schema.migrate(session, saved.layout.revision)
        tables.reflect(session)
        for name in (table.name for table in tables.sorted_tables if table.name in saved.layout.columns):
            columns = ", ".join(f'"{column}"' for column in saved.layout.columns[name])
            session.connection.cursor().copy_expert(
                f"COPY {name} ({columns}) FROM STDIN", dumped.open(f"tables/{name}.tsv")
            )

    backup.upgrade(old.archive)

    assert schema.is_ready(old.archive.catalog)
    assert_holdings_are_as_they_were(old)
    for ieid, package in old.expected.items():
        shown, closed = package["show"], statements.show_rights(old.actor, ieid).closed
        assert (closed.whole, len(closed.last_days)) == (
            (True, 2) if shown["name"] == "papers" else (False, 0)
        )
        changes = versions.list_versions(old.actor, ieid).changes
        assert all(each.time for each in changes) and (
            shown["withdrawal"] or len(changes) == shown["version"]
        )
    # A later catalog has its search index already, but its backup, which stands for it here, lacks that.
    if saved.layout.revision < "0010":
        assert names_found(old, "gradient") == ["picture"]


def test_only_a_change_makes_a_new_version_and_no_stored_one_is_rewritten(old):
    old.rebuild()
    [ieid] = (ieid for ieid, package in old.expected.items() if package["show"]["name"] == "names")
    first = tree(old.object(ieid, "copy-1") / "v1")

    old.dip(ieid)
    assert old.show(ieid).holding.version == 1
    old.finished(requests.correct_description(old.actor, ieid, {"title": "Capital"}, path="A.txt"))

    assert old.show(ieid).holding.version == 2 and b"Capital" in old.stored(ieid)["descriptor.xml"]
    assert tree(old.object(ieid, "copy-1") / "v1") == first


def test_a_package_of_it_is_updated_and_has_a_file_erased(old):
    old.rebuild()
    [ieid] = (ieid for ieid, package in old.expected.items() if package["show"]["name"] == "picture")

    update(old, ieid, {"note.txt": b"A note\n"})
    erase(old, ieid, "gradient.bmp")

    assert [path.name for path in old.object(ieid, "copy-1").rglob("*.bmp")] == []
    assert old.audit(ieid)[ieid].sound and content(old, ieid)["note.txt"] == b"A note\n"
