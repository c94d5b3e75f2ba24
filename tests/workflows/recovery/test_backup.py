import os
import shutil
from zipfile import ZipFile

import pytest

from daitss.access.accounts import accounts
from daitss.access.requests import requests
from daitss.access.stores import recovery
from daitss.catalog import schema
from daitss.config.policy import Policy
from daitss.model import Refused, Unavailable, UsageError
from daitss.workflows.recovery import backup
from daitss.workflows.recovery.rebuild import lost_catalog_warning
from tests.support.eager_site import call


def restore(eager_site, path):
    """In two steps, as when a restore is cut short and `daitss rebuild` finishes it."""
    outcome = recovery.restore(eager_site.actor, backup.read(path))
    eager_site.rebuild()
    return outcome


def rows(eager_site):
    """Every table but those that a restore itself writes to, and the search index, which it makes anew."""
    tables = eager_site.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    return {
        table: sorted(eager_site.sql(f'SELECT t::text FROM "{table}" t'))
        for (table,) in tables
        if table not in ("activity", "marks") and not table.startswith("search_")
    }


def test_a_backup_brings_back_every_table_and_the_files_of_the_home(eager_site):
    accounts.set_policy(eager_site.actor, eager_site.account, Policy(duplicates="reject"))
    requests.request_withdrawal(
        eager_site.person(eager_site.account), eager_site.plain, "Tab\t, back\\slash and \u00e9."
    )
    waiting = requests.request_dip(eager_site.actor, eager_site.revised)
    eager_site.audit()
    schema_file = eager_site.home / "schemas" / "own" / "caf\udce9.xsd"
    schema_file.parent.mkdir(parents=True)
    schema_file.write_text("<schema/>")
    before = rows(eager_site)

    [made] = eager_site.records("backup")
    eager_site.new_database()
    shutil.rmtree(eager_site.home / "schemas")
    said = eager_site.run("restore").stdout

    assert rows(eager_site) == before and schema_file.read_text() == "<schema/>"
    assert "Kept" in said and "daitss.toml" in said
    assert (
        os.stat(made["path"]).st_mode & 0o777 == 0o600
        and eager_site.archive.home.backups.stat().st_mode & 0o077 == 0
    )
    assert requests.request_dip(eager_site.actor, eager_site.plain) > waiting
    assert eager_site.finished(waiting).state == "done"


def test_an_old_backup_neither_resurrects_nor_forgets_nor_undoes(eager_site):
    requests.request_withdrawal(eager_site.person(), eager_site.plain, "Open when the backup was made.")
    requests.correct_description(eager_site.actor, eager_site.revised, {"title": "Third title"})
    pending = eager_site.send(eager_site.sip(eager_site.account))
    old = recovery.back_up(eager_site.actor)
    eager_site.work()
    eager_site.retitle(eager_site.revised, "Fourth title")
    eager_site.finished(requests.approve_withdrawal(eager_site.person(), eager_site.plain))
    eager_site.archived(eager_site.account)
    before = eager_site.catalog()

    saved, _ = restore(eager_site, old)
    eager_site.work()

    assert eager_site.catalog() == before and eager_site.show(pending).holding.state == "archived"
    assert not requests.list_withdrawals(eager_site.actor)
    assert backup.read(saved) and backup.backups_in(old.parent) == [old]


def test_a_withdrawal_that_was_approved_in_the_backup_needs_approval_again(eager_site):
    request = requests.request_withdrawal(
        eager_site.person(), eager_site.plain, "Cancelled after the backup."
    )
    requests.approve_withdrawal(eager_site.person(), request.id)
    old = recovery.back_up(eager_site.actor)
    requests.cancel(eager_site.actor, request.id)

    assert restore(eager_site, old)[1] == 1
    eager_site.work()

    assert eager_site.show(eager_site.plain).holding.state == "archived"
    assert [each.state for each in requests.list_withdrawals(eager_site.actor)] == ["requested"]


