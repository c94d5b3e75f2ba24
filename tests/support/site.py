"""A real archive for tests: private Postgres, broker and clamd, Celery workers, and stores that can fail."""

import email
import email.policy
import hashlib
import itertools
import json
import subprocess
import sys
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path

import tomlkit
from sqlalchemy import text

from daitss import disk
from daitss.access.accounts import accounts
from daitss.access.actor import Actor, actor_for
from daitss.access.deposits import deposits
from daitss.access.holdings import holdings
from daitss.access.requests import requests
from daitss.aip.event_log import read_log
from daitss.archive import Archive
from daitss.catalog.accounts import Person
from daitss.config.policy import Policy
from daitss.config.settings import load
from daitss.jobs.waiting import wait_for
from daitss.workflows.journals import (
    DisseminationJournal,
)
from daitss.workflows.recovery.create_home import create_home
from tests.support import faulty_store, toys
from tests.support.commands import daitss, eventually, install_plugin, records
from tests.support.sips import make_sip

STORES = ("copy-1", "copy-2")
HASTY = {
    "watch": {"settle_seconds": 0.2, "incomplete_seconds": 4},
    "workers": {"processes": 2, "lease_seconds": 3, "retries": 2, "retry_seconds": 0.1},
    # A test that brings signatures would otherwise give every other test's package a new version.
    "virus": {"catch_up": False},
    "stores": {name: {"backend": "faulty"} for name in STORES},
}
_numbers = itertools.count(1)


def _merge(table, changes):
    for key, value in changes.items():
        if isinstance(value, dict):
            _merge(table.setdefault(key, {}), value)
        else:
            table[key] = value


