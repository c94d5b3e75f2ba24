"""Archives that a test may ruin. Each has a home and a database of its own, and no daemon.

They borrow the shared site's Postgres and clamd, and run their jobs in this process, as Celery's eager
mode would. So they cost little.
"""

import itertools
import shutil
from contextlib import closing, contextmanager
from functools import cache
from importlib import import_module
from types import SimpleNamespace
from unittest import mock

import typer
from sqlalchemy import create_engine, text
from typer.testing import CliRunner

from daitss.access import serializers
from daitss.access.holdings import holdings
from daitss.access.requests import requests
from daitss.access.stores import recovery
from daitss.catalog import schema
from daitss.catalog.connection import Catalog
from daitss.catalog.holdings.search import Selection
from daitss.catalog.jobs import job_queue
from daitss.cli import commands
from daitss.config.addresses import database_url, scanner_address
from daitss.config.identity import HomeIdentity, save
from daitss.jobs import outbox
from daitss.jobs.runner import run_next
from daitss.planning.steps import PLANNING_STEPS
from daitss.workflows.audit.replication import claim_stores
from daitss.workflows.recovery.create_home import create_home
from daitss.workflows.registry import REGISTRY
from daitss.workflows.steps import Queue
from tests.support import faulty_store
from tests.support.commands import records as printed_records
from tests.support.site import HASTY, STORES, Site

OPERATOR = "operator@example.org"
_numbers = itertools.count(1)


def _url(site, database):
    return database_url(site.archive.config).replace("@/postgres?", f"@/{database}?")