def test_a_restore_that_was_cut_short_is_named_until_the_rebuild(eager_site):
    recovery.restore(eager_site.actor, backup.read(recovery.back_up(eager_site.actor)))
    assert "cut short" in lost_catalog_warning(eager_site.archive)
    eager_site.rebuild()
    assert lost_catalog_warning(eager_site.archive) is None


def test_scheduled_backups_rotate_and_a_lost_catalog_never_pushes_one_out(eager_site):
    eager_site.configure({"backup": {"keep": 2, "folder": "elsewhere"}})
    folder, seen = eager_site.home / "elsewhere", []
    for _ in range(3):
        backup.when_due(eager_site.archive)
        backup.when_due(eager_site.archive)
        seen.append(backup.backups_in(folder)[-1])
        os.utime(seen[-1], (0, 0))
    assert sorted(folder.iterdir()) == seen[1:]

    eager_site.new_database()
    accounts.add_account(eager_site.actor, "NEW")
    backup.when_due(eager_site.archive)
    with pytest.raises(Refused, match="daitss rebuild"):
        recovery.back_up(eager_site.actor)
    assert sorted(folder.iterdir()) == seen[1:]


def test_a_backup_that_is_dated_in_the_future_is_named_kept_and_not_taken_for_the_newest(eager_site):
    eager_site.configure({"backup": {"keep": 1}})
    made = recovery.back_up(eager_site.actor)
    future = made.rename(made.with_name("daitss-29990101T000000.000Z.zip"))
    accounts.add_account(eager_site.actor, "LATER")

    backup.when_due(eager_site.archive)
    call(eager_site, "restore")

    assert accounts.find_account(eager_site.actor, "LATER") and future.exists()
    assert any(future.name in each["message"] for each in eager_site.records("doctor", status=None))


def test_operators_are_told_of_a_scheduled_backup_that_fails(eager_site):
    eager_site.configure({"backup": {"folder": "daitss.toml/below"}})
    with pytest.raises(Unavailable, match="could not be written"):
        backup.when_due(eager_site.archive)
    backup.when_due(eager_site.archive)
    eager_site.work()
    assert [mail["Subject"] for mail in eager_site.mail()] == ["The backup failed"]


def rewritten(path, member, change):
    with ZipFile(path) as old, ZipFile(path.with_name("other.zip"), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return path.with_name("other.zip")


def test_a_damaged_or_newer_backup_is_refused_and_changes_nothing(eager_site):
    path, before = recovery.back_up(eager_site.actor), rows(eager_site)
    with pytest.raises(UsageError, match="newer DAITSS"):
        backup.read(rewritten(path, "backup.json", lambda text: text.replace(b'"format": 1', b'"format": 2')))
    with pytest.raises(Refused, match="The table packages"):
        restore(eager_site, rewritten(path, "tables/packages.tsv", lambda text: text + b"half a row\n"))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(Refused, match="not a sound backup"):
        backup.read(path)
    assert rows(eager_site) == before


def test_restore_and_upgrade_refuse_a_running_archive(site):
    for command in ("restore", "upgrade"):
        assert "daitss down" in site.run(command, status=1).stderr


def test_a_later_release_upgrades_the_database_and_this_one_then_refuses_it(eager_site, monkeypatch):
    before, old = eager_site.catalog(), recovery.back_up(eager_site.actor)
    assert "up to date" in eager_site.run("upgrade").stdout
    later = shutil.copytree(schema._MIGRATIONS, eager_site.folder / "migrations")
    (later / "versions" / "r9999_later.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9999', '{schema.known_revisions()[-1]}'\n"
        "def upgrade(): op.execute('ALTER TABLE people ADD later int DEFAULT 7')\n"
    )
    monkeypatch.setattr(schema, "_MIGRATIONS", later)
    with pytest.raises(UsageError, match="daitss upgrade"):
        schema.prepare(eager_site.archive.catalog)

    saved = backup.upgrade(eager_site.archive)

    assert backup.read(saved).layout == backup.read(old).layout and eager_site.catalog() == before
    restore(eager_site, old)
    assert eager_site.sql("SELECT DISTINCT later FROM people") == [(7,)]
    assert "newer DAITSS" in eager_site.run("upgrade", status=2).stderr