class Site:
    """Commands cost a process each, so tests of other things go through `actor`, in this process."""

    def __init__(self, folder):
        self.folder = folder
        self.home = folder / "home"
        self.env = faulty_store.install(folder / "plugins")
        install_plugin(folder / "plugins", "toy_formats", Path(toys.__file__).read_text(), toys.ENTRY_POINTS)
        sys.path.append(self.env["PYTHONPATH"])
        create_home(self.home, len(STORES))
        self.configure(HASTY)
        self.faults = {name: faulty_store.Faults(self.store(name)) for name in STORES}

    def configure(self, changes):
        """Edit daitss.toml. A running archive takes it up at its next job."""
        path = self.home / "daitss.toml"
        settings = tomlkit.parse(path.read_text())
        _merge(settings, changes)
        with disk.replacing(path) as draft:
            draft.write_text(tomlkit.dumps(settings))

    @contextmanager
    def configured(self, changes):
        path = self.home / "daitss.toml"
        before = path.read_text()
        self.configure(changes)
        try:
            yield
        finally:
            with disk.replacing(path) as draft:
                draft.write_text(before)

    @contextmanager
    def planned(self, name, plan):
        """With an action plan of the archive's own."""
        path = self.home / "action_plans" / f"{name}.toml"
        with disk.replacing(path) as draft:
            draft.write_text(plan)
        try:
            yield
        finally:
            path.unlink()

    def run(self, *arguments, **options):
        return daitss("--home", self.home, *arguments, env=self.env, **options)

    def json(self, *arguments, **options):
        return records(self.run(*arguments, "--json", **options))

    def up(self):
        self.started = self.run("up", "--detach", "--port", "0")
        return self

    def down(self):
        self.run("down")
        self.archive.close()

    @cached_property
    def _opened(self):
        return Archive(load(self.home))

    @property
    def archive(self):
        self._opened = self._opened.current()
        return self._opened

    @property
    def actor(self):
        return Actor(self.archive, Person("tester", True, {}), "command line")

    def sql(self, statement, **values):
        with self.archive.transaction() as session:
            result = session.execute(text(statement), values)
            return result.all() if result.returns_rows else None

    def account(self, projects=("PRJ",), **policy):
        """A new account, whose reports go to CODE@example.org."""
        code = f"ACT{next(_numbers)}"
        accounts.add_account(self.actor, code, projects, [f"{code}@example.org"])
        if policy:
            accounts.set_policy(self.actor, code, Policy.model_validate(policy))
        return code

    def person(self, account="", may=("deposit", "report", "disseminate", "withdraw")):
        """A new person, as an actor: one of an account's staff, or else an operator."""
        address = f"person{next(_numbers)}@example.org"
        accounts.add_person(
            self.actor, address, not account, account, accounts.rights_in(may) if account else ()
        )
        return actor_for(self.archive, address, "command line")

    def sip(self, account, files=None, **options):
        """A new SIP, by default of one text file that no other has."""
        number = next(_numbers)
        files = files or {"note.txt": f"Note {number}\n".encode()}
        return make_sip(self.folder / "sips" / f"sip-{number}", files, account, **options)

    def send(self, path, account="", project=""):
        """Deposit without waiting. Returns the IEID."""
        return deposits.deposit(
            self.actor, path.name, lambda into: disk.copy(path, into / path.name), account, project
        )

    def while_waiting(self):
        """The daemon does the work."""

    def result(self, ieid):
        [result] = deposits.results(self.actor, [ieid], self.while_waiting)
        return result

    def ingest(self, path, account="", project=""):
        return self.result(self.send(path, account, project))

    def archived(self, account, files=None, **options):
        """The IEID of a new package that has been archived."""
        result = self.ingest(self.sip(account, files, **options))
        assert result.outcome == "archived", result
        return result.ieid

    def finished(self, job):
        [ended] = wait_for(self.archive, [job], self.while_waiting)
        return ended

    def dip(self, ieid, **options):
        """Disseminate to outgoing/, and unpack the DIP."""
        job = self.finished(requests.request_dip(self.actor, ieid, **options))
        assert job.state == "done", job.message
        folder = self.folder / "dips" / str(job.id)
        untar(self.home / DisseminationJournal.of(job).dip, folder)
        return folder / ieid

    def show(self, ieid):
        return holdings.show_package(self.actor, ieid)

    def idle(self, seconds=90):
        eventually(lambda: not self.archive.catalog.pending(), seconds)

    def store(self, name):
        return self.home / "stores" / name

    def workspaces(self, ieid):
        """What jobs have left of it in work/. The daemon may be indexing its text there at any moment."""
        return [path for path in self.home.glob(f"work/*{ieid}*") if ".text." not in path.name]

    def objects(self, ieid):
        """The package's OCFL object in each store that has any of it."""
        return sorted(self.home.glob(f"stores/*/*/*/*/*{ieid}*"))

    def stored(self, ieid, copies=2):
        """The newest version's files, read with no DAITSS. Every copy must be equal and sound."""
        trees = [_without_spent_log(tree(folder)) for folder in self.objects(ieid)]
        assert len(trees) == copies and all(each == trees[0] for each in trees)
        inventory = json.loads(trees[0]["inventory.json"])
        content = {digest: trees[0][paths[0]] for digest, paths in inventory["manifest"].items()}
        assert all(hashlib.sha256(data).hexdigest() == digest for digest, data in content.items())
        state = inventory["versions"][inventory["head"]]["state"]
        return {path: content[digest] for digest, paths in state.items() for path in paths}

    def mail(self, about=""):
        """The messages in the Maildir whose subject or text holds `about`, oldest first."""
        written = sorted((path.stat().st_mtime_ns, path) for path in (self.home / "mail" / "new").iterdir())
        return [message for words, message in (_read_mail(*each) for each in written) if about in words]


def _without_spent_log(files):
    """A log is not kept up, or given to a new copy, once the newest descriptor has every event of it."""
    if log := files.get("logs/events.xml"):
        head = json.loads(files["inventory.json"])["head"]
        descriptor = files.get(f"{head}/content/descriptor.xml", b"")
        if all(event.id.encode() in descriptor for event in read_log(log)):
            del files["logs/events.xml"]
    return files


@cache
def _read_mail(_written, path):
    message = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    return message["Subject"] + text_of(message), message


def untar(archive, folder):
    """With the system's tar, as a user would."""
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "--no-same-owner", "-xf", archive, "-C", folder], check=True)


def text_of(message):
    return message.get_body(("plain",)).get_content()


def tree(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