def _new_database(site, template):
    name = f"eager_site_{next(_numbers)}"
    engine = create_engine(database_url(site.archive.config), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.execute(text(f"CREATE DATABASE {name} TEMPLATE {template}"))
    engine.dispose()
    return name


@cache
def _empty_database(site):
    name = _new_database(site, "template0")
    with closing(Catalog(_url(site, name))) as catalog:
        schema.prepare(catalog)
    return name


def call(site, *arguments, status=0):
    """Run a command in this process, against services that are up. The test is of what it does and says.

    That saves starting three programs, which is most of a command's cost. `site.run` tests the start too.
    """
    [module] = (module for module, names in commands.MODULES.items() if arguments[0] in names)
    app = typer.Typer(callback=lambda: None)
    app.add_typer(import_module(f"{commands.__name__}.{module}").app)
    with (
        mock.patch("daitss.daemon.control.services_for", return_value=set()),
        mock.patch("daitss.daemon.control.Claim.check", lambda _: site.while_waiting()),
    ):
        done = CliRunner().invoke(app, list(map(str, arguments)), obj=site.home, catch_exceptions=False)
    assert status is None or done.exit_code == status, done.output
    return done


class EagerSite(Site):
    # On a stocked one, `account` is the code of the account that it has.
    new_account = Site.account

    def __init__(self, site, folder):
        self.site, self.folder, self.env, self.home = site, folder, site.env, folder / "home"
        self.faults = {name: faulty_store.Faults(self.store(name)) for name in STORES}

    def new_database(self, template=None):
        """An empty one stands for one that was lost."""
        config, earlier = self.site.archive.config, vars(self).get("database")
        self.database = _new_database(self.site, template or _empty_database(self.site))
        if earlier:
            # Far cheaper than `configure`, which keeps the comments by parsing them.
            path = self.home / "daitss.toml"
            path.write_text(path.read_text().replace(f"/{earlier}?", f"/{self.database}?"))
        else:
            url = _url(self.site, self.database)
            self.configure({"database": {"url": url}, "virus": {"address": scanner_address(config) or ""}})

    def snapshot(self):
        """A copy of the catalog as it is now, for `new_database`."""
        self.archive.catalog.close()
        return _new_database(self.site, self.database)

    def close(self):
        self._opened.close()

    def records(self, *arguments, **options):
        """Like `json`, in this process."""
        return printed_records(call(self, *arguments, "--json", **options))

    def run_next(self, queue, stopping=lambda: False):
        run_next(lambda: self.archive, queue, REGISTRY.with_steps(PLANNING_STEPS), stopping)

    def work(self):
        """Run every job that is due, and send the mail."""
        while queues := [queue for queue, count in self._due().items() if count]:
            self.run_next(queues[0])
        outbox.send_due(self.archive)

    def _due(self):
        with self.archive.transaction() as session:
            return job_queue.due(session, list(Queue), 1, 1)

    def while_waiting(self):
        """No daemon takes up a job whose time to try again has come."""
        self.work()

    def result(self, ieid):
        self.work()
        return super().result(ieid)

    def finished(self, job):
        self.work()
        return super().finished(job)

    def withdraw(self, ieid):
        request = requests.request_withdrawal(self.person(), ieid, "Sent by mistake.")
        assert self.finished(requests.approve_withdrawal(self.person(), request.id)).state == "done"

    def retitle(self, ieid, title):
        """The cheapest way to a new version."""
        assert self.finished(requests.correct_description(self.actor, ieid, {"title": title})).state == "done"

    def audit(self, *ieids, repair=False):
        found = recovery.audit_packages(self.actor, recovery.auditable(self.actor, ieids), repair)
        return {checked.ieid: checked for checked in found}

    def rebuild(self):
        return {done.subject.rpartition("/")[2]: done for done in recovery.rebuild_catalog(self.actor)}

    def catalog(self):
        """What `list --json` and `show --json` give."""
        listed = list(holdings.list_packages(self.actor, Selection()))
        return [serializers.package_record(self.show(holding.ieid)) for holding in listed]

    def object(self, ieid, store):
        [folder] = self.store(store).glob(f"*/*/*/*{ieid}")
        return folder

    def file(self, ieid, store, name):
        """The stored bytes of a file, from the newest version that has any."""
        return max(self.object(ieid, store).rglob(name))

    def ruin(self, ieid, path, stores=STORES):
        """Change the bytes at this path of the object, by default in every store."""
        for store in stores:
            (self.object(ieid, store) / path).write_bytes(b"Ruined\n")

    def events(self, ieid, kind):
        return [event for event in self.show(ieid).events if event.type == kind]

    @contextmanager
    def unmounted(self, store):
        away = self.folder / f"{store}.away"
        self.store(store).rename(away)
        try:
            yield
        finally:
            away.rename(self.store(store))


@cache
def _stock(site):
    stock = EagerSite(site, site.folder / "stock")
    create_home(stock.home, len(STORES))
    stock.configure({**HASTY, "mail": {"operators": [OPERATOR]}})
    stock.new_database()
    account = stock.account(projects=("PRJ", "UNUSED"))
    held = SimpleNamespace(
        account=account,
        plain=stock.archived(account, {"one.txt": b"One\n", "two.txt": b"Two\n"}),
        revised=stock.archived(account, {"caf\udce9 & \n.txt": b"Odd\n"}, title="First title"),
        gone=stock.archived(account, {"secret.txt": b"Secret\n"}),
    )
    stock.dip(held.gone)
    stock.retitle(held.revised, "Second title")
    stock.dip(held.revised)
    shutil.copytree(stock.home / "stores", stock.folder / "before withdrawal")
    stock.withdraw(held.gone)
    stock.close()
    return stock, held


@contextmanager
def stocked(site, folder):
    """A site with the packages `plain`, `revised` (version 2, then a DIP) and `gone` (withdrawn)."""
    stock, held = _stock(site)
    with closing(EagerSite(site, folder)) as eager_site:
        shutil.copytree(stock.home, eager_site.home)
        for letter in (eager_site.home / "mail" / "new").iterdir():
            letter.unlink()
        eager_site.database = stock.database
        eager_site.new_database(template=stock.database)
        # It is an archive in its own right, not somebody's copy of one.
        save(eager_site.archive.home, HomeIdentity.new())
        claim_stores(eager_site.archive)
        vars(eager_site).update(vars(held), before_withdrawal=stock.folder / "before withdrawal")
        yield eager_site
